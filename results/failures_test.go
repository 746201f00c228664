package results

import (
	"fmt"
	"strings"
	"testing"

	"zklab/internal/results/record"
	"zklab/internal/wire"
)

func TestEveryKindOfErrorHasACause(t *testing.T) {
	kinds := []string{"Unanswered", "Unsent"}
	for code := wire.Code(-1); code > -1000; code-- {
		if !strings.HasPrefix(code.Error(), "code(") {
			kinds = append(kinds, code.Error())
		}
	}
	for _, kind := range kinds {
		if !record.IsErrorKind(kind) {
			t.Errorf("%s has none", kind)
		}
	}
}

func TestAFailingLoadShowsThoughTheMedianIsZero(t *testing.T) {
	run := newRun(t, "a")
	run.Analysis.Claims = []Statement{statement(t, "errors <= 0"), statement(t, "ops_per_s > 50")}
	finishTrial(t, run, 1, map[string]int64{"Unimplemented": 100})
	for repeat := 2; repeat <= 10; repeat++ {
		finishTrial(t, run, repeat, nil)
	}
	must(t, run.Finish(Complete, nil))
	run = open(t, run.Dir)
	text := strings.Join(strings.Fields(fmt.Sprint(run.Tables(), run.Warnings())), " ")
	for _, want := range []string{
		"Unimplemented 1 of 10 200 9.09%", "extendedTypesEnabled=true", "50% of the requests failed in 1 of 10 trials",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in %s", want, text)
		}
	}
	if !run.HasFailingLoad() || run.Claims[0].Verdict != Fails || run.Claims[1].Verdict != Inconclusive {
		t.Errorf("got %+v", run.Claims)
	}
}
