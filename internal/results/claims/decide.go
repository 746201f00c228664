package claims

import (
	"cmp"
	"fmt"
	"slices"

	"zklab/internal/metric"
	"zklab/internal/results/record"
	"zklab/internal/results/statistics"
	"zklab/internal/results/trialfolder"
)

// pairsMin is how many pairs it takes for their range to reach Confidence.
const pairsMin = 6

const (
	tooFewPairs  = "It takes six pairs of trials for an interval of 95%."
	includesZero = "The interval of the difference includes zero."
)

// decision is what the trials say of one test.
type decision struct {
	verdict          Verdict
	measured, reason string
	// lacksEvidence says that the reason is about the run, and not about the servers.
	lacksEvidence bool
}

func undecided(measured, format string, args ...any) decision {
	return decision{Inconclusive, measured, fmt.Sprintf(format, args...), true}
}

// comparison is both sides of a test, in each repeat of one or more pairs of variants.
type comparison struct {
	Test
	// name is that of the variant on the left, if there is only one.
	name string
	// right is 1 where that side is only a number.
	left, right []float64
	// doubt says why these values are not all that a verdict needs.
	doubt string
}

func (e Evidence) compare(t Test, p pair) comparison {
	c := comparison{Test: t, name: p.left.Name}
	leftTrials := trialfolder.Counted(e.Trials, p.left.Name)
	rightTrials := trialfolder.Counted(e.Trials, p.right.Name)
	for above, below := range trialfolder.Paired(leftTrials, rightTrials) {
		a, hasLeft := trialfolder.Value(above, t.Left.Metric)
		b, hasRight := trialfolder.Value(below, t.Right.Metric)
		if t.Right.Metric == "" {
			b, hasRight = 1, true
		}
		if !hasLeft || !hasRight {
			c.doubt = fmt.Sprintf("Repeat %d of %s did not measure it.", above.Repeat, c.name)
			continue
		}
		c.left, c.right = append(c.left, a), append(c.right, b)
		if t.Left.Metric.Base() != metric.Errors && (above.Failing() || below.Failing()) {
			c.doubt = "It would rest on a failing load."
		}
	}
	// A test of the typical trial makes do with the variants that the target could run.
	if len(c.left) == 0 && (t.scope == everyVariant || t.inEveryTrial()) {
		why := cmp.Or(p.left.Skipped, p.right.Skipped, "none measured it")
		c.doubt = fmt.Sprintf("It has no trial of %s: %s.", c.name, why)
	}
	return c
}

// differences are taken within each repeat, so that a drift of the machine cancels out.
func (c comparison) differences() []float64 {
	differences := make([]float64, len(c.left))
	for i := range c.left {
		differences[i] = c.left[i] - c.Factor*c.right[i]
	}
	return differences
}

// against counts the repeats in which the test was not met.
func (c comparison) against() int { return len(slices.DeleteFunc(c.differences(), c.metBy)) }

func (c comparison) question(left, right float64) string {
	rightSide := c.rightSide(c.Right.Metric.WithUnit(right))
	return fmt.Sprintf("%s %s %s?", c.Left.Metric.WithUnit(left), c.Relation, rightSide)
}

// byMedian gives the verdict by where the interval of the median difference lies.
func (c comparison) byMedian() decision {
	d := statistics.Summarize(c.differences())
	question := c.question(statistics.Summarize(c.left).Median, statistics.Summarize(c.right).Median)
	measured := fmt.Sprintf("%s Difference %s, n = %d", question, d, d.N)
	switch atLow, atHigh := c.metBy(d.Low), c.metBy(d.High); {
	case d.Confidence < statistics.Confidence:
		return undecided(measured, "%s", tooFewPairs)
	case atLow && atHigh:
		if against := c.against(); against > 0 {
			measured += fmt.Sprintf(", unmet in %d", against)
		}
		return decision{verdict: Holds, measured: measured}
	case !atLow && !atHigh:
		return decision{verdict: Fails, measured: measured}
	}
	return decision{verdict: Inconclusive, measured: measured, reason: includesZero}
}

// byWorstTrial fails on one repeat that does not meet the test.
func (c comparison) byWorstTrial() decision {
	differences := c.differences()
	worst := slices.Index(differences, slices.Min(differences))
	if c.isUpperBound() {
		worst = slices.Index(differences, slices.Max(differences))
	}
	n, against := len(differences), c.against()
	question := c.question(c.left[worst], c.right[worst])
	measured := fmt.Sprintf("At worst, %s Met in %d of %d trials", question, n-against, n)
	switch {
	case against > 0:
		return decision{verdict: Fails, measured: measured}
	case n < pairsMin:
		return undecided(measured, "%s", tooFewPairs)
	}
	return decision{verdict: Holds, measured: measured}
}

// byWorstVariant needs the interval of each variant to hold. Since all must,
// a false claim holds no more often than one interval errs.
func byWorstVariant(each []comparison) decision {
	gravity := map[Verdict]int{Holds: 0, Inconclusive: 1, Fails: 2}
	margin := func(c comparison) float64 {
		if c.isUpperBound() {
			return -statistics.Summarize(c.differences()).Median
		}
		return statistics.Summarize(c.differences()).Median
	}
	worst := slices.MaxFunc(each, func(a, b comparison) int {
		return cmp.Or(gravity[a.byMedian().verdict]-gravity[b.byMedian().verdict], cmp.Compare(margin(b), margin(a)))
	})
	d := worst.byMedian()
	if len(each) > 1 {
		d.measured += fmt.Sprintf(", in the worst of %d variants, %s", len(each), worst.name)
	}
	return d
}

// byPooledMedian is about the typical trial, but lets no majority outvote a whole variant.
func byPooledMedian(all comparison, each []comparison) decision {
	d := all.byMedian()
	for _, c := range each {
		if n := len(c.left); d.verdict == Holds && n > 1 && c.against() == n {
			d.verdict, d.reason = Inconclusive, fmt.Sprintf("All %d trials of %s go against it.", n, c.name)
		}
	}
	return d
}

func (e Evidence) decide(t Test, variants []record.Variant) decision {
	pairs, err := t.pairs(variants)
	if err != nil {
		return undecided("", "In this run %v.", err)
	}
	all := comparison{Test: t}
	var each []comparison
	for _, p := range pairs {
		c := e.compare(t, p)
		all.left, all.right = append(all.left, c.left...), append(all.right, c.right...)
		all.doubt = cmp.Or(all.doubt, c.doubt)
		if len(c.left) > 0 {
			each = append(each, c)
		}
	}
	var d decision
	switch skipped := cmp.Or(pairs[0].left.Skipped, pairs[0].right.Skipped); {
	case len(each) == 0 && skipped != "":
		return undecided("", "Not run: %s.", skipped)
	case len(each) == 0:
		return undecided("", "No complete trial measured it.")
	case t.inEveryTrial():
		// What is missing cannot undo a trial that went against it.
		d = all.byWorstTrial()
		if d.verdict == Fails {
			return d
		}
	case t.scope == everyVariant:
		d = byWorstVariant(each)
	default:
		d = byPooledMedian(all, each)
	}
	if shortfall := e.Shortfall(variants...); shortfall != "" {
		return undecided(d.measured, "Evidence is missing, as %s.", shortfall)
	}
	if all.doubt != "" {
		return undecided(d.measured, "%s", all.doubt)
	}
	return d
}
