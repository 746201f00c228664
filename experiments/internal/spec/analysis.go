package spec

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"zklab/results"
)

const (
	claimExample  = `{name: reads are quicker, test: "ops_per_s[writes=0%] > ops_per_s[writes=100%]"}`
	figureExample = "{name: scaling, x: servers, y: ops_per_s}"
	// overTime is the x of a figure that shows a signal.
	overTime = "time"
)

// fields reads a mapping whose keys are known, in any letter case.
func fields(n *node, what, example string, readers map[string]func(*node) error) error {
	if n.kind != mapping {
		return n.errorf("%s looks like %s", what, example)
	}
	for _, child := range n.children {
		child.key = strings.ToLower(child.key)
		read := readers[child.key]
		if read == nil {
			return child.errorf("unknown key %q in %s; %s", child.key, what, Suggest(child.key, slices.Sorted(maps.Keys(readers))))
		}
		if err := read(child); err != nil {
			return err
		}
	}
	return nil
}

// into returns a reader of a scalar.
func into[T any](value *T, parse parseFunc[T]) func(*node) error {
	return func(n *node) error { return field(func(value *T) *T { return value }, parse)(value, n) }
}

// entries returns the members of a list, or a lone value as one.
func entries(n *node) []*node {
	if n.kind != list && n.kind != empty {
		return []*node{n}
	}
	for _, child := range n.children {
		child.key = n.key
	}
	return n.children
}

func checkMetric(m results.Metric) error {
	if m == "" || slices.Contains(results.Metrics(), m.Base()) {
		return nil
	}
	var names []string
	for _, known := range results.Metrics() {
		names = append(names, strings.TrimSuffix(string(m), string(m.Base()))+string(known))
	}
	return fmt.Errorf("there is no metric %s; %s", m, Suggest(string(m), names))
}

func parseMetric(text string) (results.Metric, string, error) {
	return results.Metric(text), text, checkMetric(results.Metric(text))
}

func parseTest(text string) (t results.Test, _ string, err error) {
	err = t.UnmarshalText([]byte(strings.Join(strings.Fields(text), " ")))
	return t, t.String(), cmp.Or(err, checkMetric(t.Left.Metric), checkMetric(t.Right.Metric))
}

// intoTests returns a reader of one test, or of a list.
func intoTests(tests *[]results.Test) func(*node) error {
	return func(n *node) error {
		*tests = make([]results.Test, len(entries(n)))
		for i, entry := range entries(n) {
			if err := into(&(*tests)[i], parseTest)(entry); err != nil {
				return err
			}
		}
		return nil
	}
}

func setClaims(e *Experiment, n *node) error {
	if n.kind != list && n.kind != empty {
		return n.errorf("claims takes a list, with entries such as: - %s", claimExample)
	}
	for _, child := range n.children {
		var s results.Statement
		err := fields(child, "a claim", claimExample, map[string]func(*node) error{
			"name": into(&s.Name, parseLine), "paper": into(&s.Paper, parseLine), "otherwise": into(&s.Otherwise, parseLine),
			"needs": func(n *node) error {
				s.ManyMachines = true
				return into(new(string), oneOf("many machines"))(n)
			},
			"test": intoTests(&s.Tests), "given": intoTests(&s.Given),
		})
		if err == nil && (s.Name == "" || len(s.Tests) == 0) {
			err = child.errorf("a claim needs a name and a test, as in %s", claimExample)
		}
		if err != nil {
			return err
		}
		e.Analysis.Claims = append(e.Analysis.Claims, s)
	}
	return nil
}

func setPublished(e *Experiment, n *node) error {
	if n.kind != mapping && n.kind != empty {
		return n.errorf("published takes metrics with a paper's numbers, each on a line such as: ops_per_s[servers=3]: 87k")
	}
	for _, child := range n.children {
		var p results.Published
		err := p.Quantity.UnmarshalText([]byte(child.key))
		if err = cmp.Or(err, checkMetric(p.Quantity.Metric)); err != nil {
			return child.errorf("published: %w", err)
		}
		if err := into(&p.Value, parseNumber)(child); err != nil {
			return err
		}
		e.Analysis.Published = append(e.Analysis.Published, p)
	}
	return nil
}

func parseNumber(text string) (float64, string, error) {
	value, err := quantity(text, multiples, "a number, in the unit that ends the metric's name")
	return value, decimal(value), err
}

func setFigures(e *Experiment, n *node) error {
	if n.kind != list && n.kind != empty {
		return n.errorf("figures takes a list, with entries such as: - %s", figureExample)
	}
	for _, child := range n.children {
		f, err := readFigure(child)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(e.Analysis.Figures, func(other results.Figure) bool { return results.FileName(other.Name) == results.FileName(f.Name) }) {
			return child.errorf("two figures would share the file %s; rename one", results.FileName(f.Name))
		}
		e.Analysis.Figures = append(e.Analysis.Figures, f)
	}
	return nil
}

func readFigure(n *node) (f results.Figure, err error) {
	var y *node
	err = fields(n, "a figure", figureExample, map[string]func(*node) error{
		"name": into(&f.Name, parseLine), "caption": into(&f.Caption, parseLine), "axis": into(&f.Axis, parseLine), "x": into(&f.X, parseLine),
		"y": func(n *node) error { y = n; return nil },
	})
	switch {
	case err != nil:
	case f.Name == "" || y == nil:
		err = n.errorf("a figure needs a name and a y, as in %s", figureExample)
	case strings.EqualFold(f.X, overTime):
		f.X, err = "", into(&f.Signal, oneOf(results.Signals()...))(y)
	case y.kind != mapping || len(y.children) == 0:
		f.Y = make([]results.NamedMetric, 1)
		err = into(&f.Y[0].Metric, parseMetric)(y)
	case f.X != "":
		err = y.errorf("a figure with an x draws one metric; remove x to get bars for several")
	default:
		f.Y = make([]results.NamedMetric, len(y.children))
		for i, child := range y.children {
			f.Y[i].Name = child.key
			if err = cmp.Or(err, into(&f.Y[i].Metric, parseMetric)(child)); err == nil && f.Y[i].Metric.Title() != f.Y[0].Metric.Title() {
				err = child.errorf("%s and %s cannot share an axis; make a figure for each", f.Y[0].Metric, f.Y[i].Metric)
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
	checkKey := func(n *node, key string) error {
		if key == "" || slices.Contains(keys, key) {
			return nil
		}
		return n.errorf("%q is not in the variants' names; %s", key, Suggest(key, append(keys, "a key that vary has")))
	}
	for i, f := range e.Analysis.Figures {
		if err := checkKey(e.value("figures").children[i], f.X); err != nil {
			return err
		}
	}
	// A paper's number may be for a variant that only another scale has.
	for i, p := range e.Analysis.Published {
		for _, l := range p.Quantity.Where {
			if err := checkKey(e.value("published").children[i], l.Key); err != nil {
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
			n.children = slices.Delete(n.children, i, i+1)
		} else if err != nil {
			return n.children[i].errorf("claim %q: %w; 'zklab run --dry-run' without it lists the variants", s.Name, err)
		}
	}
	return nil
}
