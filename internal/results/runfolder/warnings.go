package runfolder

import (
	"fmt"
	"slices"
	"strings"

	"zklab/internal/metric"
	"zklab/internal/results/record"
	"zklab/internal/results/trialfolder"
)

func (r *Run) failingLoadWarnings() (warnings []string) {
	for _, v := range r.Variants {
		trials := r.Counted(v.Name)
		failing := trialfolder.FailingAmong(trials)
		if len(failing) == 0 {
			continue
		}
		share := trialfolder.TallyOf(failing, metric.Errors).Share()
		text := fmt.Sprintf("This is a failing load: %s of the requests failed", share)
		if len(trials) > 1 {
			text += fmt.Sprintf(" in %d of %d trials", len(failing), len(trials))
		}
		if kinds := trialfolder.ErrorKinds(failing); len(kinds) > 0 {
			text += ", most with " + metric.ErrorKind(kinds[0])
		}
		text += ". Throughput and latency are of the other requests alone, so do not rely on them."
		if len(r.Variants) > 1 {
			text = v.Name + ": " + text
		}
		warnings = append(warnings, text)
	}
	return firstFew(warnings)
}

// HasFailingLoad reports whether a trial behind the figures of r, or of one of
// its parts, is Failing. The probes of a search are meant to overload, and do not count.
func (r *Run) HasFailingLoad() bool {
	failing := func(v record.Variant) bool { return slices.ContainsFunc(r.Counted(v.Name), trialfolder.Trial.Failing) }
	return r.Capacity == nil && slices.ContainsFunc(r.Variants, failing) ||
		slices.ContainsFunc(r.Parts, (*Run).HasFailingLoad)
}

// gapsShown keeps a run that lost hundreds of trials from filling the screen.
const gapsShown = 3

func firstFew(lines []string) []string {
	if len(lines) <= gapsShown {
		return lines
	}
	return append(slices.Clone(lines[:gapsShown]), fmt.Sprintf("%d more like these", len(lines)-gapsShown))
}

// evidenceWarnings tell what the folder lacks, and which figures rest on fewer trials than it seems.
func (r *Run) evidenceWarnings() (warnings []string) {
	if len(r.Gaps) > 0 {
		warnings = append(warnings, fmt.Sprintf("Evidence is missing: %s.", strings.Join(firstFew(r.Gaps), "; ")))
	}
	if r.Status == record.Incomplete && r.Capacity == nil && len(r.Overlaid) == 0 {
		warnings = append(warnings, "Restore the folder, or run it anew. With the same build, "+
			"its first command with --resume and --out makes the trials that are gone.")
	}
	warnings = append(warnings, firstFew(r.setAside)...)
	for _, source := range r.Overlaid {
		if why := source.shortfall(); why != "" {
			details := append([]string{why}, firstFew(source.Gaps)...)
			warnings = append(warnings, fmt.Sprintf("%s: %s.", source.Name, strings.Join(details, "; ")))
		}
	}
	var partial []string
	for _, v := range r.Variants {
		trials := len(trialfolder.Complete(r.Trials, v.Name))
		for _, h := range metric.Columns() {
			if n := v.Metrics[h.Metric].N; n > 0 && n < trials {
				const format = "Only %d of the %d trials of %s measured %s."
				partial = append(partial, fmt.Sprintf(format, n, trials, v.Name, h.Metric))
			}
		}
	}
	return append(warnings, firstFew(partial)...)
}

// Warnings returns missing evidence, failing loads, skipped variants and the
// notes. A kind of note is given once, in the words of the first variant that has it.
func (r *Run) Warnings() []string {
	warnings := r.evidenceWarnings()
	if label := record.EmulationLabel(r.Variants); label != "" {
		warnings = append(warnings,
			"This ran on "+label+". Its data stayed in memory, so it says nothing of durability.")
	}
	// The probes of a search are meant to overload, so their notes say nothing.
	if r.Capacity != nil {
		return append(warnings, r.Capacity.Warnings...)
	}
	warnings = append(warnings, r.failingLoadWarnings()...)
	if len(r.Resumed) > 0 {
		warnings = append(warnings, "This run was resumed, so some of its trials lie far apart in time.")
	}
	if r.Testbed == record.Inventory && r.SharedMachine() {
		warnings = append(warnings, "Hosts of the inventory shared one machine, and so its processors and disks.")
	}
	var notes []record.Note
	variants := map[string][]string{}
	for _, v := range r.Variants {
		if v.Skipped != "" {
			warnings = append(warnings, fmt.Sprintf("Skipped %s: %s.", v.Name, v.Skipped))
		}
		for _, note := range v.Notes {
			if variants[note.Kind] == nil {
				notes = append(notes, note)
			}
			variants[note.Kind] = append(variants[note.Kind], v.Name)
		}
	}
	for _, note := range notes {
		switch names := variants[note.Kind]; {
		case len(r.Variants) == 1:
			warnings = append(warnings, note.Text)
		case len(names) == 1:
			warnings = append(warnings, fmt.Sprintf("%s: %s", names[0], note.Text))
		default:
			warnings = append(warnings, fmt.Sprintf("%s, and likewise %d more: %s", names[0], len(names)-1, note.Text))
		}
	}
	return warnings
}
