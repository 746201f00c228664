package runfolder

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"zklab/internal/results/claims"
	"zklab/internal/results/datafile"
	"zklab/internal/results/record"
)

// absorb adds the variants and trials of another run to r, under one more label.
func (r *Run) absorb(other *Run, label record.Label) {
	for _, v := range other.Variants {
		merged := v.Within(label)
		r.Variants = append(r.Variants, merged)
		for _, t := range other.Trials {
			if t.Variant == v.Name {
				t.Variant = merged.Name
				r.Trials = append(r.Trials, t)
			}
		}
	}
}

// AddPart begins the run of a suite's next experiment, in a folder under the suite's.
func (r *Run) AddPart(summary Summary, source string) (*Run, error) {
	folder := datafile.SafeName(summary.Experiment)
	part, err := Create(filepath.Join(r.Dir, folder), summary, source)
	if err != nil {
		return nil, err
	}
	r.Experiments, r.Parts = append(r.Experiments, folder), append(r.Parts, part)
	return part, r.save()
}

// suiteClaims returns the claims of the parts, and then the suite's own, which compare parts.
func (r *Run) suiteClaims() []claims.Claim {
	all := []claims.Claim{}
	whole := &Run{Summary: Summary{Status: r.Status, Hosts: r.Hosts, Analysis: r.Analysis}}
	whole.Overlaid = r.Overlaid
	for _, part := range r.Parts {
		for _, claim := range part.Claims {
			claim.Experiment = part.Experiment
			all = append(all, claim)
		}
		whole.absorb(part, record.Label{Key: record.ExperimentKey, Value: part.Experiment})
	}
	for _, claim := range whole.judgeClaims() {
		claim.Experiment = r.Experiment
		all = append(all, claim)
	}
	return all
}

// Overlay merges runs, or suites, into one whose report belongs in dir. It writes nothing.
func Overlay(dir string, runs []*Run) (*Run, error) {
	isSuite := func(r *Run) bool { return len(r.Parts) > 0 }
	if slices.ContainsFunc(runs, func(r *Run) bool { return isSuite(r) != isSuite(runs[0]) }) {
		return nil, errors.New("a suite cannot be overlaid with a single run; name one of the folders inside it")
	}
	if _, err := os.Lstat(filepath.Join(dir, summaryFile)); err == nil {
		return nil, fmt.Errorf("%s %w, whose report the overlay would replace; name another folder", dir, ErrTaken)
	}
	names := make([]string, len(runs))
	for i, r := range runs {
		dir, err := filepath.Abs(r.Dir)
		if err != nil {
			return nil, err
		}
		names[i] = filepath.Base(dir)
		if slices.Contains(names[:i], names[i]) {
			names[i] = fmt.Sprintf("%s (%d)", names[i], i+1)
		}
	}
	return overlay(dir, runs, names), nil
}

func overlay(dir string, runs []*Run, names []string) *Run {
	first := runs[0]
	merged := &Run{Dir: dir, Summary: Summary{
		Experiment: first.Experiment, Description: first.Description, Status: record.Complete,
		Testbed: first.Testbed, Hosts: first.Hosts, Analysis: first.Analysis,
	}}
	for i, r := range runs {
		merged.Overlaid = append(merged.Overlaid, NamedRun{names[i], r})
		merged.absorb(r, record.Label{Key: record.RunKey, Value: names[i]})
		if r.Experiment != first.Experiment {
			merged.Experiment, merged.Description, merged.Analysis = "overlay", "", claims.Analysis{}
		}
		if r.Status != record.Complete {
			merged.Status = r.Status
		}
		for _, part := range r.Parts {
			if merged.part(part.Experiment) == nil {
				merged.Parts = append(merged.Parts, overlayParts(dir, part.Experiment, runs, names))
			}
		}
	}
	if len(merged.Parts) > 0 {
		merged.Claims = merged.suiteClaims()
	} else {
		merged.Claims, merged.Ratios = merged.judgeClaims(), merged.ratios(record.RunKey)
	}
	return merged
}

func overlayParts(dir, experiment string, suites []*Run, names []string) *Run {
	var parts []*Run
	var partNames []string
	for i, suite := range suites {
		if part := suite.part(experiment); part != nil {
			parts, partNames = append(parts, part), append(partNames, names[i])
		}
	}
	return overlay(filepath.Join(dir, datafile.SafeName(experiment)), parts, partNames)
}

func (r *Run) part(experiment string) *Run {
	if i := slices.IndexFunc(r.Parts, func(p *Run) bool { return p.Experiment == experiment }); i >= 0 {
		return r.Parts[i]
	}
	return nil
}
