package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"zklab/experiments/internal/syntax"
	"zklab/results"
)

const limitExample = `limits: ["errors <= 0", "latency_p99_ms < 50"]`

func setLimits(e *Experiment, n *syntax.Node) error {
	for _, entry := range n.Entries() {
		var t results.Test
		if err := syntax.Read(entry, &t, parseTest); err != nil {
			return err
		}
		if t.Right.Metric != "" {
			return entry.Errorf("a limit ends in a number, as in %s; to compare variants, write a claim", limitExample)
		}
		e.Analysis.Limits = append(e.Analysis.Limits, t)
	}
	return nil
}

// parseWorsening takes shares past 100% too, since a latency can more than double.
func parseWorsening(text string) (float64, string, error) {
	percent, err := syntax.Quantity(text, map[string]float64{"%": 1}, "a share such as 10%")
	return percent / 100, syntax.Decimal(percent) + "%", err
}

func readTolerance(n *syntax.Node) (t results.Tolerance, err error) {
	err = t.Quantity.UnmarshalText([]byte(n.Key))
	if err = cmp.Or(err, checkMetric(t.Quantity.Metric)); err != nil {
		return t, n.Errorf("%w", err)
	}
	if err = syntax.Read(n, &t.Share, parseWorsening); err == nil && t.Share >= 1 && t.Quantity.Metric.MoreIsBetter() {
		err = n.Errorf("%s cannot fall by 100%% or more, so this would pass anything", t.Quantity.Metric)
	}
	return t, err
}

func setTolerances(e *Experiment, n *syntax.Node) error {
	if n.Kind != syntax.Mapping && n.Kind != syntax.Empty {
		return n.Errorf("tolerances takes metrics with how much worse a gate lets them get, each on a line such as: ops_per_s: 10%%")
	}
	for _, child := range n.Children {
		t, err := readTolerance(child)
		if err != nil {
			return err
		}
		e.Analysis.Tolerances = append(e.Analysis.Tolerances, t)
	}
	return nil
}

// ParseTolerance reads METRIC=SHARE from a flag.
func (e *Experiment) ParseTolerance(flag, text string) (results.Tolerance, error) {
	i := strings.LastIndex(text, "=")
	if i < 0 {
		return results.Tolerance{}, fmt.Errorf("%s %s: write METRIC=SHARE, as in ops_per_s=5%%", flag, text)
	}
	n := &syntax.Node{Place: flag + " " + text, Kind: syntax.Scalar, Key: text[:i], Text: text[i+1:]}
	t, err := readTolerance(n)
	if err == nil {
		err = checkSelects(n, t.Quantity, e.Labelled())
	}
	return t, err
}

func checkSelects(n *syntax.Node, q results.Quantity, variants []results.Variant) error {
	if err := (results.Test{Left: q}).Check(variants); err != nil {
		return n.Errorf("%s: %w", q, err)
	}
	return nil
}

// checkBounds refuses a limit or a tolerance about no variant, which could
// never fail. If flags have narrowed the variants, it is left out instead.
func (e *Experiment) checkBounds(variants []results.Variant, narrowed bool) (err error) {
	e.Analysis.Limits, err = keepSelecting(e.value("limits"), e.Analysis.Limits, func(t results.Test) results.Quantity { return t.Left }, variants, narrowed)
	if err == nil {
		e.Analysis.Tolerances, err = keepSelecting(e.value("tolerances"), e.Analysis.Tolerances,
			func(t results.Tolerance) results.Quantity { return t.Quantity }, variants, narrowed)
	}
	return err
}

func keepSelecting[Bound any](n *syntax.Node, bounds []Bound, about func(Bound) results.Quantity, variants []results.Variant, narrowed bool) ([]Bound, error) {
	for i := len(bounds) - 1; i >= 0; i-- {
		if n.Kind == syntax.Scalar {
			n.Kind, n.Children = syntax.List, []*syntax.Node{{Place: n.Place, Kind: syntax.Scalar, Text: n.Text}}
		}
		if err := checkSelects(n.Children[i], about(bounds[i]), variants); err != nil && !narrowed {
			return nil, err
		} else if err != nil {
			bounds, n.Children = slices.Delete(bounds, i, i+1), slices.Delete(n.Children, i, i+1)
		}
	}
	return bounds, nil
}
