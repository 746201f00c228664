package zab

import (
	"zklab/cluster/internal/leadership"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Judge implements ordering.Judge.
func (l *leader) Judge(request wire.Reconfig, zxid wire.Zxid) (config string, verdict wire.Code) {
	busy := l.Pending() != nil && !l.Reconfig.Cascading
	if l.judged, verdict = l.Weigh(leadership.Change{Reconfig: request, From: l.Latest(), Version: zxid, Busy: busy, Ready: l.inSync}); verdict != wire.OK {
		return "", verdict
	}
	return l.judged.String(), wire.OK
}

// inSync reports whether a server's state transfer is done. As in Apache, an
// observer's does not count: it has not been acknowledging.
func (l *leader) inSync(id membership.ID) bool {
	learner := l.Learner(id)
	return id == l.Self.ID || learner != nil && learner.Synced() && !learner.Stalled() && !l.Active().IsObserver(id)
}

// proposedChange makes the change at the end of the log, and all that follows
// it, wait for both quorums.
func (l *leader) proposedChange() {
	l.Logger.Info("proposed a configuration", "version", membership.FormatVersion(l.log.last))
	change := span{first: l.log.last, began: l.Now, active: l.Active(), proposed: l.Pending(), floor: l.log.last}
	if overtaken := &l.spans[len(l.spans)-1]; overtaken.proposed != overtaken.active {
		// The earlier change now commits only with this one, so this leader
		// never activates it. Nor can a later leader once this one commits: a
		// quorum of the active configuration then has a longer history than
		// any server that knows only the earlier change.
		change.first = overtaken.first
		*overtaken = change
		return
	}
	l.spans = append(l.spans, change)
}

// activate commits up to floor, which both quorums hold, and puts the pending
// configuration in force. A leader that has no place in it commits nothing more.
func (l *leader) activate(floor wire.Zxid) {
	l.log.commit(floor)
	before, _ := l.Active().Member(l.Self.ID)
	l.proposeMark([]byte{byte(entryActivate)}, "")
	active := l.Active()
	l.Logger.Info("activated a configuration", "version", membership.FormatVersion(active.Version))
	l.spans = append(l.spans, span{first: l.log.last, began: l.Now, active: active, proposed: active})

	after, _ := active.Member(l.Self.ID)
	moved := before.Quorum.Port != 0 && before.Quorum != after.Quorum
	if successor := l.successor(floor); !active.IsVoter(l.Self.ID) || moved && successor != membership.Nobody {
		l.handOff(successor)
	}
}

// successor returns the voter with the longest acknowledged log, if that reaches floor.
func (l *leader) successor(floor wire.Zxid) membership.ID {
	best, longest := membership.Nobody, floor-1
	for _, learner := range l.Learners {
		if learner.Acked > longest && l.Active().IsVoter(learner.ID) {
			best, longest = learner.ID, learner.Acked
		}
	}
	return best
}

// handOff first tells the learners of the last commit.
// leadership.Leader.HandOff has the invariant, and an example.
func (l *leader) handOff(successor membership.ID) {
	l.sendToLearners(l.batch)
	l.HandOff(successor)
}
