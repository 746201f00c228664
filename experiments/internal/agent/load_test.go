package agent

import (
	"testing"

	"zklab/internal/selfcheck"
	"zklab/loadgen"
)

func TestASelfCheckKeepsItsMeaning(t *testing.T) {
	for verdict, outcome := range map[loadgen.Verdict]selfcheck.Outcome{
		loadgen.Passed: selfcheck.Passed, loadgen.Failed: selfcheck.Failed,
		loadgen.NotRun: selfcheck.Skipped, loadgen.Inconclusive: selfcheck.Inconclusive,
	} {
		got := resultOf(loadgen.Check{Name: "a", Verdict: verdict, Detail: "b", Picture: []byte("c")})
		if got.Check != (selfcheck.Check{Name: "a", Outcome: outcome, Detail: "b"}) || string(got.Picture) != "c" {
			t.Errorf("%s became %+v", verdict, got)
		}
	}
}
