package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"zklab/experiments/internal/syntax"
	"zklab/internal/hint"
	"zklab/internal/results/datafile"
	"zklab/results"
)

const (
	claimExample  = `{name: reads are quicker, test: "ops_per_s[writes=0%] > ops_per_s[writes=100%]"}`
	figureExample = "{name: scaling, x: servers, y: ops_per_s}"
	// overTime is the x of a figure that shows a signal.
	overTime = "time"
)

func checkMetric(m results.Metric) error {
	if m == "" || slices.Contains(results.Metrics(), m.Base()) {
		return nil
	}
	var names []string
	for _, known := range results.Metrics() {
		names = append(names, strings.TrimSuffix(string(m), string(m.Base()))+string(known))
	}
	return fmt.Errorf("there is no metric %s; %s", m, hint.Advice(string(m), names))
}

func parseMetric(text string) (results.Metric, string, error) {
	return results.Metric(text), text, checkMetric(results.Metric(text))
}

func parseTest(text string) (t results.Test, _ string, err error) {
	err = t.UnmarshalText([]byte(strings.Join(strings.Fields(text), " ")))
	return t, t.String(), cmp.Or(err, checkMetric(t.Left.Metric), checkMetric(t.Right.Metric))
}

// intoTests returns a reader of one test, or of a list.
func intoTests(tests *[]results.Test) func(*syntax.Node) error {
	return func(n *syntax.Node) error {
		*tests = make([]results.Test, len(n.Entries()))
		for i, entry := range n.Entries() {
			if err := syntax.Into(&(*tests)[i], parseTest)(entry); err != nil {
				return err
			}
		}
		return nil
	}
}

func setClaims(e *Experiment, n *syntax.Node) error {
	if n.Kind != syntax.List && n.Kind != syntax.Empty {
		return n.Errorf("claims takes a list, with entries such as: - %s", claimExample)
	}
	for _, child := range n.Children {
		var s results.Statement
		err := child.Fields("a claim", claimExample, syntax.Readers{
			"name": syntax.Into(&s.Name, syntax.Line), "paper": syntax.Into(&s.Paper, syntax.Line), "otherwise": syntax.Into(&s.Otherwise, syntax.Line),
			"needs": func(n *syntax.Node) error {
				s.ManyMachines = true
				return syntax.Into(new(string), syntax.OneOf("many machines"))(n)
			},
			"test": intoTests(&s.Tests), "given": intoTests(&s.Given),
		})
		if err == nil && (s.Name == "" || len(s.Tests) == 0) {
			err = child.Errorf("a claim needs a name and a test, as in %s", claimExample)
		}
		if err != nil {
			return err
		}
		e.Analysis.Claims = append(e.Analysis.Claims, s)
	}
	return nil
}

func setPublished(e *Experiment, n *syntax.Node) error {
	if n.Kind != syntax.Mapping && n.Kind != syntax.Empty {
		return n.Errorf("published takes metrics with a paper's numbers, each on a line such as: ops_per_s[servers=3]: 87k")
	}
	for _, child := range n.Children {
		var p results.Published
		err := p.Quantity.UnmarshalText([]byte(child.Key))
		if err = cmp.Or(err, checkMetric(p.Quantity.Metric)); err != nil {
			return child.Errorf("published: %w", err)
		}
		if err := syntax.Read(child, &p.Value, parseNumber); err != nil {
			return err
		}
		e.Analysis.Published = append(e.Analysis.Published, p)
	}
	return nil
}

func parseNumber(text string) (float64, string, error) {
	value, err := syntax.Quantity(text, syntax.Multiples, "a number, in the unit that ends the metric's name")
	return value, syntax.Decimal(value), err
}

func setFigures(e *Experiment, n *syntax.Node) error {
	if n.Kind != syntax.List && n.Kind != syntax.Empty {
		return n.Errorf("figures takes a list, with entries such as: - %s", figureExample)
	}
	for _, child := range n.Children {
		f, err := readFigure(child)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(e.Analysis.Figures, func(other results.Figure) bool { return datafile.SafeName(other.Name) == datafile.SafeName(f.Name) }) {
			return child.Errorf("two figures would share the file %s; rename one", datafile.SafeName(f.Name))
		}
		e.Analysis.Figures = append(e.Analysis.Figures, f)
	}
	return nil
}

func readFigure(n *syntax.Node) (f results.Figure, err error) {
	var y *syntax.Node
	err = n.Fields("a figure", figureExample, syntax.Readers{
		"name": syntax.Into(&f.Name, syntax.Line), "caption": syntax.Into(&f.Caption, syntax.Line), "axis": syntax.Into(&f.Axis, syntax.Line), "x": syntax.Into(&f.X, syntax.Line),
		"y": func(n *syntax.Node) error { y = n; return nil },
	})
	switch {
	case err != nil:
	case f.Name == "" || y == nil:
		err = n.Errorf("a figure needs a name and a y, as in %s", figureExample)
	case strings.EqualFold(f.X, overTime):
		f.X, err = "", syntax.Into(&f.Signal, syntax.OneOf(results.Signals()...))(y)
	case y.Kind != syntax.Mapping || len(y.Children) == 0:
		f.Y = make([]results.NamedMetric, 1)
		err = syntax.Read(y, &f.Y[0].Metric, parseMetric)
	case f.X != "":
		err = y.Errorf("a figure with an x draws one metric; remove x to get bars for several")
	default:
		f.Y = make([]results.NamedMetric, len(y.Children))
		for i, child := range y.Children {
			f.Y[i].Name = child.Key
			if err = cmp.Or(err, syntax.Read(child, &f.Y[i].Metric, parseMetric)); err == nil && f.Y[i].Metric.Title() != f.Y[0].Metric.Title() {
				err = child.Errorf("%s and %s cannot share an axis; make a figure for each", f.Y[0].Metric, f.Y[i].Metric)
			}
		}
	}
	return f, err
}

// CheckAnalysis refuses claims, numbers and figures about variants that do not
// exist. If flags have narrowed the variants, such a claim is only left out of the resolved file.
func (e *Experiment) CheckAnalysis(variants []results.Variant, narrowed bool) error {
	var keys []string
	for _, v := range variants {
		for _, l := range v.Labels {
			if !slices.Contains(keys, l.Key) {
				keys = append(keys, l.Key)
			}
		}
	}
	checkKey := func(n *syntax.Node, key string) error {
		if key == "" || slices.Contains(keys, key) {
			return nil
		}
		return n.Errorf("%q is not in the variants' names; %s", key, hint.Advice(key, append(keys, "a key that vary has")))
	}
	for i, f := range e.Analysis.Figures {
		if err := checkKey(e.value("figures").Children[i], f.X); err != nil {
			return err
		}
	}
	// A paper's number may be for a variant that only another scale has.
	for i, p := range e.Analysis.Published {
		for _, l := range p.Quantity.Where {
			if err := checkKey(e.value("published").Children[i], l.Key); err != nil {
				return err
			}
		}
	}
	return cmp.Or(e.checkBounds(variants, narrowed), e.checkClaims(variants, narrowed))
}

func (e *Experiment) checkClaims(variants []results.Variant, narrowed bool) error {
	for i, s := range slices.Backward(e.Analysis.Claims) {
		var err error
		for _, t := range slices.Concat(s.Tests, s.Given) {
			err = cmp.Or(err, t.Check(variants))
		}
		if n := e.value("claims"); err != nil && narrowed {
			n.Children = slices.Delete(n.Children, i, i+1)
		} else if err != nil {
			return n.Children[i].Errorf("claim %q: %w; 'zklab run --dry-run' without it lists the variants", s.Name, err)
		}
	}
	return nil
}
