package plan

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"zklab/experiments/internal/faketarget"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/target"
	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/loadgen"
)

// library takes names, each followed by its file.
func library(files ...string) Options {
	folder := fstest.MapFS{}
	for i := 0; i < len(files); i += 2 {
		folder[files[i]+".yaml"] = &fstest.MapFile{Data: []byte(files[i+1])}
	}
	return Options{Library: Library{folder}}
}

func mustPlan(t *testing.T, name string, options Options) *Plan {
	t.Helper()
	p, err := New(t.Context(), name, options)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestRepeatsAreInterleavedAndEveryOtherRoundIsReversed(t *testing.T) {
	p := mustPlan(t, "x", library("x", "repeats: 3\nwarmup: 1s\nduration: 2s\nvary: {servers: [3, 5]}"))
	var order []int
	for _, s := range p.Steps() {
		order = append(order, s.Variant.Servers)
	}
	if fmt.Sprint(order) != "[3 5 5 3 3 5]" || p.LoadTime() != 18*time.Second {
		t.Errorf("the order is %v, in %s", order, p.LoadTime())
	}
}

// picky is a target that cannot run watchers, and ignores snapCount.
type picky struct{ *faketarget.Cluster }

func (picky) Name() target.Name { return "picky" }

func (picky) Lacks(_ target.Program, load loadgen.Config) string {
	if load.Watchers > 0 {
		return "it has no watches"
	}
	return ""
}

func (picky) Ignores(p target.Program) []string {
	return []string{"snapCount=" + p.Settings["snapCount"] + " is ignored"}
}

func TestATargetSaysWhatIsSkippedAndWhatIsIgnored(t *testing.T) {
	p := mustPlan(t, "x", library("x", "cluster.snapCount: 7\nvary: {load.watchers: [0, 5]}"))
	p.Runnable = nil
	for _, v := range p.Experiment.Variants {
		v.Target = picky{&faketarget.Cluster{}}
	}
	if err := p.chooseVariants(); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"# Trials: 1,", "# watchers=0: 3 picky on loopback;", "#   snapCount=7 is ignored\n",
		"# watchers=5: skipped: it has no watches\n",
	} {
		if !strings.Contains(p.String(), want) {
			t.Errorf("%q is not in\n%s", want, p)
		}
	}
}

func TestASuiteSharesItsSeedItsFlagsAndItsHosts(t *testing.T) {
	options := library("all", "suite: [a, b]", "a", "load.clients: 20", "b", "load.clients: 300")
	p := mustPlan(t, "all", options.With(spec.Override{Key: "duration", Value: "1s"}))
	for _, part := range p.Parts {
		if part.Experiment.Seed != p.Experiment.Seed || part.Testbed != p.Testbed ||
			part.Runnable[0].Duration != time.Second {
			t.Errorf("%s differs from its suite:\n%s", part.Name(), part)
		}
	}
	if needs := p.Needs(); len(p.Parts) != 2 || needs.Sessions != 300 || len(needs.Programs) != 1 {
		t.Errorf("%d parts need %+v", len(p.Parts), needs)
	}
}

func TestMistakesAreRefusedBeforeAnyHostIsContacted(t *testing.T) {
	guest := func(o *Options) { o.Connect = &client.Ensemble{Servers: []string{"127.0.0.1:1"}} }
	for _, c := range []struct {
		file   string
		change func(*Options)
		want   string
	}{
		{"suite: [x]", nil, "cannot be part of another"},
		{"suite: [a, a]", nil, "would share the folder a"},
		{"suite: [b]", nil, `no built-in experiment is named "b"`},
		{"timeline: [{at: 1s, partition: 1}]", nil, "needs a host for each server"},
		{"down: 1\ntimeline: [{at: 1s, remove: leader}]", nil, "which is no quorum"},
		{"target: apache\ncluster.reconfigMode: stalled", nil, "no variant can run"},
		{"servers: 3", func(o *Options) { o.Scale = "paper" }, "has only one scale"},
		{"servers: 3", func(o *Options) { o.Testbed, o.Inventory = "local", "hosts" }, "remove one of the two"},
		{"timeline: [{at: 1s, remove: 1}]", guest, "pass --allow-reconfig"},
		{"timeline: [{at: 1s, remove: 1, then: stop}]", guest, "needs the server's process"},
	} {
		options := library("x", c.file, "a", "servers: 3")
		if c.change != nil {
			c.change(&options)
		}
		if _, err := New(t.Context(), "x", options); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %v, want %s", c.file, err, c.want)
		}
	}
}

func TestATimelineIsRehearsedOnTheMembersThatARunningEnsembleHas(t *testing.T) {
	config := membership.Config{Members: []membership.Member{{ID: 11}, {ID: 12}}}
	for events, want := range map[string]string{
		"{at: 1s, remove: 11}":                           "<nil>",
		"{at: 1s, remove: 1}":                            "no such server",
		"{at: 1s, add: 13}":                              "starts no new server",
		"{at: 1s, remove: 11}, {at: 2s, remove: leader}": "removes the last voter",
	} {
		options := library("x", "timeline: ["+events+"]")
		options.Connect, options.AllowReconfig = &client.Ensemble{Servers: []string{"127.0.0.1:1"}}, true
		if err := mustPlan(t, "x", options).Rehearse(config); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", events, err, want)
		}
	}
}

func TestWhatIsEmulatedDependsOnTheFileTheFlagsAndTheMachine(t *testing.T) {
	const insists, prefers = "hardware: {rtt: 1ms}", "emulated: {hardware: {rtt: 1ms, slowdown: 10}, duration: 1m}"
	local := func(o *Options) { o.Testbed = "local" }
	netns := func(o *Options) { o.Testbed = "netns" }
	flag := func(o *Options) { o.Overrides = []spec.Override{{Flag: "--hardware", Key: "hardware", Value: "lan"}} }
	for _, c := range []struct {
		file    string
		flags   []func(*Options)
		machine error
		want    string
	}{
		{insists, nil, nil, "netns 1ms 10s tick 2000"},
		{prefers, nil, nil, "netns 10ms 1m0s tick 20000"},
		{prefers, []func(*Options){flag}, nil, "netns 300µs 1m0s tick 2000"},
		{prefers, []func(*Options){local}, nil, "local 0s 10s tick 2000"},
		{prefers, []func(*Options){netns}, nil, "netns 0s 10s tick 2000"},
		{insists, []func(*Options){local}, nil, "local 0s 10s tick 2000The experiment's key hardware is left out"},
		{insists, []func(*Options){local, flag}, nil, "--hardware: hardware is emulated, and with --testbed local"},
		{prefers, nil, errors.New("do this"), "local 0s 10s tick 2000Hardware is NOT emulated"},
		{insists, nil, errors.New("do this"),
			"x needs emulated hardware, and this machine does not allow that: do this"},
		{prefers, []func(*Options){flag}, errors.New("do this"), "x needs emulated hardware"},
		{"timeline: [{at: 1s, hang-disk: 1}]", nil, nil, "x:1: hang-disk 1 needs an emulated disk"},
	} {
		probe := canEmulate
		canEmulate = func() error { return c.machine }
		options := library("x", c.file)
		for _, set := range c.flags {
			set(&options)
		}
		p, err := readAsAllowed("x", options)
		canEmulate = probe
		got := fmt.Sprint(err)
		if err == nil {
			v := p.Runnable[0]
			var rtt time.Duration
			if v.Hardware != nil {
				rtt = v.Hardware.Stretched().RTT
			}
			got = fmt.Sprint(p.kind, " ", rtt, " ", v.Duration, " tick ", v.Cluster["tickTime"], p.Unemulated())
		}
		if !strings.HasPrefix(got, c.want) || !strings.Contains(c.want, "ardware") && err == nil && got != c.want {
			t.Errorf("%s: got %q, want %q", c.file, got, c.want)
		}
	}
}
