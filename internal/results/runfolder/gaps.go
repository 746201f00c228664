package runfolder

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"zklab/internal/results/record"
	"zklab/internal/results/sizing"
	"zklab/internal/results/trialfolder"
	"zklab/internal/selfcheck"
)

// usualChecks end every complete trial, whatever its workload.
var usualChecks = []string{"no acknowledged write lost or applied twice", "replies in order", "replicas equal"}

// findUncheckedTrials makes a gap of each self-check that a complete trial
// lacks or left undecided, and shows it as inconclusive.
func (r *Run) findUncheckedTrials() {
	expected := map[string][]string{}
	for _, t := range r.Trials {
		for _, c := range t.Checks {
			if !slices.Contains(expected[t.Variant], c.Name) {
				expected[t.Variant] = append(expected[t.Variant], c.Name)
			}
		}
	}
	for i := range r.Trials {
		t := &r.Trials[i]
		if t.Status != record.Complete {
			continue
		}
		for _, name := range slices.Concat(usualChecks, expected[t.Variant]) {
			if !slices.ContainsFunc(t.Checks, func(c selfcheck.Check) bool { return c.Name == name }) {
				t.Checks = append(t.Checks, selfcheck.Check{
					Name: name, Outcome: selfcheck.Inconclusive, Detail: "the trial has no record of it",
				})
			}
		}
		var unpassed []string
		for j, c := range t.Checks {
			if trialfolder.Undecided(*t, c) {
				t.Checks[j].Outcome = selfcheck.Inconclusive
			}
			if trialfolder.Undecided(*t, c) || c.Outcome == selfcheck.Failed {
				unpassed = append(unpassed, c.Name)
			}
		}
		if len(unpassed) > 0 {
			r.addGap("%s did not pass the self-check %q", t.Folder, unpassed[0])
		}
	}
}

var repeatsLine = regexp.MustCompile(`(?m)^repeats: (\d+)$`)

// admit adds a trial that was read, unless it would count twice.
func (r *Run) admit(t trialfolder.Trial) {
	if t.Status != record.Complete {
		r.Trials = append(r.Trials, t)
		return
	}
	twin := slices.IndexFunc(r.Trials, func(other trialfolder.Trial) bool {
		return other.Status == record.Complete && other.Variant == t.Variant && other.Repeat == t.Repeat
	})
	if twin >= 0 {
		r.addGap("%s and %s are both repeat %d of %s, so remove one",
			r.Trials[twin].Folder, t.Folder, t.Repeat, t.Variant)
		return
	}
	r.Trials = append(r.Trials, t)
}

func (r *Run) addGap(format string, args ...any) {
	r.Gaps = append(r.Gaps, fmt.Sprintf(format, args...))
}

// reconcile holds the trials that were read against the stored summary, and
// then works the summary out anew, so that no verdict rests on what is gone.
func (r *Run) reconcile() {
	stored := slices.Clone(r.Variants)
	r.findMissingTrials()
	r.findUncheckedTrials()
	for _, part := range r.Parts {
		if part.Status == record.Incomplete || r.Status == record.Complete && part.Status != record.Complete {
			r.addGap("its part %s is %s", part.Experiment, part.Status)
		}
	}
	r.findMissingParts()
	if r.Status == record.Complete && len(r.Gaps) > 0 {
		r.Status = record.Incomplete
	}
	storedRatios := r.Ratios
	r.summarize()
	// Where no trial is left, the summary's figures are all that there is to show.
	for i, v := range stored {
		if len(r.Counted(v.Name)) == 0 {
			r.Variants[i] = v
		}
	}
	if len(r.Trials) == 0 {
		r.Ratios = storedRatios
	}
	if r.Capacity != nil {
		sizing.Review(r.Capacity, r.Status)
	}
}

func (r *Run) findMissingTrials() {
	for _, v := range r.Variants {
		expected, found := r.expectedTrials(v), len(r.Counted(v.Name))
		if r.Status == record.Complete && r.Capacity == nil {
			found = len(trialfolder.Complete(r.Trials, v.Name))
		}
		switch {
		case found < expected:
			r.addGap("%s has %d of its %d trials", v.Name, found, expected)
		case found > expected && r.Status == record.Complete:
			r.addGap("%s has %d trials, but only %d were run", v.Name, found, expected)
		}
	}
	for _, t := range r.Trials {
		known := slices.ContainsFunc(r.Variants, func(v record.Variant) bool { return v.Name == t.Variant })
		if !known && r.Status == record.Complete {
			r.addGap("%s is of the variant %s, which %s lacks", t.Folder, t.Variant, summaryFile)
		}
	}
}

// expectedTrials returns how many trials of v the run is known to have made.
func (r *Run) expectedTrials(v record.Variant) (count int) {
	for _, e := range v.Metrics {
		count = max(count, e.N)
	}
	if r.Status != record.Complete || v.Skipped != "" {
		return count
	}
	// A search runs each of its probes once, whatever the file says.
	if match := repeatsLine.FindStringSubmatch(r.Source); match != nil && r.Capacity == nil {
		repeats, _ := strconv.Atoi(match[1]) // Too many digits give the largest number.
		count = max(count, repeats)
	}
	return max(count, 1)
}

var partLine = regexp.MustCompile(`(?m)^  - "?([\w-]+)/` + regexp.QuoteMeta(SourceFile))

func (r *Run) findMissingParts() {
	for _, match := range partLine.FindAllStringSubmatch(r.Source, -1) {
		if r.Status == record.Complete && !slices.Contains(r.Experiments, match[1]) {
			r.addGap("its part %s is not in %s", match[1], summaryFile)
		}
	}
}

// shortfall says why the trials of these variants are not all that were planned, or nothing.
func (r *Run) shortfall(variants ...record.Variant) string {
	for _, source := range r.Overlaid {
		label := record.Label{Key: record.RunKey, Value: source.Name}
		used := slices.ContainsFunc(variants, func(v record.Variant) bool { return slices.Contains(v.Labels, label) })
		if why := source.shortfall(); used && why != "" {
			return why
		}
	}
	if len(r.Overlaid) > 0 {
		return ""
	}
	return map[record.Status]string{
		record.Interrupted: "the run was interrupted",
		record.Failed:      "the run failed",
		record.Incomplete:  "the run is incomplete",
	}[r.Status]
}

var failedCheck = regexp.MustCompile(`the self-check "[^"]*" failed`)

// checkNothingHidden refuses to go on with a run whose failed self-check is in a trial that is gone.
func (r *Run) checkNothingHidden() error {
	if failure := failedCheck.FindString(r.Error); failure != "" {
		return fmt.Errorf("in %s %s, which another try must not hide; start a new run", r.Dir, failure)
	}
	return nil
}
