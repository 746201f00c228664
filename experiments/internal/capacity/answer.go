package capacity

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"zklab/results"
)

// Name returns what readers call an ensemble.
func Name(voters, observers int) string {
	name := english.Plural(voters, "server", "")
	if observers > 0 {
		name += " and " + english.Plural(observers, "observer", "")
	}
	return name
}

func size(e results.Ensemble) int { return e.Voters + e.Observers }

// Estimate adds ensembles of other sizes, in each condition that three sizes were measured to their limit in.
func Estimate(c *results.Capacity, sizes []int) {
	points, counted := map[results.Condition][]Point{}, map[results.Condition]map[int]bool{}
	for _, e := range c.Ensembles {
		for _, f := range e.Findings {
			if counted[f.Condition] == nil {
				counted[f.Condition] = map[int]bool{}
			}
			if f.Rate > 0 && !f.AtLeast {
				points[f.Condition], counted[f.Condition][size(e)] = append(points[f.Condition], Point{size(e), f.Rate}), true
			}
		}
	}
	for _, servers := range sizes {
		e := results.Ensemble{Name: Name(servers, 0), Voters: servers, Estimated: true}
		for _, condition := range results.Conditions() {
			if len(counted[condition]) >= SizesMin && (condition != results.OneDown || servers > 2) {
				e.Findings = append(e.Findings, results.Finding{Condition: condition, Rate: round(Fit(points[condition]).Rate(servers))})
			}
		}
		if len(e.Findings) == 0 {
			c.Warnings = append(c.Warnings, fmt.Sprintf("There is no estimate for %s, since fewer than %d sizes were measured up to their limit.", e.Name, SizesMin))
		} else {
			c.Ensembles = append(c.Ensembles, e)
		}
	}
}

// Recommend picks the smallest measured ensemble that has the headroom in every condition.
func Recommend(c *results.Capacity) {
	measured := slices.DeleteFunc(slices.Clone(c.Ensembles), func(e results.Ensemble) bool { return e.Estimated })
	slices.SortStableFunc(measured, func(a, b results.Ensemble) int {
		return cmp.Or(cmp.Compare(size(a), size(b)), cmp.Compare(b.Weakest().Rate, a.Weakest().Rate))
	})
	qualifies := func(e results.Ensemble) bool { return e.Weakest().Rate >= c.Rate*(1+c.Headroom) }
	goal := fmt.Sprintf("%s requests/s at a p99 of %s ms, with %.0f%% to spare", results.Number(c.Rate), results.Number(c.P99Ms), 100*c.Headroom)
	if i := slices.IndexFunc(measured, qualifies); i >= 0 {
		e := measured[i]
		c.Recommended = e.Name
		c.Answer = fmt.Sprintf("Use %s, the smallest measured that holds %s. %s", e.Name, goal, describe(e, c.Rate))
		if size(e) == 0 {
			c.Answer = fmt.Sprintf("The running ensemble holds %s. %s", goal, describe(e, c.Rate))
		}
		return
	}
	best := slices.MaxFunc(measured, func(a, b results.Ensemble) int { return cmp.Compare(a.Weakest().Rate, b.Weakest().Rate) })
	c.Answer = fmt.Sprintf("No measured ensemble holds %s. The nearest is %s. %s", goal, best.Name, describe(best, c.Rate))
	for _, e := range c.Ensembles {
		if e.Estimated && qualifies(e) {
			c.Answer += fmt.Sprintf(" The model estimates that %s would do; measure that before you rely on it.", e.Name)
			break
		}
	}
}

func describe(e results.Ensemble, needed float64) string {
	f, text := e.Weakest(), &strings.Builder{}
	switch {
	case f.Rate == 0:
		fmt.Fprintf(text, "No rate held %s.", f.Condition.Phrase())
	case f.AtLeast:
		fmt.Fprintf(text, "It held all that it was sent, %s requests/s, a headroom of %+.0f%% or more.", results.Number(f.Rate), 100*f.HeadroomOver(needed))
	case len(e.Findings) > 1:
		fmt.Fprintf(text, "At its weakest, %s, it holds %s requests/s, a headroom of %+.0f%%.", f.Condition.Phrase(), results.Number(f.Rate), 100*f.HeadroomOver(needed))
	default:
		fmt.Fprintf(text, "It holds %s requests/s %s, a headroom of %+.0f%%.", results.Number(f.Rate), f.Condition.Phrase(), 100*f.HeadroomOver(needed))
	}
	return text.String() + " The limit is " + f.Limit + "."
}
