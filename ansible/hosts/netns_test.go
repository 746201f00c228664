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

func TestNamespacesNeedNoRights(t *testing.T) {
	dir, err := os.MkdirTemp("", "nobody") //nolint:usetesting // Another user cannot enter the test's own folder.
	must(t, err)
	defer os.RemoveAll(dir)
	must(t, os.Chmod(dir, 0o777))
	run(t, 0, "install", zklab, dir)
	run(t, 0, "setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "env", "TMPDIR="+dir,
		filepath.Join(dir, "zklab"), "run", "steady", "--testbed", "netns", "--out", filepath.Join(dir, "run"),
		"--set", "load.clients=2", "--set", "load.rate=100", "--set", "warmup=0", "--set", "duration=1s")
	wantNothingLeft(t)
}

func TestNamespacesSayWhatIsMissing(t *testing.T) {
	// The limit is set in a user namespace of the test's own, and so is not the machine's.
	script := `echo 0 >/proc/sys/user/max_net_namespaces && exec "$0" run demo --testbed netns`
	said := run(t, 2, "unshare", "--map-root-user", "sh", "-c", script, zklab)
	wantText(t, said, `sysctl user.max_net_namespaces=\d+\n\z`)
}
