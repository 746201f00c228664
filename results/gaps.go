package results

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"zklab/internal/metric"
)

var repeatsLine = regexp.MustCompile(`(?m)^repeats: (\d+)$`)

// admit adds a trial that was read, unless it would count twice or has lost files.
func (r *Run) admit(t Trial) {
	if t.Status != Complete {
		r.Trials = append(r.Trials, t)
		return
	}
	samples, err := t.Samples()
	if err == nil {
		t.succeeded = operations(samples)
		err = t.checkWhole(samples)
	}
	if err != nil {
		r.setAside = append(r.setAside, fmt.Sprintf("%s does not count: %v.", t.Folder, err))
		return
	}
	twin := slices.IndexFunc(r.Trials, func(other Trial) bool {
		return other.Status == Complete && other.Variant == t.Variant && other.Repeat == t.Repeat
	})
	if twin >= 0 {
		r.addGap("%s and %s are both repeat %d of %s, so remove one",
			r.Trials[twin].Folder, t.Folder, t.Repeat, t.Variant)
		return
	}
	r.Trials = append(r.Trials, t)
}

func operations(samples []Sample) (sum float64) {
	for _, s := range samples {
		sum += s.Reads + s.Writes
	}
	return sum
}

// checkWhole says what a complete trial has lost since it was written.
func (t Trial) checkWhole(samples []Sample) error {
	_, hadMoreEvents := t.Metrics[Dropped.OfEvent(len(t.Events)+1)]
	switch {
	case len(t.Metrics) == 0:
		return fmt.Errorf("its %s has no metrics", trialFile)
	case hadMoreEvents:
		return fmt.Errorf("its %s is missing or cut short", eventsFile)
	case len(samples) == 0 || t.outlasts(samples):
		return fmt.Errorf("its %s is missing or cut short", samplesFile)
	}
	return nil
}

// outlasts reports whether the trial's window went on after its last sample.
// Format 1 has the window's length only in the latency log. Failing that, the
// samples must at least give the trial's throughput.
func (t Trial) outlasts(samples []Sample) bool {
	// The log counts whole milliseconds, and the samples whole microseconds.
	const slackSeconds, slackShare = 0.002, 0.001
	last := samples[len(samples)-1]
	end := last.Start + last.Length
	if logged := t.loggedSeconds(); math.Abs(logged-end) < slackSeconds || logged > end {
		return logged > end+slackSeconds
	}
	return math.Abs(t.succeeded-t.Metrics[OpsPerSecond]*end) > slackShare*t.succeeded+1
}

// loggedSeconds returns where the latency log ends, or 0 if it does not tell.
func (t Trial) loggedSeconds() float64 {
	data, err := readFile(filepath.Join(t.dir, latencyFile))
	if err != nil {
		return 0
	}
	data = bytes.TrimSpace(data)
	_, line, _ := bytes.Cut(data[bytes.LastIndexByte(data, '\n')+1:], []byte(","))
	var start, length float64
	if _, err := fmt.Sscanf(string(line), "%f,%f,", &start, &length); err != nil {
		return 0
	}
	return start + length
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
		if part.Status == Incomplete || r.Status == Complete && part.Status != Complete {
			r.addGap("its part %s is %s", part.Experiment, part.Status)
		}
	}
	r.findMissingParts()
	if r.Status == Complete && len(r.Gaps) > 0 {
		r.Status = Incomplete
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
		r.Capacity.review(r.Status)
	}
}

func (r *Run) findMissingTrials() {
	for _, v := range r.Variants {
		expected, found := r.expectedTrials(v), len(r.Counted(v.Name))
		if r.Status == Complete && r.Capacity == nil {
			found = len(r.completeTrials(v.Name))
		}
		switch {
		case found < expected:
			r.addGap("%s has %d of its %d trials", v.Name, found, expected)
		case found > expected && r.Status == Complete:
			r.addGap("%s has %d trials, but only %d were run", v.Name, found, expected)
		}
	}
	for _, t := range r.Trials {
		known := slices.ContainsFunc(r.Variants, func(v Variant) bool { return v.Name == t.Variant })
		if !known && r.Status == Complete {
			r.addGap("%s is of the variant %s, which %s lacks", t.Folder, t.Variant, summaryFile)
		}
	}
}

// expectedTrials returns how many trials of v the run is known to have made.
func (r *Run) expectedTrials(v Variant) (count int) {
	for _, e := range v.Metrics {
		count = max(count, e.N)
	}
	if r.Status != Complete || v.Skipped != "" {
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
		if r.Status == Complete && !slices.Contains(r.Experiments, match[1]) {
			r.addGap("its part %s is not in %s", match[1], summaryFile)
		}
	}
}

func (r *Run) completeTrials(variant string) []Trial {
	return slices.DeleteFunc(r.Counted(variant), func(t Trial) bool { return t.Status != Complete })
}

// shortfall says why the trials of these variants are not all that were planned, or nothing.
func (r *Run) shortfall(variants ...Variant) string {
	for _, source := range r.Overlaid {
		label := Label{RunKey, source.Name}
		used := slices.ContainsFunc(variants, func(v Variant) bool { return slices.Contains(v.Labels, label) })
		if why := source.shortfall(); used && why != "" {
			return why
		}
	}
	if len(r.Overlaid) > 0 {
		return ""
	}
	return map[Status]string{
		Interrupted: "the run was interrupted", Failed: "the run failed", Incomplete: "the run is incomplete",
	}[r.Status]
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
	if r.Status == Incomplete && r.Capacity == nil && len(r.Overlaid) == 0 {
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
		trials := len(r.completeTrials(v.Name))
		for _, h := range metric.Columns() {
			if n := v.Metrics[h.Metric].N; n > 0 && n < trials {
				const format = "Only %d of the %d trials of %s measured %s."
				partial = append(partial, fmt.Sprintf(format, n, trials, v.Name, h.Metric))
			}
		}
	}
	return append(warnings, firstFew(partial)...)
}

var failedCheck = regexp.MustCompile(`the self-check "[^"]*" failed`)

// checkNothingHidden refuses to go on with a run whose failed self-check is in a trial that is gone.
func (r *Run) checkNothingHidden() error {
	if failure := failedCheck.FindString(r.Error); failure != "" {
		return fmt.Errorf("in %s %s, which another try must not hide; start a new run", r.Dir, failure)
	}
	return nil
}
