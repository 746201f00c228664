package claims

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"zklab/internal/metric"
	"zklab/internal/results/record"
)

// scope is what a Test is about, as the words at its end.
type scope string

const (
	typicalTrial scope = ""
	everyVariant scope = " in every variant"
	everyTrial   scope = " in every trial"
)

// Test is an inequality, written as A > B, A < 1.2 * B or A <= 5. It may
// end in "in every variant" or "in every trial".
type Test struct {
	Left Quantity
	// Relation is <, <=, > or >=.
	Relation string
	// The right side is Factor times Right, or Factor alone if Right has no metric.
	Factor float64
	Right  Quantity

	scope scope
}

var testForm = regexp.MustCompile(`^([^<>\[]*(?:\[[^\]]*\])?)\s*([<>]=?)\s*(?:([0-9.]+)\s*(?:$|\*))?(.*)$`)

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Test) UnmarshalText(text []byte) error {
	inequality, about, err := cutScope(strings.TrimSpace(string(text)))
	if err != nil {
		return err
	}
	match := testForm.FindStringSubmatch(inequality)
	if match == nil || match[3]+match[4] == "" {
		return fmt.Errorf("cannot read %q; write an inequality, "+
			"such as outage_ms[servers=3] < 0.5 * outage_ms[servers=7], or errors <= 0", text)
	}
	factor, err := strconv.ParseFloat(cmp.Or(match[3], "1"), 64)
	if err != nil {
		return fmt.Errorf("%q is no number", match[3])
	}
	*t = Test{Relation: match[2], Factor: factor, scope: about}
	if err := t.Left.UnmarshalText([]byte(match[1])); err != nil {
		return err
	}
	if match[4] == "" {
		return nil
	}
	return t.Right.UnmarshalText([]byte(match[4]))
}

var scopeForm = regexp.MustCompile(`(?i) (in|for|on) (every|each|all)\b[^\]]*$`)

func cutScope(text string) (inequality string, _ scope, _ error) {
	ending := scopeForm.FindString(text)
	about := scope(strings.ToLower(ending))
	if about != typicalTrial && about != everyVariant && about != everyTrial {
		return "", "", fmt.Errorf("a test cannot end%s; write%s or%s", ending, everyTrial, everyVariant)
	}
	return strings.TrimSuffix(text, ending), about, nil
}

// MarshalText implements encoding.TextMarshaler.
func (t Test) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

func (t Test) String() string {
	return fmt.Sprintf("%s %s %s%s", t.Left, t.Relation, t.rightSide(t.Right.String()), t.scope)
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
type pair struct{ left, right record.Variant }

func (t Test) pairs(variants []record.Variant) ([]pair, error) {
	rest := func(v record.Variant) string {
		named := func(l record.Label) bool { return t.Left.names(l.Key) || t.Right.names(l.Key) }
		return record.Name(slices.DeleteFunc(slices.Clone(v.Labels), named))
	}
	right := t.Right
	if right.Metric == "" {
		right = t.Left
	}
	var sides [2][]record.Variant
	for i, q := range []Quantity{t.Left, right} {
		sides[i] = q.among(variants)
		if len(sides[i]) == 0 {
			return nil, fmt.Errorf("no variant has %s", record.JoinLabels(q.Where, ", "))
		}
		for j, v := range sides[i] {
			// One trial in two pairs would count twice.
			k := slices.IndexFunc(sides[i][:j], func(other record.Variant) bool { return rest(other) == rest(v) })
			if k >= 0 {
				return nil, fmt.Errorf("%s is both %s and %s; name the same keys on both sides",
					q, sides[i][k].Name, v.Name)
			}
		}
	}
	var pairs []pair
	for _, left := range sides[0] {
		if i := slices.IndexFunc(sides[1], func(v record.Variant) bool { return rest(v) == rest(left) }); i >= 0 {
			pairs = append(pairs, pair{left, sides[1][i]})
		}
	}
	if len(pairs) == 0 {
		return nil, fmt.Errorf("no variants of %s and %s agree in their other keys", t.Left, t.Right)
	}
	return pairs, nil
}

// Check reports why these variants could never decide t.
func (t Test) Check(variants []record.Variant) error {
	_, err := t.pairs(variants)
	return err
}

func (t Test) metBy(difference float64) bool {
	if difference == 0 {
		return strings.HasSuffix(t.Relation, "=")
	}
	return difference < 0 == t.isUpperBound()
}

func (t Test) isUpperBound() bool { return strings.HasPrefix(t.Relation, "<") }

// inEveryTrial also holds for a bound on mishaps, such as errors <= 0, which nobody means of the median.
func (t Test) inEveryTrial() bool {
	return t.scope == everyTrial || metric.Define(t.Left.Metric).Mishap && t.Right.Metric == "" && t.isUpperBound()
}
