package results

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestEveryTrialAndEveryVariant(t *testing.T) {
	ones := func(n int, more ...float64) []float64 { return append(slices.Repeat([]float64{1}, n), more...) }
	run := measuredRun(map[string][]float64{
		"a1": ones(30), "a2": ones(9, 7), "b1": ones(40), "b2": {9, 9, 9, 9, 9, 9},
	})
	for text, want := range map[string]string{
		"x[side=a] < 5":                            "holds [1 ms < 5? Difference -4, n = 40, unmet in 1]",
		"x[side=a] < 5 in every variant":           "holds",
		"x[side=a] < 5 in every trial":             "fails [At worst, 7 ms < 5? Met in 39 of 40 trials]",
		"x[side=a] < 8 In Every Trial":             "holds",
		"x[side=a] > 1 in every trial":             "fails [At worst, 1 ms > 1? Met in 1 of 40",
		"x[side=b] < 5":                            "inconclusive [1 ms < 5? Difference -4, n = 46, unmet in 6] All 6",
		"x[side=b] < 5 in every variant":           "fails [9 ms < 5? Difference 4, n = 6, in the worst of 2 variants",
		"x[side=a] <= x[side=b] in every trial":    "holds",
		"x[side=a] < 2 * x[side=b] in every trial": "holds",
	} {
		s := statement(t, text)
		claim := judge(run, s)
		if got := fmt.Sprint(claim.Verdict, " ", claim.Measured, " ", claim.Reason); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
		if again := statement(t, s.Tests[0].String()); !reflect.DeepEqual(again.Tests, s.Tests) {
			t.Errorf("%s is stored as %s", text, s.Tests[0])
		}
	}
	err := new(Test).UnmarshalText([]byte("errors <= 0 in each trial"))
	if !strings.Contains(fmt.Sprint(err), "write in every trial") {
		t.Errorf("got %v", err)
	}
}

func TestEveryMeansThatNoneIsLeftOut(t *testing.T) {
	run := measuredRun(map[string][]float64{"a1": {1, 1, 1, 1, 1, 1}, "b1": {1, 1}})
	run.Variants[1].Skipped = "the target cannot"
	for _, text := range []string{
		"x[side=a] < 5 in every trial", "x[side=a] < 5 in every variant",
		"x[size=1] < 5 in every variant", "x[side=b, size=1] < 5 in every trial",
	} {
		if claim := judge(run, statement(t, text)); claim.Verdict != Inconclusive {
			t.Errorf("%s: %+v", text, claim)
		}
	}
}

func TestAClaimIsInconclusiveWithoutWhatItIsGiven(t *testing.T) {
	run := measuredRun(map[string][]float64{"a1": {1, 1, 1, 1, 1, 1}, "b1": {3, 3, 2}})
	for _, c := range []struct {
		test, given string
		want        Verdict
	}{
		{"< 2", "> 1", Holds}, {"> 2", "> 1", Fails}, {"< 2", "> 2", Inconclusive}, {"> 2", "> 2", Inconclusive},
	} {
		s := statement(t, "x[side=a, size=1] "+c.test)
		s.Given = statement(t, "x[side=b, size=1] "+c.given).Tests
		if claim := judge(run, s); claim.Verdict != c.want {
			t.Errorf("%+v: %+v", c, claim)
		}
	}
}
