package results

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Analysis is what an experiment's file asks of its results.
type Analysis struct {
	Claims    []Statement `json:"claims,omitempty"`
	Published []Published `json:"published,omitempty"`
	Figures   []Figure    `json:"figures,omitempty"`
	// Limits make a run fail, and Tolerances are for a gate.
	Limits     []Test      `json:"limits,omitempty"`
	Tolerances []Tolerance `json:"tolerances,omitempty"`
}

// Statement is a claim before it is tested. It holds if all its tests do.
type Statement struct {
	Name  string `json:"name"`
	Tests []Test `json:"tests"`
	// Paper is what the source found, in words.
	Paper string `json:"paper,omitempty"`
	// Otherwise is the likely reason if the claim does not show.
	Otherwise string `json:"otherwise,omitempty"`
	// ManyMachines says that servers which share a machine cannot test it.
	ManyMachines bool `json:"many_machines,omitempty"`
}

// Published is a number from a paper, to show beside the one measured.
type Published struct {
	Quantity Quantity `json:"quantity"`
	Value    float64  `json:"value"`
}

// Verdict is what the data says of a claim.
type Verdict string

// The verdicts.
const (
	Holds        Verdict = "holds"
	Fails        Verdict = "fails"
	Inconclusive Verdict = "inconclusive"
)

// Claim is a Statement that was tested against the data.
type Claim struct {
	// Experiment is set in the summary of a suite.
	Experiment string  `json:"experiment,omitempty"`
	Name       string  `json:"name"`
	Verdict    Verdict `json:"verdict"`
	Paper      string  `json:"paper,omitempty"`
	// Measured has the figures of each test, and Reason says why the claim does not hold.
	Measured []string `json:"measured,omitempty"`
	Reason   string   `json:"reason,omitempty"`
}

// Test is an inequality, written as A > B, A < 1.2 * B or A <= 5.
type Test struct {
	Left Quantity
	// Relation is <, <=, > or >=.
	Relation string
	// The right side is Factor times Right, or Factor alone if Right has no metric.
	Factor float64
	Right  Quantity
}

var testForm = regexp.MustCompile(`^([^<>\[]*(?:\[[^\]]*\])?)\s*([<>]=?)\s*(?:([0-9.]+)\s*(?:$|\*))?(.*)$`)

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Test) UnmarshalText(text []byte) error {
	match := testForm.FindStringSubmatch(strings.TrimSpace(string(text)))
	if match == nil || match[3]+match[4] == "" {
		return fmt.Errorf("cannot read %q; write an inequality, such as outage_ms[servers=3] < 0.5 * outage_ms[servers=7], or errors <= 0", text)
	}
	factor, err := strconv.ParseFloat(cmp.Or(match[3], "1"), 64)
	if err != nil {
		return fmt.Errorf("%q is no number", match[3])
	}
	*t = Test{Relation: match[2], Factor: factor}
	if match[4] != "" {
		err = t.Right.UnmarshalText([]byte(match[4]))
	}
	return cmp.Or(t.Left.UnmarshalText([]byte(match[1])), err)
}

// MarshalText implements encoding.TextMarshaler.
func (t Test) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

func (t Test) String() string {
	return fmt.Sprintf("%s %s %s", t.Left, t.Relation, t.rightSide(t.Right.String()))
}

func (t Test) rightSide(right string) string {
	factor := strconv.FormatFloat(t.Factor, 'f', -1, 64)
	switch {
	case t.Right.Metric == "":
		return factor
	case t.Factor == 1:
		return right
	}
	return factor + " * " + right
}

// pair is the variants on the two sides of a test, for one setting of the keys that it does not name.
type pair struct{ left, right Variant }

func (t Test) pairs(variants []Variant) ([]pair, error) {
	rest := func(v Variant) string {
		return Name(slices.DeleteFunc(slices.Clone(v.Labels), func(l Label) bool { return t.Left.names(l.Key) || t.Right.names(l.Key) }))
	}
	right := t.Right
	if right.Metric == "" {
		right = t.Left
	}
	var sides [2][]Variant
	for i, q := range []Quantity{t.Left, right} {
		sides[i] = slices.DeleteFunc(slices.Clone(variants), func(v Variant) bool { return !q.Selects(v.Labels) })
		if len(sides[i]) == 0 {
			return nil, fmt.Errorf("no variant has %s", joinLabels(q.Where, ", "))
		}
		for j, v := range sides[i] {
			// One trial in two pairs would count twice.
			if k := slices.IndexFunc(sides[i][:j], func(other Variant) bool { return rest(other) == rest(v) }); k >= 0 {
				return nil, fmt.Errorf("%s is both %s and %s; name the same keys on both sides", q, sides[i][k].Name, v.Name)
			}
		}
	}
	var pairs []pair
	for _, left := range sides[0] {
		if i := slices.IndexFunc(sides[1], func(v Variant) bool { return rest(v) == rest(left) }); i >= 0 {
			pairs = append(pairs, pair{left, sides[1][i]})
		}
	}
	if len(pairs) == 0 {
		return nil, fmt.Errorf("no variants of %s and %s agree in their other keys", t.Left, t.Right)
	}
	return pairs, nil
}

// Check reports why these variants could never decide t.
func (t Test) Check(variants []Variant) error {
	_, err := t.pairs(variants)
	return err
}

// values returns both sides of t for each repeat of each pair. The right is 1 if it is only a number.
func (r *Run) values(t Test, pairs []pair) (left, right []float64) {
	for _, p := range pairs {
		for above, below := range paired(r.Counted(p.left.Name), r.Counted(p.right.Name)) {
			a, hasLeft := above.Metrics[t.Left.Metric]
			b, hasRight := below.Metrics[t.Right.Metric]
			if t.Right.Metric == "" {
				b, hasRight = 1, true
			}
			if hasLeft && hasRight {
				left, right = append(left, a), append(right, b)
			}
		}
	}
	return left, right
}

const tooFewPairs = "It takes six pairs of trials for an interval of 95%."

// decide takes the difference of the two sides within each repeat, so that a
// drift of the machine cancels out. The verdict is where the interval of its median lies.
func (r *Run) decide(t Test, variants []Variant) (verdict Verdict, measured, reason string) {
	pairs, err := t.pairs(variants)
	if err != nil {
		return Inconclusive, "", fmt.Sprintf("In this run %v.", err)
	}
	left, right := r.values(t, pairs)
	if len(left) == 0 {
		if skipped := cmp.Or(pairs[0].left.Skipped, pairs[0].right.Skipped); skipped != "" {
			return Inconclusive, "", fmt.Sprintf("Not run: %s.", skipped)
		}
		return Inconclusive, "", "No complete trial measured it."
	}
	differences := make([]float64, len(left))
	for i := range left {
		differences[i] = left[i] - t.Factor*right[i]
	}
	d := Summarize(differences)
	measured = fmt.Sprintf("%s %s %s? Difference %s, n = %d",
		t.Left.Metric.WithUnit(Summarize(left).Median), t.Relation, t.rightSide(t.Right.Metric.WithUnit(Summarize(right).Median)), d, d.N)
	switch atLow, atHigh := t.metBy(d.Low), t.metBy(d.High); {
	case d.Confidence < Confidence:
		return Inconclusive, measured, tooFewPairs
	case atLow && atHigh:
		return Holds, measured, ""
	case !atLow && !atHigh:
		return Fails, measured, ""
	}
	return Inconclusive, measured, "The interval of the difference includes zero."
}

func (t Test) metBy(difference float64) bool {
	if difference == 0 {
		return strings.HasSuffix(t.Relation, "=")
	}
	return difference > 0 == strings.HasPrefix(t.Relation, ">")
}

// claims tests each statement, apart for each target and each overlaid run, whose trials must not be pooled.
func (r *Run) claims() []Claim {
	claims := []Claim{}
	for _, s := range r.Analysis.Claims {
		apart := func(l Label) bool {
			return (l.Key == TargetKey || l.Key == RunKey) && !slices.ContainsFunc(s.Tests, func(t Test) bool { return t.Left.names(l.Key) })
		}
		for labels, variants := range Groups(r.Variants, apart) {
			claim := r.test(s, variants)
			if len(labels) > 0 {
				claim.Name += " (" + Name(labels) + ")"
			}
			claims = append(claims, claim)
		}
	}
	return claims
}

func (r *Run) test(s Statement, variants []Variant) Claim {
	claim := Claim{Name: s.Name, Verdict: Holds, Paper: s.Paper}
	for _, t := range s.Tests {
		verdict, measured, reason := r.decide(t, variants)
		if measured != "" {
			claim.Measured = append(claim.Measured, measured)
		}
		if verdict == Fails || claim.Verdict == Holds {
			claim.Verdict, claim.Reason = verdict, reason
		}
	}
	if len(claim.Measured) == 0 {
		return claim
	}
	if s.ManyMachines && r.SharedMachine() && !limitedByLinks(s, variants) {
		claim.Verdict, claim.Reason = Inconclusive, "It needs a machine for each server, or links that set the pace. Here they shared one."
	}
	if claim.Verdict != Holds && claim.Reason != tooFewPairs {
		claim.Reason = strings.TrimSpace(claim.Reason + " " + s.Otherwise)
	}
	return claim
}

// limitedByLinks reports whether links set the pace on one side or both of each comparison, as they may between namespaces.
func limitedByLinks(s Statement, variants []Variant) bool {
	limited := func(v Variant) bool { return v.Metrics[LinkUse].Median >= SaturatedPercent }
	return !slices.ContainsFunc(s.Tests, func(t Test) bool {
		pairs, _ := t.pairs(variants) // Without pairs, the test is inconclusive already.
		return slices.ContainsFunc(pairs, func(p pair) bool { return !limited(p.left) && !limited(p.right) })
	})
}
