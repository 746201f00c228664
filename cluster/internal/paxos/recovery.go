package paxos

import (
	"cmp"
	"math"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/limit"
	"zklab/internal/wire"
)

// beginBallot starts on a won ballot. This server's own values are the first report.
func (l *leader) beginBallot() {
	n := l.node
	for _, b := range n.accepted {
		for _, r := range b.runs {
			l.reports.add(r)
		}
	}
	l.last, l.progress.durable, l.told = n.applied, n.applied, n.applied
}

// recover takes one step through what earlier ballots left: as far as the
// executed slots tell the configuration, which needs a first phase of its own.
func (l *leader) recover() {
	n, v := l.node, &l.node.view
	if n.applied < l.last {
		return
	}
	if !l.Promised(func(learner *leadership.Learner) bool { return l.peers[learner].reported }) {
		if !l.MayBePromised() {
			l.Look("a quorum of the next configuration cannot promise this epoch")
		}
		return
	}
	l.spans = []span{{first: l.last + 1, config: l.Active(), branch: v.branch, parent: v.parent, began: l.Now}}
	left := l.reports.runsOf(v.branch).between(l.last, math.MaxInt64)
	if len(left) == 0 && v.next == nil {
		l.openTerm()
		return
	}
	end := l.recoverable(left)
	left = left.between(l.last, end)
	holes := end - l.last
	for _, r := range left {
		holes -= r.Last - r.First + 1
	}
	if holes > limit.Holes {
		l.Look("a peer reported slots that no leader can have reached")
		return
	}
	for _, r := range left {
		l.fill(r.First-1, ballot{})
		l.publish(record{run: r}, nil)
	}
	l.fill(end, ballot{})
}

// recoverable returns the last slot that is known to be under the configuration in force, and worth proposing in.
func (l *leader) recoverable(left runs) wire.Zxid {
	v := &l.node.view
	if v.next != nil {
		return v.next.Version + v.delay() - 1
	}
	end := left[len(left)-1].Last
	for _, r := range left {
		for slot, command := range r.Entries() {
			if isChange(command) {
				return min(end, slot+v.delay()-1, l.windowEnd())
			}
		}
	}
	return min(end, l.windowEnd())
}

// openTerm begins this leader's own proposals. No quorum has a value from here on, and no earlier
// ballot can have proposed under a configuration that these lead to. So those need no first phase.
func (l *leader) openTerm() {
	l.opening, l.reports = l.last+1, nil
	first := l.FirstConfig(l.opening)
	data := l.begin(commandOpening, 0)
	data = wire.AppendInt32(wire.AppendInt64(data, cmp.Or(l.node.view.ensemble, l.Ensemble)), l.node.alpha)
	l.add(l.Env.Machine.PrepareMark(wire.AppendString(data, first), first))
	l.seal()
	for _, learner := range l.Learners {
		l.NameSyncPoint(learner, l.opening)
	}
}
