package main

import (
	"flag"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"zklab/internal/mutant"
)

var mutants = flag.Bool("mutants", false, "build servers with deliberate bugs, and run chaos on them")

func TestChaosCatchesDeliberateBugs(t *testing.T) {
	if !*mutants {
		t.Skip("make test-mutants runs this")
	}
	const ordered = "case tree.Classify(header.Op) == tree.Ordered:"
	const syncAtOnce = `case header.Op == wire.OpSync && serving && c.queue.count == 0:
		c.reply(queued{RequestHeader: header}, wire.ReplyHeader{Xid: header.Xid, Zxid: c.tree.Zxid()}, d.Rest(), now)
	`
	for _, bug := range []struct{ name, complaint, file, right, wrong string }{
		{"answer a sync without the leader", "no order of the operations", "replica/conn.go", ordered, syncAtOnce + ordered},
		{"fire no watch on a write", "before its watch", "tree/apply.go", "a.fire(wire.NodeDataChanged, path, a.aclOf(id))", ""},
		{"keep a closed session's nodes", "outlived it", "tree/apply.go", "range a.Ephemerals(id)", "range a.Ephemerals(0)"},
	} {
		t.Run(bug.name, func(t *testing.T) {
			binary, overlay := filepath.Join(t.TempDir(), "zklab"), mutant.Overlay(t, "../../cluster/internal/"+bug.file, bug.right, bug.wrong)
			if output, err := exec.Command("go", "build", "-overlay", overlay, "-o", binary, ".").CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, output)
			}
			// The run ends at the first trial that shows the bug. It takes no snapshot, in which a server could notice that first.
			run := exec.Command(binary, "run", "chaos", "--seed", "1", "--out", t.TempDir(),
				"--set", "duration=5s", "--set", "repeats=20", "--set", "cluster.snapCount=1000000")
			output, _ := run.CombinedOutput()
			caught := regexp.MustCompile("(?m)^zklab: .*" + bug.complaint + ".*").Find(output)
			if caught == nil || run.ProcessState.ExitCode() != exitFailed {
				t.Fatalf("%v:\n%s", run.ProcessState, output)
			}
			t.Logf("%s", caught)
		})
	}
}
