package experiments_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"zklab/experiments"
	"zklab/experiments/internal/spec"
	"zklab/results"
)

// A fact is written "QUANTITY VALUE", and sets that in every trial of the
// variants. With "once" before it, it does so in one trial of one of them.

// asPublished has, for each experiment, facts under which all its claims hold.
var asPublished = map[string][]string{
	"atc10-fig5": {
		"ops_per_s 15000", "ops_per_s[reads=100%] 200000",
		"ops_per_s[servers=3, reads=100%] 87000", "ops_per_s[servers=13, reads=0%] 8000",
	},
	"atc10-table1": {
		"ops_per_s[servers=3, reads=0%] 21000", "ops_per_s[servers=13, reads=0%] 8000",
		"ops_per_s[servers=3, reads=100%] 87000", "ops_per_s[servers=13, reads=100%] 460000",
	},
	"atc10-fig6": {"ops_per_s 5000", "ops_per_s[reads=100%] 40000"},
	"atc10-fig7": {"ops_per_s 40000", "ops_per_s[servers=13] 20000"},
	"atc10-fig8": {
		"event_0_ops_per_s 100", "event_1_ops_per_s 80", "event_3_ops_per_s 80", "event_11_ops_per_s 100",
		"event_5_outage_ms 200", "event_10_outage_ms 200",
	},
	"atc10-table2": {
		"rounds_per_s 2000", "rounds_per_s[servers=9] 1500",
		"rounds_per_s[clients=1] 776", "rounds_per_s[clients=1, servers=9] 711",
	},
	"atc10-table3": {"rounds_per_s 1000", "rounds_time_s 10", "rounds_time_s[clients=200] 40"},
	"atc12-fig6": {
		"event_1_outage_ms 10", "event_3_outage_ms 500", "event_5_outage_ms 10", "event_0_ops_per_s 100",
		"event_1_ops_per_s 100", "event_2_ops_per_s 100", "event_4_ops_per_s 100", "event_5_ops_per_s 100",
	},
	"atc12-fig7": {"event_2_ops_per_s 22000", "event_2_ops_per_s[removed=shut down] 32000"},
	"atc12-latency": {
		"event_1_batch_before_ms 10.8", "event_1_batch_behind_ms 10.8",
		"event_1_batch_behind_ms[reconfigMode=stalled] 15.2",
		"event_2_batch_before_ms 10.5", "event_2_batch_behind_ms 11.4",
		"event_2_batch_behind_ms[reconfigMode=stalled] 18.1",
	},
	"atc12-fig8": {
		"outage_ms 1000", "outage_ms[servers=9] 2000", "outage_ms[event=leader silent] 3000",
		"outage_ms[event=removal with hand-off] 100", "outage_ms[event=removal with hand-off, servers=9] 200",
		"outage_ms[event=hand-off with clients kept] 10", "outage_ms[event=hand-off with clients kept, servers=9] 20",
	},
	"atc12-fig9": {
		"event_1_clients_spread 0.25", "event_2_clients_spread 0.19", "event_3_clients_spread 1.49",
		"event_4_clients_spread 1.83", "event_4_clients_fewest 0",
	},
	"atc12-fig10": {
		"event_4_clients_spread 2.61", "event_4_clients_spread[balance=hash:5] 1.3",
		"event_4_clients_spread[balance=hash:20] 0.7",
	},
	"atc12-fig11": {
		"event_1_clients_spread 0.25", "event_2_clients_spread 0.19", "event_3_clients_spread 0.25",
		"event_4_clients_spread 0.27", "clients_moved 848",
	},
	"protocols-steady": {
		"ops_per_s 50000", "ops_per_s[engine=alpha 1] 600",
		"ops_per_s[engine=alpha 10] 5000", "ops_per_s[engine=alpha 100] 25000",
	},
	"protocols-churn": {
		"changes_per_s[churn=10] 10", "changes_per_s[churn=25] 25", "ops_per_s 10000",
		"ops_per_s[engine=zab stalled] 7000", "ops_per_s[engine=alpha 10] 2000", "ops_per_s[engine=alpha 20000] 3000",
	},
	"protocols-frozen": {
		"errors 0", "rollbacks 0", "event_1_frozen_writes 0", "latency_max_ms 1000",
		"speculated 2000", "validated 2000", "speculative_p50_ms 3", "validated_p50_ms 500",
	},
	"slow-disk": {
		"errors 0", "event_1_latency_p50_ms 8", "event_3_latency_p50_ms 8", "event_3_latency_p99_ms 190",
	},
	"toggles-handoff":  {"outage_ms 60", "outage_ms[leaderHandoff=election] 80"},
	"toggles-reconfig": {"event_1_batch_behind_ms 25", "event_1_batch_behind_ms[reconfigMode=stalled] 45"},
}

// counterexamples has the start of each claim's name, and then facts of which any one must keep it
// from holding. A semicolon joins facts, where the two scales have different variants.
var counterexamples = [][]string{
	{"atc10-fig5: Reads are faster", "once ops_per_s[reads=100%] 100"},
	{"atc10-table1: Reads scale", "ops_per_s[reads=100%] 87000"},
	{"atc10-table1: More servers slow", "ops_per_s[reads=0%] 15000"},
	{"atc10-fig6: Reads are faster", "once ops_per_s[reads=100%] 100"},
	{"atc10-fig7: The broadcast slows", "ops_per_s 40000"},
	{"atc10-fig8: Throughput stays", "event_1_ops_per_s 40", "event_3_ops_per_s 40"},
	{"atc10-fig8: A new leader", "once event_5_outage_ms 1500", "once event_10_outage_ms 1500"},
	{"atc10-fig8: Throughput returns", "event_11_ops_per_s 60"},
	{"atc10-table2: More workers", "once rounds_per_s[clients=20] 500"},
	{"atc10-table2: More servers", "rounds_per_s[servers=9, clients=20] 3000"},
	{
		"atc10-table3: Time grows",
		"rounds_per_s[clients=50, rounds=32] 100; rounds_per_s[clients=50, rounds=1600] 100",
	},
	{
		"atc10-table3: Four times",
		"rounds_time_s[clients=200] 160",
		"rounds_time_s[clients=200, rounds=4] 10; rounds_time_s[clients=200, rounds=200] 10",
	},
	{"atc10: Reads are slower", "ops_per_s[experiment=atc10-fig6, servers=3, reads=100%] 90000"},
	{"atc10: Writes too", "ops_per_s[experiment=atc10-fig6, servers=13, reads=0%] 9000"},
	{"atc10: The broadcast alone", "ops_per_s[experiment=atc10-fig7, servers=5] 9000"},
	{"atc12-fig6: Removing the leader", "event_1_outage_ms[writes=15%] 600", "event_5_outage_ms 600"},
	{
		"atc12-fig6: Removing a follower",
		"event_1_ops_per_s[writes=15%] 50",
		"event_1_ops_per_s 150",
		"event_5_ops_per_s 50",
	},
	{"atc12-fig6: Throughput returns", "event_4_ops_per_s[writes=100%] 50"},
	{"atc12-fig7: Shutting", "event_2_ops_per_s 22000"},
	{"atc12-latency: Stalling raises the latency of the batch behind a removal", "event_1_batch_behind_ms 10.8"},
	{"atc12-latency: Stalling raises the latency of the batch behind an addition", "event_2_batch_behind_ms 11.4"},
	{"atc12-latency: A pipelined change", "event_1_batch_behind_ms 15", "event_2_batch_behind_ms 15"},
	{"atc12-fig8: A hand-off recovers", "outage_ms[event=removal with hand-off, servers=5] 1100"},
	{"atc12-fig8: Recovery takes longer", "outage_ms[event=leader crash] 1000"},
	{"atc12-fig8: A silent leader", "outage_ms[event=leader silent, servers=5] 900"},
	{"atc12-fig8: Keeping", "outage_ms[event=hand-off with clients kept, servers=7] 110"},
	{"atc12-fig9: The baseline stays", "event_2_clients_spread 0.52"},
	{"atc12-fig9: The baseline leaves", "event_3_clients_spread 0.3", "once event_4_clients_fewest 111"},
	{"atc12-fig10: More points", "event_4_clients_spread 1", "event_4_clients_spread[balance=hash:5] 3"},
	{"atc12-fig10: Even 20 points", "event_4_clients_spread 0.31", "event_4_clients_spread 0.49"},
	{"atc12-fig11: Probabilistic stays", "event_3_clients_spread 0.51"},
	{"atc12-fig11: It moves", "clients_moved 0", "clients_moved 1000"},
	{"atc12: Probabilistic balances", "event_4_clients_spread[experiment=atc12-fig11] 2"},
	{"protocols-steady: A small alpha", "ops_per_s 50000"},
	{"protocols-steady: FRAPPÉ's pipeline", "ops_per_s[engine=frappe] 25000"},
	{"protocols-steady: Paxos", "ops_per_s[engine=frappe] 30000", "ops_per_s[engine=alpha 1000] 30000"},
	{"protocols-churn: Stalling", "ops_per_s 10000", "once changes_per_s[engine=zab pipelined, churn=25] 15"},
	{"protocols-churn: A large alpha", "ops_per_s 10000", "changes_per_s[engine=alpha 200] 5"},
	{"protocols-churn: FRAPPÉ beats", "ops_per_s[engine=frappe] 2500", "changes_per_s[engine=frappe] 5"},
	{"protocols-churn: Pipelined Zab", "ops_per_s[churn=0] 30000", "changes_per_s 0"},
	{"protocols-frozen: FRAPPÉ keeps", "once speculated[engine=frappe] 0", "speculative_p50_ms 400"},
	{"protocols-frozen: No engine", "once event_1_frozen_writes[engine=alpha 100] 1"},
	{
		"protocols-frozen: All that FRAPPÉ",
		"once rollbacks[engine=frappe] 1",
		"once validated[engine=frappe] 1999",
		"speculated 0",
	},
	{"protocols-frozen: No request fails", "once errors[engine=zab stalled] 1"},
	{"slow-disk: The other two servers commit without a leader", "event_1_latency_p50_ms 150"},
	{"slow-disk: The other two servers commit without a follower", "event_3_latency_p50_ms 150"},
	{"slow-disk: The clients of the slow follower", "event_3_latency_p99_ms 12"},
	{"slow-disk: No request fails", "once errors 1"},
	{"toggles-handoff: A hand-off", "outage_ms 60", "outage_ms[leaderHandoff=designated, rtt=40ms] 90"},
	{
		"toggles-reconfig: Stalling",
		"event_1_batch_behind_ms 25",
		"event_1_batch_behind_ms[reconfigMode=pipelined, sync=1ms, rtt=1ms] 50",
	},
}

// imagine returns a run of a built-in experiment or suite, with the facts as published and then some more.
func imagine(t *testing.T, name string, scale spec.Scale, more []string) *results.Run {
	t.Helper()
	source, err := experiments.Source(name)
	if err != nil {
		t.Fatal(err)
	}
	e, err := spec.Parse(name, source, scale, spec.Preferred, nil)
	if err != nil {
		t.Fatal(err)
	}
	run := &results.Run{Summary: results.Summary{Experiment: name, Status: results.Complete, Analysis: e.Analysis}}
	for _, part := range e.Suite {
		run.Parts = append(run.Parts, imagine(t, part.Name, scale, more))
	}
	run.Variants = e.Labelled()
	for _, v := range run.Variants {
		for i := range e.Repeats {
			trial := results.Trial{Variant: v.Name, Repeat: i + 1, Status: results.Complete}
			trial.Metrics = map[results.Metric]float64{}
			run.Trials = append(run.Trials, trial)
		}
	}
	for _, fact := range slices.Concat(asPublished[name], more) {
		establish(t, run, fact)
	}
	return run
}

func establish(t *testing.T, run *results.Run, fact string) {
	t.Helper()
	fact, once := strings.CutPrefix(fact, "once ")
	space := strings.LastIndex(fact, " ")
	var q results.Quantity
	value, err := strconv.ParseFloat(fact[space+1:], 64)
	if err != nil || q.UnmarshalText([]byte(fact[:space])) != nil {
		t.Fatalf("cannot read %q", fact)
	}
	for _, v := range run.Variants {
		if !q.Selects(v.Within(results.Label{Key: results.ExperimentKey, Value: run.Experiment}).Labels) {
			continue
		}
		for _, trial := range run.Counted(v.Name) {
			trial.Metrics[q.Metric] = value
			if once {
				return
			}
		}
	}
}

// judge returns the verdict on one of a run's own claims. An overlay of one run tests them without a folder.
func judge(t *testing.T, run *results.Run, s results.Statement) results.Claim {
	t.Helper()
	run.Analysis.Claims = []results.Statement{s}
	judged, err := results.Overlay(t.TempDir(), []*results.Run{run})
	if err != nil {
		t.Fatal(err)
	}
	return judged.Claims[len(judged.Claims)-1]
}

func TestEveryBuiltinClaimCanHoldAndCanFail(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads each experiment many times")
	}
	builtins, err := experiments.Builtins()
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range builtins {
		for _, scale := range []spec.Scale{spec.Laptop, spec.Paper} {
			for _, s := range imagine(t, b.Name, scale, nil).Analysis.Claims {
				tryClaim(t, b.Name, scale, s)
			}
		}
	}
}

func tryClaim(t *testing.T, name string, scale spec.Scale, s results.Statement) {
	t.Helper()
	if claim := judge(t, imagine(t, name, scale, nil), s); claim.Verdict != results.Holds {
		t.Errorf("%s, %s scale, as published: %+v", name, scale, claim)
	}
	tried := false
	for _, entry := range counterexamples {
		start, facts := entry[0], entry[1:]
		if !strings.HasPrefix(name+": "+s.Name, start) {
			continue
		}
		tried = true
		for _, fact := range facts {
			claim := judge(t, imagine(t, name, scale, strings.Split(fact, "; ")), s)
			if claim.Verdict == results.Holds {
				t.Errorf("%s, %s scale, with %s: %+v", name, scale, fact, claim)
			}
		}
	}
	if !tried {
		t.Errorf("%s: %q has no counterexample", name, s.Name)
	}
}
