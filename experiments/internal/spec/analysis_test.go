package spec

import (
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/experiments/internal/timeline"
)

const claimed = `
vary: {servers: [3, 5], load.reads: [0%, 100%]}
duration: 10s
timeline: [{at: 25%, replace: follower, with: 9, then: stop}, {at: 50%, load: {mix: {SETDATA: 1}}}]
scale:
  paper: {duration: 2m, vary: {load.reads: [0%, 50%, 100%]}}
claims:
  - {name: a, test: "ops_per_s[servers=3] > 1.5*ops_per_s[servers=5]", needs: many machines}
  - name: b
    test: ["errors <= 0", "event_1_outage_ms[reads=0%] < 5"]
published:
  ops_per_s[servers=3, reads=50%]: 87k
figures:
  - {name: f, x: reads, y: ops_per_s}
  - {name: g, y: {median: event_1_batch_before_ms, tail: event_1_batch_behind_ms}}
`

func TestScaleReplacesKeysAndAxes(t *testing.T) {
	for scale, want := range map[Scale]struct {
		variants int
		at       time.Duration
	}{Laptop: {4, 2500 * time.Millisecond}, Paper: {6, 30 * time.Second}} {
		e, err := Parse("f.yaml", claimed, scale, Preferred, nil)
		if err != nil {
			t.Fatal(err)
		}
		if at := e.Variants[0].Timeline[0].At; len(e.Variants) != want.variants || at != want.at {
			t.Errorf("%s: %d variants, and an event at %s", scale, len(e.Variants), at)
		}
		if again, err := Parse("f.yaml", e.String(), Laptop, Preferred, nil); err != nil || again.String() != e.String() {
			t.Errorf("%s: %v from\n%s", scale, err, e)
		}
	}
}

func TestNarrowedRunKeepsItsClaimsAndStillReadsBack(t *testing.T) {
	e := mustParse(t, claimed, "servers=3")
	if again := mustParse(t, e.String()); len(e.Analysis.Claims) != 2 || len(again.Analysis.Claims) != 1 {
		t.Errorf("%d claims, and %d from the resolved file", len(e.Analysis.Claims), len(again.Analysis.Claims))
	}
	if _, err := parse(claimed, "load.writes=30%"); err == nil || !strings.Contains(err.Error(), "varies load.reads") {
		t.Errorf("got %v", err)
	}
}

func TestMistakesInWorkloadsAndAnalyses(t *testing.T) {
	claim := func(test string) string { return "vary: {servers: [3, 5]}\nclaims: [{name: a, test: '" + test + "'}]" }
	event := func(text string) string { return "timeline: [{at: 1s, " + text + "}]" }
	for text, want := range map[string]string{
		claim("ops_per_s"):                               "f.yaml:2: test: cannot read",
		claim("ops_per_sec > 1"):                         "did you mean ops_per_s?",
		claim("event_1_outage > 1"):                      "there is no metric event_1_outage",
		claim("errors[servers=4] < 1"):                   "f.yaml:2: claim \"a\": no variant has servers=4",
		claim("errors[servers=3] < errors"):              "name the same keys on both sides",
		"claims: [{test: errors < 1}]":                   "needs a name and a test",
		"claims: [{nam: a}]":                             "did you mean name?",
		"published: {'errors[size=1]': 1}":               `"size" is not in the variants' names`,
		"figures: [{name: a, x: time, y: througput}]":    "did you mean throughput?",
		"figures: [{name: a, x: size, y: errors}]":       `"size" is not in the variants' names`,
		"figures: [{name: a, y: {a: errors, b: cpu_s}}]": "cannot share an axis",
		"scale: {papr: {}}":                              "did you mean paper?",
		"scale:\n  paper: {duration: 5}":                 "f.yaml:2: duration: 5 has no unit",
		"suite: [demo]\nservers: 3":                      "f.yaml:2: a suite only lists",

		"load: {writes: 1%, mix: {getData: 1}}":                  "load.writes is already set",
		"load.mix: {getDta: 1}":                                  "did you mean getData?",
		"load.mix: {getData: 0}":                                 "a weight over 0",
		"load: {mix: {sync: 1}, driver: go-zookeeper}":           "only getData and setData",
		"\nload.keys: zipf":                                      "f.yaml:2: load: uniform and zipf keys choose among a preloaded tree",
		"load.keys: uniform:2":                                   "zipf with its exponent",
		"load: {workload: lock, rate: 5}":                        "takes no rate",
		"load: {workload: rendezvous, clients: 1}":               "needs more than 1 clients",
		"load: {workload: broadcast, outstanding: 5000}":         "at most 4 MiB",
		"load.rounds: 5":                                         "rounds are for a recipe",
		"load.balance: hash":                                     "hash:K",
		"load: {balance: baseline, servers: leader}":             "remove one of the two",
		event("load: {rate: 5}"):                                 "give it a rate from the start",
		event("load: {clients: 5}"):                              "unknown key",
		event("replace: 1"):                                      "replace and with go together",
		event("kill: 1, then: stop"):                             "then: stop is for",
		event("remove: [1, 1]"):                                  "names a server twice",
		event("kill: 3 followers"):                               "only 2 followers are up",
		event("kill: 1, freeze: 1s"):                             "freeze is for the followers",
		"churn: 5\n" + event("kill: 1"):                          "there can be no timeline",
		"churn: 5\nservers: 1":                                   "needs a follower",
		"chaos: 1s\nservers: 2":                                  "3 servers or more",
		"chaos: 10ms":                                            "write 20ms or more",
		"cluster.replicationAlpha: 5":                            "needs replication: alpha",
		"load: {speculative: true, workload: lock}":              "the workload requests",
		event("promote: 1"):                                      "it is a voter by then",
		event("demote: [1, 2, 3]"):                               "removes the last voter",
		event("remove: 1, then: stop}, {at: 2s, pause: 1"):       "it is down by then",
		"load: {workload: lock, rounds: 5}\n" + event("kill: 1"): "may end the trial before any event",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestChaosDrawsSoundTimelines(t *testing.T) {
	for _, servers := range []string{"3", "4", "5", "7"} {
		v := mustParse(t, "chaos: 100ms\nservers: "+servers).Variants[0]
		for seed := range uint64(20) {
			drawn, err := v.TimelineOf(seed, true)
			if err == nil {
				err = drawn.Rehearse(v.Founders(), v.Servers, 0)
			}
			if err != nil || len(drawn) < 50 || len(v.Timeline) > 0 {
				t.Fatalf("seed %d on %s servers has %d events: %v", seed, servers, len(drawn), err)
			}
			again, _ := v.TimelineOf(seed, true)
			if !slices.EqualFunc(drawn, again, func(a, b timeline.Event) bool { return a.At == b.At && a.String() == b.String() }) {
				t.Fatalf("seed %d gave another timeline the second time", seed)
			}
		}
	}
}
