package plan

import (
	"path"
	"path/filepath"
	"slices"

	"zklab/experiments/internal/spec"
	"zklab/internal/results/datafile"
	"zklab/results"
)

// addParts checks every part of the suite in a file, so that no mistake waits for an hour of the others.
func (p *Plan) addParts(file string) error {
	var variants []results.Variant
	narrowed := false
	for _, entry := range p.Experiment.Suite {
		part, err := p.readPart(file, entry)
		if err != nil {
			return err
		}
		if err := part.chooseVariants(); err != nil {
			return err
		}
		p.Parts = append(p.Parts, part)
		e := part.Experiment
		for _, v := range e.Labelled() {
			variants = append(variants, v.Within(results.Label{Key: results.ExperimentKey, Value: e.Name}))
		}
		narrowed = narrowed || e.Narrowed
		if e.Scale != "" {
			p.Experiment.Scale = e.Scale
		}
	}
	return p.Experiment.CheckAnalysis(variants, narrowed)
}

func (p *Plan) readPart(file string, entry spec.Part) (*Plan, error) {
	options := p.Options
	options.Overrides = p.Experiment.PartOverrides
	name := entry.Name
	if isPath(name) && !filepath.IsAbs(name) {
		// Join would turn ./demo into the built-in demo.
		name = filepath.Dir(file) + string(filepath.Separator) + name
	}
	part, err := readExperiment(name, options)
	if err != nil {
		return nil, entry.Errorf("%w", err)
	}
	e := part.Experiment
	if len(e.Suite) > 0 {
		return nil, entry.Errorf("%s is a suite, which cannot be part of another; list its experiments", entry.Name)
	}
	folder := datafile.SafeName(e.Name)
	if slices.ContainsFunc(p.Parts, func(other *Plan) bool { return datafile.SafeName(other.Name()) == folder }) {
		return nil, entry.Errorf("two experiments would share the folder %s; give one another name", folder)
	}
	return part, nil
}

// NamePartsByFolder has the resolved file of a suite list the resolved
// files of its parts, where they are in its run folder, so that it runs the same again.
func (p *Plan) NamePartsByFolder() {
	for i, part := range p.Parts {
		p.Experiment.Suite[i].Rename(path.Join(datafile.SafeName(part.Name()), results.SourceFile))
	}
}
