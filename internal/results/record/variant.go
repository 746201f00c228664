// Package record has what a summary says of a run: its status, hosts and variants,
// and how to read a bottleneck or a kind of error off their metrics.
package record

import (
	"iter"
	"slices"
	"strings"

	"zklab/internal/metric"
	"zklab/internal/results/statistics"
)

// The labels that tell merged runs apart.
const (
	// ExperimentKey names a part of a suite.
	ExperimentKey = "experiment"
	// RunKey names one of the runs in an overlay.
	RunKey = "run"
)

// Within returns v as a variant of several runs together, in which label tells its run.
func (v Variant) Within(label Label) Variant {
	v.Labels = append(slices.Clone(v.Labels), label)
	v.Name = Name(v.Labels)
	return v
}

// Variant is one set-up of an experiment, and what its repeats measured.
type Variant struct {
	Name   string  `json:"name"`
	Labels []Label `json:"labels,omitempty"`
	// Skipped is the reason why the variant was not run.
	Skipped string `json:"skipped,omitempty"`
	// Emulated is nil if the hardware was real.
	Emulated *Emulation `json:"emulated,omitempty"`
	// Setup describes the servers, their durability and the load, for readers.
	Setup   []Label                               `json:"setup,omitempty"`
	Metrics map[metric.Metric]statistics.Estimate `json:"metrics"`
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
	return JoinLabels(labels, "/")
}

// JoinLabels writes each label as KEY=VALUE.
func JoinLabels(labels []Label, separator string) string {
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
			rest = others
			if !yield(labels, group) {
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
	Name        string                                `json:"name"`
	Numerator   string                                `json:"numerator"`
	Denominator string                                `json:"denominator"`
	Metrics     map[metric.Metric]statistics.Estimate `json:"metrics"`
}
