package sim

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"zklab/internal/mutant"
)

// TestDeliberateBugsAreCaught shows that the checks can fail. It builds
// another test with one line of the product changed, and expects a violation.
func TestDeliberateBugsAreCaught(t *testing.T) {
	if testing.Short() {
		t.Skip("each bug needs a build")
	}
	bugs := []struct{ name, caughtBy, file, right, wrong string }{
		{"acknowledge before the sync", "FixedSeeds/zab", "zab/follower.go", "f.acked = f.log.durable", "f.acked = f.log.last"},
		{"commit a change on the old quorum alone", "FixedSeeds/zab", "zab/broadcast.go", "if s.proposed != s.active {", "if false {"},
		{"leave it to the loop to detect a lost quorum", "FixedSeeds/zab",
			"replica/conn.go", "now > c.Deadline()", "false"},
		{"commit an earlier epoch's entries on their own", "FixedSeeds/zab", "zab/broadcast.go", "acked < s.floor || ", "acked < s.floor && s.first != 0 || "},
		{"elect on the old quorum alone", "FixedSeeds/zab", "leadership/config.go", " && n.Latest().IsQuorum(has)", ""},
		{"count a longer history", "FixedSeeds/zab", "leadership/support.go", "if last > n.protocol.Last() {", "if false {"},
		{"greet before the promise is durable", "FixedSeeds/zab", "leadership/follower.go", "f.greeted || !f.protocol.Idle()", "f.greeted"},
		{"activate an overtaken change", "Overtaken", "zab/reconfig.go", "overtaken.proposed != overtaken.active", "false"},
		{"resubmit before the sync point", "FixedSeeds/zab", "leadership/follower.go", "f.serveFrom(f.SyncPoint,", "f.serveFrom(f.protocol.Applied(),"},
		{"keep a lost learner's requests", "FixedSeeds/zab", "leadership/queue.go", "return q.from == gone", "return false"},
		{"keep clients through a snapshot", "FixedSeeds/zab", "replica/machine.go", `r.closeConns("the state was replaced by a snapshot")`, ""},
		{"forget what a quorum reports", "FixedSeeds/alpha", "paxos/leader.go", "l.reports.add(r.run)", "_ = r"},
		{"go on with a term that was broken off", "FixedSeeds/alpha", "paxos/view.go", "case term != v.term || term == ballot{}:", "case term == ballot{}:"},
		{"count a branch before its change is chosen", "FixedSeeds/frappe", "paxos/leader.go", "max(n.chosen, l.accepted(0))", "max(n.chosen, l.accepted(len(l.spans)-1))"},
		{"count a wiped server as soon as it has an entry", "PartOfTheHistory", "leadership/support.go", "&& !n.Initialize", "&& n.protocol.Last() == 0"},
		{"give no final notice", "BranchIsInvalidated", "replica/clients.go", "c.invalidate()", ""},
		{"lead on with a hung disk", "SickDisk",
			"leadership/stall.go", "return n.SyncLimit / 2", "return n.SyncLimit * 200"},
		{"never pause for a learner behind a full link", "FullLink",
			"leadership/congestion.go", "p.credit >= l.Heartbeat &&", "false &&"},
		{"hold clients without a quorum", "CutOffServer", "replica/contact.go", "c.timeout / 3", "c.timeout * 3"},
	}
	// Each takes a build, so only a soak tries them all.
	if *soak == 0 {
		bugs = bugs[:3]
	}
	for _, bug := range bugs {
		t.Run(bug.name, func(t *testing.T) {
			overlay := mutant.Overlay(t, filepath.Join("..", bug.file), bug.right, bug.wrong)
			output, _ := exec.Command("go", "test", "-vet=off", "-overlay", overlay, "-run", bug.caughtBy, ".", "-seeds", "3000").CombinedOutput()
			caught := regexp.MustCompile(`seed \d+.*: at .*`).Find(output)
			if caught == nil {
				t.Fatalf("no seed failed:\n%s", output)
			}
			t.Logf("%s", caught)
		})
	}
}
