package spec

import (
	"fmt"
	"slices"

	"zklab/experiments/internal/syntax"
)

const partsMax = 100

// Part is an experiment of a suite: a built-in name, or a file beside the suite's.
type Part struct {
	Name   string
	source *syntax.Node
}

// Errorf returns an error that points at the part's line.
func (p Part) Errorf(format string, args ...any) error { return p.source.Errorf(format, args...) }

// Rename changes what the resolved suite calls the part.
func (p Part) Rename(name string) { p.source.Text = name }

func setSuite(e *Experiment, n *syntax.Node) error {
	if n.Kind != syntax.List || len(n.Children) == 0 || len(n.Children) > partsMax {
		return n.Errorf("suite takes a list of 1 to %d experiments, as in suite: [demo, mine.yaml]", partsMax)
	}
	for _, child := range n.Entries() {
		part := Part{source: child}
		if err := syntax.Read(child, &part.Name, syntax.Line); err != nil {
			return err
		}
		e.Suite = append(e.Suite, part)
	}
	return nil
}

// finishSuite keeps the keys that mean something for a suite. Its parts take the overrides, but for the seed.
func (e *Experiment) finishSuite(overrides []Override) error {
	foreign := func(s setting) bool {
		return !slices.Contains([]string{"name", "description", "seed", "suite", "claims"}, s.name)
	}
	for _, s := range e.settings {
		if foreign(s) && !s.value.Preset {
			return s.value.Errorf("a suite only lists experiments and claims; put %s in an experiment's file, or give it to all with --set", s.name)
		}
	}
	if len(e.axes) > 0 {
		return e.axes[0].source.Errorf("a suite cannot vary; put vary in an experiment's file")
	}
	e.settings = slices.DeleteFunc(e.settings, foreign)
	for _, o := range overrides {
		if o.Key != "seed" {
			e.PartOverrides = append(e.PartOverrides, o)
		} else if err := e.override(o); err != nil {
			return err
		}
	}
	err := e.setOnce()
	e.PartOverrides = append(e.PartOverrides, Override{Flag: "seed", Key: "seed", Value: fmt.Sprint(e.Seed)})
	return err
}
