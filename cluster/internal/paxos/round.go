package paxos

import (
	"slices"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// Flush implements ordering.Engine. This file has the steps of a round, for each role, in order.
func (n *Node) Flush() (wake ordering.Instant, err error) {
	n.watchFetch()
	for n.Err() == nil {
		role := n.Role()
		switch role := role.(type) {
		case *leadership.Leader:
			wake = role.Leading.(*leader).round()
		case *leadership.Follower:
			wake = role.Following.(*follower).round()
		case *leadership.Election:
			n.Apply()
			wake = role.Tick()
		}
		// A new role has work to do at once.
		if n.Role() == role {
			break
		}
	}
	n.SpreadGossip()
	n.serveFetches()
	n.recordChosen()
	return wake, n.Err()
}

// recordChosen writes down how far the slots are chosen, if no proposal has taken that to disk.
// It waits a heartbeat for one, except after a new configuration, which the files wait for.
func (n *Node) recordChosen() {
	if n.chosen <= n.journal.marked {
		return
	}
	reconfigured := n.view.since > n.journal.marked
	if reconfigured || n.Now.Since(n.journal.wroteAt) >= n.Heartbeat {
		n.record(record{chosen: n.chosen}, nil)
	}
}

func (l *leader) round() (wake ordering.Instant) {
	if !l.Won() {
		l.discover()
	}
	if l.Won() {
		l.QueueSubmitted()
		l.order()
	}
	if l.Ended() {
		return l.Now
	}
	wake, reviewDue := l.Tick()
	if reviewDue {
		l.review()
	}
	return wake
}

// discover opens the epoch, if the promises for it are there.
func (l *leader) discover() {
	l.node.Apply()
	l.CountPromises()
	if !l.Won() {
		return
	}
	l.beginBallot()
	for _, learner := range slices.Clone(l.Learners) {
		if err := l.Sync(learner); err != nil {
			l.Drop(learner, err.Error())
		}
	}
	l.AnnounceWin()
}

// order counts the votes, proposes what is queued, and executes what is chosen.
func (l *leader) order() {
	n := l.node
	// Executing a change lets the slots after it be counted, and makes room for more.
	for before := wire.Zxid(0); before != n.applied && !l.Ended() && l.Err() == nil; {
		before = n.applied
		l.count()
		l.propose()
		if l.told < n.chosen {
			l.broadcast(leadership.Message{Kind: kindAccept, Zxid: n.chosen})
			l.told = n.chosen
		}
		n.Apply()
		l.forgetExecuted()
	}
	if l.Ended() || l.opening == 0 {
		return
	}
	switch {
	case l.broken():
		l.Logger.Info("starting a new term, since a change was refused after it was proposed")
		l.HandOff(l.Self.ID)
	case l.retiring() && n.applied == l.last:
		l.HandOff(l.successor())
	default:
		l.speculate()
		l.Serve(l.opening)
	}
}

func (f *follower) round() (wake ordering.Instant) {
	f.acknowledge()
	// Acknowledging may give up the leader. What is chosen is executed all the same.
	f.Forward()
	f.node.Apply()
	f.Greet()
	f.Serve()
	if f.Role() != f.Follower {
		return f.Now
	}
	return f.Tick()
}
