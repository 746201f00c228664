// Package results is the run folder: its format, the writer that fills it
// while a run goes on, the statistics over repeats, and the reader.
package results

import (
	"iter"
	"slices"
	"strings"
	"time"
)

// Format is the version of the run folder that this build writes, and the newest that it reads.
const Format = 1

// Status says how a run or a trial ended.
type Status string

// The statuses. What is under way is stored as Interrupted, which is then
// still true if the runner is killed.
const (
	Complete    Status = "complete"
	Interrupted Status = "interrupted"
	Failed      Status = "failed"
	// Incomplete is never stored. Open gives it to a run that ended complete, but has Gaps.
	Incomplete Status = "incomplete"
)

// Summary is summary.json.
type Summary struct {
	Format      int       `json:"format"`
	Experiment  string    `json:"experiment"`
	Description string    `json:"description,omitempty"`
	Status      Status    `json:"status"`
	Error       string    `json:"error,omitempty"`
	Started     time.Time `json:"started"`
	Seed        uint64    `json:"seed"`
	Build       string    `json:"build"`
	Testbed     Testbed   `json:"testbed,omitempty"`
	Hosts       []Host    `json:"hosts"`
	Variants    []Variant `json:"variants"`
	Ratios      []Ratio   `json:"ratios,omitempty"`
	Claims      []Claim   `json:"claims"`
	Limits      []Limit   `json:"limits,omitempty"`
	// Pairing is the same in two runs whose trials a gate interleaved.
	Pairing string `json:"pairing,omitempty"`
	// Capacity is set for a search, whose variants are its probes.
	Capacity *Capacity `json:"capacity,omitempty"`
	// Resumed has each time at which the run was taken up again.
	Resumed []time.Time `json:"resumed,omitempty"`
	// Scale is empty for an experiment that has only one.
	Scale    string   `json:"scale,omitempty"`
	Analysis Analysis `json:"analysis,omitzero"`
	// Experiments has the folders of a suite's parts, as far as it got.
	Experiments []string `json:"experiments,omitempty"`
}

// Variant is one set-up of an experiment, and what its repeats measured.
type Variant struct {
	Name   string  `json:"name"`
	Labels []Label `json:"labels,omitempty"`
	// Skipped is the reason why the variant was not run.
	Skipped string `json:"skipped,omitempty"`
	// Setup describes the servers, their durability and the load, for readers.
	Setup   []Label             `json:"setup,omitempty"`
	Metrics map[Metric]Estimate `json:"metrics"`
	// Notes are the warnings of its trials, one of each kind.
	Notes []Note `json:"notes,omitempty"`
}

// Label is a named value, such as a variant's place on one axis of vary.
type Label struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// TargetKey labels the server under test. Ratios are taken along it.
const TargetKey = "target"

// Name joins labels into the name of a variant, as in servers=3/target=apache.
func Name(labels []Label) string {
	if len(labels) == 0 {
		return "default"
	}
	return joinLabels(labels, "/")
}

func joinLabels(labels []Label, separator string) string {
	parts := make([]string, len(labels))
	for i, label := range labels {
		parts[i] = label.Key + "=" + label.Value
	}
	return strings.Join(parts, separator)
}

// Groups yields the variants that agree in the labels picked, with those labels, in order of first appearance.
func Groups(variants []Variant, pick func(Label) bool) iter.Seq2[[]Label, []Variant] {
	picked := func(v Variant) []Label {
		return slices.DeleteFunc(slices.Clone(v.Labels), func(l Label) bool { return !pick(l) })
	}
	return func(yield func([]Label, []Variant) bool) {
		for rest := variants; len(rest) > 0; {
			labels := picked(rest[0])
			var group, others []Variant
			for _, v := range rest {
				if slices.Equal(picked(v), labels) {
					group = append(group, v)
				} else {
					others = append(others, v)
				}
			}
			if rest = others; !yield(labels, group) {
				return
			}
		}
	}
}

// Split returns v's value for key, and its other labels.
func (v Variant) Split(key string) (value string, others []Label) {
	i := slices.IndexFunc(v.Labels, func(l Label) bool { return l.Key == key })
	if i < 0 {
		return "", v.Labels
	}
	return v.Labels[i].Value, slices.Delete(slices.Clone(v.Labels), i, i+1)
}

// Note is something that a reader must know before trusting the numbers.
type Note struct {
	Kind string `json:"kind"`
	Text string `json:"text"`
}

// Ratio compares two variants that differ only in their target, or in an overlay their run.
type Ratio struct {
	// Name has the labels that the two share.
	Name        string              `json:"name"`
	Numerator   string              `json:"numerator"`
	Denominator string              `json:"denominator"`
	Metrics     map[Metric]Estimate `json:"metrics"`
}

// Trial is one repeat of one variant, on servers of its own.
type Trial struct {
	Variant string `json:"variant"`
	// Repeat counts from 1.
	Repeat  int                `json:"repeat"`
	Status  Status             `json:"status"`
	Metrics map[Metric]float64 `json:"metrics"`
	Checks  []Check            `json:"checks,omitempty"`
	Notes   []Note             `json:"notes,omitempty"`
	Clocks  []Clock            `json:"clocks,omitempty"`

	// Folder is relative to the run folder.
	Folder string  `json:"-"`
	Events []Event `json:"-"`
	dir    string
	// succeeded counts the successful requests of the window.
	succeeded float64
}

// Outcome is the result of a self-check.
type Outcome string

// The outcomes.
const (
	CheckPassed       Outcome = "passed"
	CheckFailed       Outcome = "failed"
	CheckSkipped      Outcome = "skipped"
	CheckInconclusive Outcome = "inconclusive"
)

// Check is one of the self-checks that end a trial.
type Check struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail,omitempty"`
}

// Run is a run folder in memory, but for the samples, which each Trial reads.
type Run struct {
	Summary
	Dir string
	// Source is the resolved experiment file.
	Source string
	Trials []Trial
	// Parts are the runs of a suite's experiments.
	Parts []*Run
	// Overlaid has the runs that Overlay made this one of.
	Overlaid []NamedRun
	// Gaps say in words what evidence Open found missing, such as a trial or a self-check.
	Gaps []string

	// setAside tells of the trials' folders that are too damaged to count.
	setAside []string
	// lastFolder is the highest number among the trials' folders.
	lastFolder int
}

// NamedRun is a run with its name in an overlay.
type NamedRun struct {
	Name string
	*Run
}

// Counted returns the trials behind a variant's metrics. A trial that was cut
// short measured other work, so it counts only where there is no complete one.
func (r *Run) Counted(variant string) []Trial {
	var complete, partial []Trial
	for _, t := range r.Trials {
		switch {
		case t.Variant != variant:
		case t.Status == Complete:
			complete = append(complete, t)
		default:
			partial = append(partial, t)
		}
	}
	if len(complete) > 0 {
		return complete
	}
	return partial
}
