//go:build hosts

package hosts

import (
	"os"
	"path/filepath"
	"testing"

	"zklab/results"
)

func network(t *testing.T) string {
	return run(t, 0, "sh", "-c", "ip -brief link; ip netns list; tc qdisc show; nft list ruleset")
}

func TestNamespacesLimitTheLinks(t *testing.T) {
	before, out := network(t), filepath.Join(t.TempDir(), "run")
	run(t, 0, zklab, "run", "steady", "--testbed", "netns", "--out", out, "--set", "link=[2Mbit,4Mbit]", "--set", "servers=2",
		"--set", "load.writes=0", "--set", "load.clients=2", "--set", "load.outstanding=20", "--set", "warmup=500ms", "--set", "duration=2s")
	for i, v := range open(t, out).Variants {
		// No link carries more replies of 1 KiB than its rate allows.
		most := 2 * float64(2*(i+1)) * 1e6 / 8 / 1024
		if got := v.Metrics[results.OpsPerSecond].Median; got > most || results.BottleneckOf(v.Metrics).Resource != results.Network {
			t.Errorf("%s: %g reads a second, of at most %g, limited by %s", v.Name, got, most, results.BottleneckOf(v.Metrics))
		}
	}
	wantNothingLeft(t)
	if after := network(t); after != before {
		t.Errorf("the network was\n%s\nand is\n%s", before, after)
	}
}

func TestOneWayPartitions(t *testing.T) {
	out := filepath.Join(t.TempDir(), "run")
	run(t, 0, zklab, "run", write(t, "one-way.yaml", `
load: {clients: 3, rate: 100}
cluster: {tickTime: 200}
warmup: 0
duration: 2s
vary:
  way:
    in: {timeline: [{at: 200ms, partition: leader, only: incoming}]}
    out: {timeline: [{at: 200ms, partition: leader, only: outgoing}, {at: 1800ms, heal: all}]}
`), "--testbed", "netns", "--out", out)
	for _, trial := range open(t, out).Trials {
		if outage := trial.Metrics["event_1_outage_ms"]; outage < 400 {
			t.Errorf("%s: the partition made an outage of %g ms", trial.Variant, outage)
		}
	}
}

func TestNamespacesGoWithAKilledRunner(t *testing.T) {
	out := filepath.Join(t.TempDir(), "run")
	runner, wait := start(t, zklab, "run", "steady", "--testbed", "netns", "--out", out, "--set", "load.rate=100", "--set", "warmup=0")
	awaitSamples(t, filepath.Join(out, "trials/001"))
	must(t, runner.Signal(os.Kill))
	wait(-1)
	eventually(t, "the agents to go", func() bool { return len(leftovers(t)) == 0 })
}

func TestNamespacesSayWhatIsMissing(t *testing.T) {
	wantText(t, run(t, 2, "setpriv", "--bounding-set=-net_admin", zklab, "run", "demo", "--testbed", "netns"), `needs the rights .* sudo`)
}
