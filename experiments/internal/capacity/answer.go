package capacity

import (
	"fmt"

	"github.com/dustin/go-humanize/english"

	"zklab/internal/results/sizing"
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
func Recommend(c *results.Capacity) { sizing.Recommend(c) }
