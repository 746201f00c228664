package spec

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// parse reads text as f.yaml, with overrides written as KEY=VALUE, and checks its timelines.
func parse(text string, sets ...string) (*Experiment, error) {
	overrides := []Override{{Flag: "--seed", Key: "seed", Value: "1"}}
	for _, set := range sets {
		key, value, _ := strings.Cut(set, "=")
		overrides = append(overrides, Override{Flag: "--set", Key: key, Value: value})
	}
	e, err := Parse("f.yaml", text, Laptop, Preferred, overrides)
	if err != nil {
		return nil, err
	}
	for _, v := range e.Variants {
		if err := v.Timeline.Rehearse(v.Founders(), v.Servers, v.Down); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func mustParse(t *testing.T, text string, sets ...string) *Experiment {
	t.Helper()
	e, err := parse(text, sets...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestValuesAsPeopleTypeThem(t *testing.T) {
	for clean, typed := range map[string][]string{
		"load.writes: 30%":       {"load.writes: 30 %", "load: {writes: '30.0%'}", "Load:\n\u00a0 WRITES:\u00a030\u00a0%  "},
		"load.size: 1KiB":        {"load.size: 1KB", "load.size: 1 KiB", "load.size: 1024", "load.size: 1,024 bytes", "load.size: 1k"},
		"duration: 1m30s":        {"duration: 90 s", "duration: 1.5 min", "duration: 1 minute 30 Seconds", "duration: 90000 msec"},
		"load.rate: 5000":        {"load.rate: 5k", "load.rate: 5,000/s", "load.rate: 5_000 ops/s"},
		"cluster.forceSync: no":  {"cluster.forcesync: False", "cluster: {zookeeper.forceSync: off}"},
		"target: apache":         {"target: Apache", "---\ntarget: \"apache\" # a remark\n"},
		"load: {size: 2KiB}":     {"load: {<<: {size: 1B}, size: 2KiB}", "load: {<<: {size: 2KiB}}"},
		"warmup: 10s":            {"duration: &d 10s\nwarmup: *d"},
		"vary: {servers: [3]}":   {"vary: {Servers: 3}"},
		"vary: {duration: [1m]}": {"vary: {duration: [60 s]}"},
	} {
		want := mustParse(t, clean).String()
		for _, text := range typed {
			if got := mustParse(t, text).String(); got != want {
				t.Errorf("%q gives\n%s\nwant\n%s", text, got, want)
			}
		}
	}
	v := mustParse(t, "load: {size: 1KB, writes: 0.5%, rate: 2.5k}\nduration: 1m30s").Variants[0]
	if v.Load.Size != 1024 || v.Load.Mix["setData"] != 0.005 || v.Load.Rate != 2500 || v.Duration != 90*time.Second {
		t.Errorf("got %+v", v)
	}
}

func TestMistakesNameTheirLineAndFix(t *testing.T) {
	events := func(list ...string) string { return "timeline:\n  - {" + strings.Join(list, "}\n  - {") + "}" }
	for text, want := range map[string]string{
		"":                               "f.yaml:1: an experiment is a list of KEY: VALUE lines",
		"servers: 3\nduraton: 5s":        `f.yaml:2: unknown key "duraton"; did you mean duration?`,
		"load:\nclients: 5":              "f.yaml:2: unknown key \"clients\"; did you mean load.clients? If so, check the indentation",
		"leaderHandoff: election":        "did you mean cluster.leaderHandoff?",
		"load: {pace: 5000}":             "did you mean load.rate?",
		"load: {throughput: 1}":          "write one of load.workload, load.clients,",
		"load: 5":                        "load takes keys with values",
		"load: {clients: 5\nservers: 3":  "this is not valid YAML",
		"servers:":                       "servers needs a value",
		"servers: [3, 5]":                "list them under vary",
		"servers: 0":                     "write a whole number from 1 to 99",
		"servers: 3\nSERVERS: 5":         "f.yaml:2: servers is already set at f.yaml:1",
		"servers: 3\n---\nservers: 5":    "f.yaml:3: a second document",
		"duration: 30":                   "write 30s for seconds",
		"duration: 3 days":               "write a time such as",
		"duration: 1,5s":                 "write a time such as",
		"duration: -1s":                  "out of range",
		"duration: 1h\ninterval: 10ms":   "f.yaml:2: interval: this makes more than the limit",
		"load: {writes: 1}":              "write 100% or 1%",
		"load: {writes: 30}":             "write 30%",
		"load: {writes: 101%}":           "out of range",
		"load: {writes: NaN}":            "cannot read",
		"load: {size: 1 KG}":             "write a size such as",
		"\nload: {size: 999MiB}":         "f.yaml:2: load.size: size is",
		"load: {clients: 1.000}":         "ambiguous",
		"vary:\n  load.rate: [1,000]":    "f.yaml:2: load.rate: \"000\" is ambiguous",
		"name: \"a\\x1b[2J\"":            "control characters",
		"cluster: {reconfigMode: stall}": "did you mean stalled?",
		"cluster: {leaderHandof: x}":     "did you mean cluster.leaderHandoff?",
		"cluster: {tickTime: 2s}":        "write a whole number",
		"cluster: {dataDir: /x}":         "the runner's to set",
		"cluster: {Server.9: x}":         "the runner's to set",
		"cluster: {tickTime=5}":          "f.yaml:1: ",
		"cluster: {reconfigMode: stalled, reconfigCascading: yes}": "needs reconfigMode: pipelined",
		"servers: 1\nload.servers: followers":                      "f.yaml:2: load.servers: one server has no followers",

		"vary: {servers: []}":                        "nothing to try",
		"vary: {load.size: [1KB, 1024]}":             "has 1KiB twice",
		"vary: {repeats: [1, 2]}":                    "cannot vary",
		"vary: {load: {writes: [1%, 2%]}}":           "write its full name",
		"vary: {timeline: [[], []]}":                 "need names",
		"vary: {servers: [3], x: {a: {servers: 5}}}": "servers also varies at f.yaml:1",

		events("at: 10s, kill: 1"):                                           "f.yaml:2: the event at 10s is past the end",
		events("at: 2s, kill: 1", "at: 1s, kill: 2"):                         "f.yaml:3: the event at 1s follows one at 2s",
		events("at: 1s, kil: 1"):                                             "did you mean kill?",
		events("kill: 1"):                                                    "needs a time and an action",
		events("at: 1s, kill: 1, stop: 2"):                                   "does one thing",
		events("at: 1s, kill: 4"):                                            "no such server",
		events("at: 1s, add: 100"):                                           "a new id up to 99",
		events("at: 1s, kill: laeder"):                                       "did you mean leader?",
		events("at: 1s, kill: 1, as: leader"):                                "is taken",
		events("at: 1s, kill: 1, as: =cmd"):                                  "no name for a server",
		events("at: 1s, add: follower"):                                      "cannot add a server that is serving",
		events("at: 1s, add: 2"):                                             "it is a member by then",
		events("at: 1s, resume: 2"):                                          "not paused",
		events("at: 1s, kill: 2, as: x", "at: 2s, stop: x"):                  "f.yaml:3: stop x: it is down by then",
		events("at: 1s, kill: 1", "at: 2s, remove: 2"):                       "which is no quorum",
		events("at: 1s, kill: 1", "at: 1s, kill: 2", "at: 2s, kill: leader"): "nobody leads",
		events("at: 1s, remove: 1", "at: 2s, remove: follower", "at: 3s, remove: leader"): "f.yaml:4: remove leader: this removes the last voter",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 9))
	}
	for text, want := range map[string]string{
		strings.Repeat("# remark\n", 8000):  "limit of 64 KiB",
		"a: " + strings.Repeat("[", 60_000): "nested deeper",
		strings.Repeat("- ", 30_000):        "nested deeper",
		strings.Repeat("k", 300) + ": 1":    "a key is over the limit",
		laughs:                              "aliases expand",
		"a: &a [*a]":                        "has no anchor",
		"vary: {servers: [1,2,3,4,5,6,7], load.clients: [1,2,3,4,5,6,7], load.size: [1,2,3,4,5,6,7]}": "limit of 256 variants",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %.200v, want %s", text, err, want)
		}
	}
}

const varied = `
servers: 3
vary:
  work:
    reads: {load.writes: 0%}
    big: {load: {writes: 100%, clients: 250}, timeline: [{at: 1s, kill: leader}]}
  cluster.leaderHandoff: [designated, election]
`

func TestVaryAndOverrides(t *testing.T) {
	for sets, want := range map[string][]string{
		"": {
			"work=reads/leaderHandoff=designated 10", "work=reads/leaderHandoff=election 10",
			"work=big/leaderHandoff=designated 250", "work=big/leaderHandoff=election 250",
		},
		"work=big cluster.leaderHandoff=election":           {"work=big/leaderHandoff=election 250"},
		"cluster={leaderHandoff:\telection} load.clients=7": {"work=reads/leaderHandoff=election 7", "work=big/leaderHandoff=election 7"},
		"work=big cluster.leaderHandoff=election load.clients=[1,2]": {
			"work=big/leaderHandoff=election/clients=1 1", "work=big/leaderHandoff=election/clients=2 2",
		},
	} {
		e := mustParse(t, varied, strings.FieldsFunc(sets, func(r rune) bool { return r == ' ' })...)
		for _, e := range []*Experiment{e, mustParse(t, e.String())} {
			var got []string
			for _, v := range e.Variants {
				got = append(got, fmt.Sprint(v.Name(), " ", v.Load.Clients))
			}
			if !slices.Equal(got, want) {
				t.Errorf("with %q:\n got %q\nwant %q", sets, got, want)
			}
		}
	}
	if _, err := parse(varied, "work=raeds"); err == nil || !strings.Contains(err.Error(), "did you mean reads?") {
		t.Errorf("got %v", err)
	}
}

func TestDerivedSettings(t *testing.T) {
	e := mustParse(t, varied, "target=apache", "duration=10m")
	reads, big := e.Variants[0], e.Variants[3]
	if reads.Prober || !big.Prober {
		t.Error("the prober must run exactly where there are events")
	}
	if reads.Warmup != 30*time.Second || reads.Load.Interval != 2*time.Second {
		t.Errorf("warm-up %s, interval %s", reads.Warmup, reads.Load.Interval)
	}
	if reads.Skipped() != "" || !strings.Contains(big.Skipped(), "leaderHandoff=election") {
		t.Errorf("skipped: %q and %q", reads.Skipped(), big.Skipped())
	}
	if v := mustParse(t, "warmup: 1100ms\ninterval: 1s").Variants[0]; v.Warmup != 2*time.Second {
		t.Errorf("a warm-up of %s ends inside an interval", v.Warmup)
	}
}

// FuzzParse wants no panic, and a resolved file that resolves to itself.
func FuzzParse(f *testing.F) {
	f.Add(varied)
	f.Add("name: \"<b>: #x\"\ncluster: {a.b: c d}\ntimeline:\n- {at: 1s, remove: 1, as: x y}\n- {at: 2s, add: x y}")
	f.Add("load: &l {size: 1 KB}\nvary: {x: {a: {load: {<<: *l}}, b: }}")
	f.Fuzz(func(t *testing.T, text string) {
		e, err := parse(text)
		if err != nil {
			return
		}
		again, err := parse(e.String())
		if err != nil {
			t.Fatalf("%v in\n%s", err, e)
		}
		if again.String() != e.String() {
			t.Fatalf("%s\nresolves to\n%s", e, again)
		}
	})
}

func TestCasesNamedAfterAKeyTakeThatKeysFlags(t *testing.T) {
	const text = "vary: {reads: {0%: {load.reads: 0%, load.outstanding: 1}, 90%: {load.reads: 90%, load.outstanding: 9}}}"
	for set, want := range map[string]string{
		"load.reads=90%":      "reads=90%:9",
		"load.reads=[90%,0%]": "reads=90%:9 reads=0%:1",
		"load.reads=[0%,50%]": "reads=0%:100 reads=50%:100",
	} {
		var got []string
		for _, v := range mustParse(t, text, set).Variants {
			got = append(got, fmt.Sprintf("%s:%d", v.Name(), v.Load.Outstanding))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", set, got, want)
		}
	}
	_, err := parse(text, "load.writes=30%")
	if err == nil || !strings.Contains(err.Error(), "varies load.reads") {
		t.Errorf("the variants' names would lie, and the error is %v", err)
	}
}
