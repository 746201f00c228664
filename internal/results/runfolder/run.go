// Package runfolder creates, opens and overlays run folders. It finds what evidence one
// lacks, and has the packages below it work the trials into a summary.
//
// The fields and methods of Run are public, as results.Run. What only zklab needs is a function.
package runfolder

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"zklab/internal/results/claims"
	"zklab/internal/results/record"
	"zklab/internal/results/sizing"
	"zklab/internal/results/tables"
	"zklab/internal/results/texttable"
	"zklab/internal/results/trialfolder"
)

// SharedMachine reports whether servers that zklab started ran on one machine together.
func (s Summary) SharedMachine() bool {
	servers := slices.DeleteFunc(slices.Clone(s.Hosts), func(h record.Host) bool { return h.FileSystem == "" })
	for i, h := range servers {
		sameMachine := func(other record.Host) bool { return other.Machine == h.Machine }
		if h.Name == "" || slices.ContainsFunc(servers[:i], sameMachine) {
			return true
		}
	}
	return false
}

// HostKinds returns each kind of hardware, with the hosts that are of it.
func (s Summary) HostKinds() (kinds []record.Label) {
	names := map[string][]string{}
	for _, h := range s.Hosts {
		if names[h.Hardware()] == nil {
			kinds = append(kinds, record.Label{Value: h.Hardware()})
		}
		names[h.Hardware()] = append(names[h.Hardware()], cmp.Or(h.Name, "machine"))
	}
	for i, kind := range kinds {
		if kinds[i].Key = names[kind.Value][0]; len(names[kind.Value]) > 1 {
			kinds[i].Key += fmt.Sprintf(" and %d more", len(names[kind.Value])-1)
		}
	}
	return kinds
}

// Breaches returns the limits that a run, or a suite's parts, did not meet.
func (r *Run) Breaches() []claims.Limit {
	breaches := slices.DeleteFunc(slices.Clone(r.Limits), func(l claims.Limit) bool { return l.Met })
	for _, part := range r.Parts {
		breaches = append(breaches, part.Breaches()...)
	}
	return breaches
}

// Format is the version of the run folder that this build writes, and the newest that it reads.
const Format = 1

// Summary is summary.json.
type Summary struct {
	Format      int              `json:"format"`
	Experiment  string           `json:"experiment"`
	Description string           `json:"description,omitempty"`
	Status      record.Status    `json:"status"`
	Error       string           `json:"error,omitempty"`
	Started     time.Time        `json:"started"`
	Seed        uint64           `json:"seed"`
	Build       string           `json:"build"`
	Testbed     record.Testbed   `json:"testbed,omitempty"`
	Hosts       []record.Host    `json:"hosts"`
	Variants    []record.Variant `json:"variants"`
	Ratios      []record.Ratio   `json:"ratios,omitempty"`
	Claims      []claims.Claim   `json:"claims"`
	Limits      []claims.Limit   `json:"limits,omitempty"`
	// Emulated says that hardware was, in any variant or part. Each variant says which.
	Emulated bool `json:"emulated,omitempty"`
	// Pairing is the same in two runs whose trials a gate interleaved.
	Pairing string `json:"pairing,omitempty"`
	// Capacity is set for a search, whose variants are its probes.
	Capacity *sizing.Capacity `json:"capacity,omitempty"`
	// Resumed has each time at which the run was taken up again.
	Resumed []time.Time `json:"resumed,omitempty"`
	// Scale is empty for an experiment that has only one.
	Scale    string          `json:"scale,omitempty"`
	Analysis claims.Analysis `json:"analysis,omitzero"`
	// Experiments has the folders of a suite's parts, as far as it got.
	Experiments []string `json:"experiments,omitempty"`
}

// Run is a run folder in memory, but for the samples, which each Trial reads.
type Run struct {
	Summary
	Dir string
	// Source is the resolved experiment file.
	Source string
	Trials []trialfolder.Trial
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
func (r *Run) Counted(variant string) []trialfolder.Trial {
	return trialfolder.Counted(r.Trials, variant)
}

// CheckLimits tests bounds against the complete trials: a count in each one,
// and anything else by its median. What was not measured is not met.
func (r *Run) CheckLimits(tests []claims.Test) []claims.Limit { return r.evidence().CheckLimits(tests) }

func (r *Run) judgeClaims() []claims.Claim { return r.evidence().Judge(r.Analysis.Claims) }

func (r *Run) evidence() claims.Evidence {
	return claims.Evidence{
		Variants: r.Variants, Trials: r.Trials, SharedMachine: r.SharedMachine(), Shortfall: r.shortfall,
	}
}

// Tables returns the results, the failed requests, the limits, the paper's
// numbers, the ratios, the events and the bottlenecks, leaving out what is empty.
func (r *Run) Tables() []texttable.Table { return r.shown().Tables() }

// Checks counts the outcomes of each self-check over all trials.
func (r *Run) Checks() texttable.Table { return r.shown().Checks() }

// Intervals says what the brackets in the tables mean, by the least repeated variant.
func (r *Run) Intervals() string { return r.shown().Intervals() }

func (r *Run) shown() tables.Results {
	return tables.Results{
		Status: r.Status, Hosts: r.Hosts, Variants: r.Variants, Trials: r.Trials, Ratios: r.Ratios,
		Limits: r.Limits, Published: r.Analysis.Published, Capacity: r.Capacity,
	}
}

// EmulationLabel names the emulated hardware of a run and its parts. It is empty if they had none.
func EmulationLabel(r *Run) string {
	variants := slices.Clone(r.Variants)
	for _, part := range r.Parts {
		variants = append(variants, part.Variants...)
	}
	return record.EmulationLabel(variants)
}
