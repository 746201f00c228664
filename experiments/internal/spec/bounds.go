package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"zklab/results"
)

const limitExample = `limits: ["errors <= 0", "latency_p99_ms < 50"]`

func setLimits(e *Experiment, n *node) error {
	for _, entry := range entries(n) {
		var t results.Test
		if err := into(&t, parseTest)(entry); err != nil {
			return err
		}
		if t.Right.Metric != "" {
			return entry.errorf("a limit ends in a number, as in %s; to compare variants, write a claim", limitExample)
		}
		e.Analysis.Limits = append(e.Analysis.Limits, t)
	}
	return nil
}

// parseWorsening takes shares past 100% too, since a latency can more than double.
func parseWorsening(text string) (float64, string, error) {
	percent, err := quantity(text, map[string]float64{"%": 1}, "a share such as 10%")
	return percent / 100, decimal(percent) + "%", err
}

func readTolerance(n *node) (t results.Tolerance, err error) {
	err = t.Quantity.UnmarshalText([]byte(n.key))
	if err = cmp.Or(err, checkMetric(t.Quantity.Metric)); err != nil {
		return t, n.errorf("%w", err)
	}
	if err = into(&t.Share, parseWorsening)(n); err == nil && t.Share >= 1 && t.Quantity.Metric.MoreIsBetter() {
		err = n.errorf("%s cannot fall by 100%% or more, so this would pass anything", t.Quantity.Metric)
	}
	return t, err
}

func setTolerances(e *Experiment, n *node) error {
	if n.kind != mapping && n.kind != empty {
		return n.errorf("tolerances takes metrics with how much worse a gate lets them get, each on a line such as: ops_per_s: 10%%")
	}
	for _, child := range n.children {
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
	n := &node{place: flag + " " + text, kind: scalar, key: text[:i], text: text[i+1:]}
	t, err := readTolerance(n)
	if err == nil {
		err = checkSelects(n, t.Quantity, e.Labelled())
	}
	return t, err
}

func checkSelects(n *node, q results.Quantity, variants []results.Variant) error {
	if err := (results.Test{Left: q}).Check(variants); err != nil {
		return n.errorf("%s: %w", q, err)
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

func keepSelecting[Bound any](n *node, bounds []Bound, about func(Bound) results.Quantity, variants []results.Variant, narrowed bool) ([]Bound, error) {
	for i := len(bounds) - 1; i >= 0; i-- {
		if n.kind == scalar {
			n.kind, n.children = list, []*node{{place: n.place, kind: scalar, text: n.text}}
		}
		if err := checkSelects(n.children[i], about(bounds[i]), variants); err != nil && !narrowed {
			return nil, err
		} else if err != nil {
			bounds, n.children = slices.Delete(bounds, i, i+1), slices.Delete(n.children, i, i+1)
		}
	}
	return bounds, nil
}
