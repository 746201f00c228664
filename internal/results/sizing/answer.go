package sizing

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"zklab/internal/metric"
	"zklab/internal/results/record"
)

// Needed returns the lowest whole rate that has the headroom.
func Needed(c *Capacity) float64 {
	// In floating point, 100 * 1.1 is a little over 110.
	const roundingError = 1e-6
	return math.Ceil(c.Rate*(1+c.Headroom) - roundingError)
}

func (e Ensemble) size() int { return e.Voters + e.Observers }

func (p Probe) byGenerator() bool {
	return p.Bottleneck.Resource == record.Generator && p.Bottleneck.Saturated()
}

// refutes reports whether f shows that the servers do not hold a rate. It takes
// a probe that they failed at that rate or under it. Anything else is a lower bound.
func (f Finding) refutes(rate float64) bool {
	if f.Rate >= rate || f.AtLeast {
		return false
	}
	// A finding without probes needed none, as when the quorum is lost.
	return len(f.Probes) == 0 || slices.ContainsFunc(f.Probes, func(p Probe) bool {
		return !p.Held && p.Rate > f.Rate && p.Rate <= rate && !p.byGenerator()
	})
}

func (e Ensemble) refutes(rate float64) bool {
	return slices.ContainsFunc(e.Findings, func(f Finding) bool { return f.refutes(rate) })
}

// refusal returns the kind of error for which the servers turned the load down, if they did.
func (e Ensemble) refusal() string {
	for _, f := range e.Findings {
		if i := slices.IndexFunc(f.Probes, func(p Probe) bool { return p.Refusal != "" }); i >= 0 {
			return f.Probes[i].Refusal
		}
	}
	return ""
}

// Recommend picks the smallest measured ensemble that has the headroom in every
// condition, and words the Answer. It says that none holds only if each was seen to fail.
func Recommend(c *Capacity) {
	measured := slices.DeleteFunc(slices.Clone(c.Ensembles), func(e Ensemble) bool {
		return e.Estimated || len(e.Findings) == 0
	})
	if len(measured) == 0 {
		return
	}
	byRate := func(a, b Ensemble) int { return cmp.Compare(a.Weakest().Rate, b.Weakest().Rate) }
	slices.SortStableFunc(measured, func(a, b Ensemble) int { return cmp.Or(a.size()-b.size(), byRate(b, a)) })
	open := slices.DeleteFunc(slices.Clone(measured), func(e Ensemble) bool { return e.refutes(Needed(c)) })
	refused := slices.IndexFunc(measured, func(e Ensemble) bool { return e.refusal() != "" })
	switch chosen := slices.IndexFunc(open, c.qualifies); {
	case chosen >= 0:
		c.recommend(open[chosen], open[0])
	case refused >= 0:
		kind := measured[refused].refusal()
		c.Answer = fmt.Sprintf("There is no answer, since the load itself fails with %s. %s", kind,
			record.CauseOf(kind))
	case len(open) > 0:
		e := slices.MaxFunc(open, byRate)
		c.Answer = fmt.Sprintf("The search cannot tell whether %s can hold %s. %s %s",
			e.Name, c.goal(), c.describe(e), c.advice(e.Weakest()))
	default:
		e := slices.MaxFunc(measured, byRate)
		c.Answer = fmt.Sprintf("No measured ensemble holds %s. The nearest is %s. %s", c.goal(), e.Name, c.describe(e))
		c.suggestEstimate(len(e.Findings))
	}
}

func (c *Capacity) qualifies(e Ensemble) bool { return e.Weakest().Rate >= Needed(c) }

func (c *Capacity) goal() string {
	return fmt.Sprintf("%s requests/s at a p99 of %s ms, with %.0f%% to spare",
		metric.Number(c.Rate), metric.Number(c.P99Ms), 100*c.Headroom)
}

// recommend names e. Smallest is the first that was not seen to fail.
func (c *Capacity) recommend(e, smallest Ensemble) {
	c.Recommended = e.Name
	c.Answer = fmt.Sprintf("Use %s, the smallest measured that holds %s. %s", e.Name, c.goal(), c.describe(e))
	if e.size() == 0 {
		c.Answer = fmt.Sprintf("The running ensemble holds %s. %s", c.goal(), c.describe(e))
	}
	if smallest.size() < e.size() {
		c.Answer += fmt.Sprintf(" The search cannot tell whether %s would do too. %s",
			smallest.Name, c.advice(smallest.Weakest()))
	}
}

// suggestEstimate names an ensemble that would do by the model, if that covers all the conditions.
func (c *Capacity) suggestEstimate(conditions int) {
	for _, e := range c.Ensembles {
		if e.Estimated && len(e.Findings) >= conditions && c.qualifies(e) {
			c.Answer += fmt.Sprintf(" The model estimates that %s would do; measure that before you rely on it.",
				e.Name)
			return
		}
	}
}

// advice says how to settle a finding that is only a lower bound.
func (c *Capacity) advice(f Finding) string {
	switch {
	case slices.ContainsFunc(f.Probes, func(p Probe) bool { return !p.Held && p.Rate > f.Rate && p.byGenerator() }):
		return "Give the generator more processors, or add hosts to the inventory's group clients."
	case f.AtLeast:
		return fmt.Sprintf("Raise --max-rate to %.0f, or lower --headroom.", Needed(c))
	}
	return fmt.Sprintf("No probe had the rate that this takes; --max-rate %.0f tries it.", Needed(c))
}

func (c *Capacity) describe(e Ensemble) string {
	f, text := e.Weakest(), &strings.Builder{}
	rate, headroom := metric.Number(f.Rate), fmt.Sprintf("a headroom of %+.0f%%", 100*f.HeadroomOver(c.Rate))
	switch {
	case f.Rate == 0:
		fmt.Fprintf(text, "No rate held %s.", f.Condition.Phrase())
	case f.AtLeast:
		fmt.Fprintf(text, "It holds at least %s requests/s, %s or more.", rate, headroom)
	case len(e.Findings) > 1:
		fmt.Fprintf(text, "At its weakest, %s, it holds %s requests/s, %s.", f.Condition.Phrase(), rate, headroom)
	default:
		fmt.Fprintf(text, "It holds %s requests/s %s, %s.", rate, f.Condition.Phrase(), headroom)
	}
	return text.String() + " The limit is " + f.Limit + "."
}

// Review brings the answer of a saved search into line with what it shows.
// Earlier releases took a lower bound for a refutation.
func Review(c *Capacity, status record.Status) {
	switch {
	case status == record.Incomplete:
		c.Recommended, c.Answer = "", "There is no answer, since evidence of the search is missing."
	case status != record.Complete:
		c.Recommended = ""
		c.Answer = "There is no answer, since the search did not finish. What held so far is a lower bound."
	case c.Recommended == "":
		Recommend(c)
	}
}
