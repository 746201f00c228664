package zab

import (
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Judge implements ordering.Judge, with Apache's order of checks.
func (l *leader) Judge(request wire.Reconfig, zxid wire.Zxid) (config string, verdict wire.Code) {
	switch {
	case !l.Reconfig.Enabled:
		return "", wire.ReconfigDisabled
	case l.Standalone:
		return "", wire.Unimplemented
	case l.pending() != nil && !l.Reconfig.Cascading:
		return "", wire.ReconfigInProgress
	case request.FromVersion != wire.AnyVersion && request.FromVersion != l.latest().Version:
		return "", wire.BadVersion
	}
	next, err := l.latest().Change(request)
	if err != nil {
		l.Logger.Warn("refusing a reconfig", "error", err)
		return "", wire.BadArguments
	}
	if len(next.Voters()) < l.Reconfig.VotersMin {
		l.Logger.Warn("refusing a reconfig that leaves too few participants", "least", l.Reconfig.VotersMin)
		return "", wire.BadArguments
	}
	if !next.IsQuorum(l.inSync) {
		return "", wire.NewConfigNoQuorum
	}
	next.Version = zxid
	l.judged = &next
	return next.String(), wire.OK
}

// inSync reports whether a server's state transfer is done. As in Apache, an
// observer's does not count: it has not been acknowledging.
func (l *leader) inSync(id membership.ID) bool {
	learner := l.learner(id)
	return id == l.Self.ID || learner != nil && learner.synced() && !l.active().IsObserver(id)
}

// proposedChange makes the change at the end of the log, and all that follows
// it, wait for both quorums.
func (l *leader) proposedChange() {
	l.Logger.Info("proposed a configuration", "version", membership.FormatVersion(l.log.last))
	change := span{first: l.log.last, began: l.now, active: l.active(), proposed: l.pending(), floor: l.log.last}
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
	before, _ := l.active().Member(l.Self.ID)
	l.proposeMark([]byte{byte(entryActivate)}, "")
	active := l.active()
	l.Logger.Info("activated a configuration", "version", membership.FormatVersion(active.Version))
	l.spans = append(l.spans, span{first: l.log.last, began: l.now, active: active, proposed: active})

	after, _ := active.Member(l.Self.ID)
	moved := before.Quorum.Port != 0 && before.Quorum != after.Quorum
	if successor := l.successor(floor); !active.IsVoter(l.Self.ID) || moved && successor != membership.Nobody {
		l.handOff(successor)
	}
}

// successor returns the voter with the longest acknowledged log, if that reaches floor.
func (l *leader) successor(floor wire.Zxid) membership.ID {
	best, longest := membership.Nobody, floor-1
	for _, learner := range l.learners {
		if learner.acked > longest && l.active().IsVoter(learner.id) {
			best, longest = learner.id, learner.acked
		}
	}
	return best
}

// handOff ends the epoch. The message follows every proposal on each link, so
// all who get it have the same history, and none is ahead of the successor.
func (l *leader) handOff(successor membership.ID) {
	if l.Reconfig.Election {
		successor = membership.Nobody
	}
	l.sendToLearners(l.batch)
	for _, learner := range l.learners {
		l.send(learner.link, message{kind: kindHandOff, successor: successor})
	}
	l.succeed(l.Self.ID, successor)
}

// succeed carries out a hand-off. The successor skips the election and need
// not ask for promises, since each server makes its own on hearing the name.
// It still has to collect them: a server that missed the message may be
// standing for the same epoch.
func (n *Node) succeed(departed, successor membership.ID) {
	// What the old leader committed is answered now, whoever leads next.
	n.apply()
	n.announce()
	next, named := n.active().Member(successor)
	switch {
	case !named:
		n.look("the leader stepped down").lost = departed
	case successor == n.Self.ID:
		n.peers.fresh = nil
		n.stand(n.promise.Epoch + 1).designated = true
	default:
		n.follow(next, n.promise.Epoch+1)
	}
}
