package zab

import (
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
)

// Flush implements ordering.Engine. This file has the steps of a round, for each role, in order.
// They call down: to the log, to package leadership, and to the network and the machine.
func (n *Node) Flush() (wake ordering.Instant, err error) {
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
	return wake, n.Err()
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
	l.open()
	for _, learner := range slices.Clone(l.Learners) {
		if err := l.Sync(learner); err != nil {
			l.Drop(learner, err.Error())
		}
	}
	l.AnnounceWin()
}

// order commits what has been acknowledged, proposes what is queued, and applies what is committed.
// Proposing comes before applying, so that the disks and the learners work meanwhile.
func (l *leader) order() {
	l.commit()
	if l.Ended() {
		return
	}
	if l.Established() && !l.Active().IsVoter(l.Self.ID) {
		// It was elected without a vote, only to pass on its history.
		l.handOff(l.successor(l.opening))
		return
	}
	l.proposeQueued()
	if l.told < l.log.committed {
		// No proposal has carried the commit, so an empty one does.
		l.sendToLearners(history.Batch{})
	}
	l.node.Apply()
	// Applying may have made room.
	l.proposeQueued()
	l.Serve(l.opening)
	if l.exhausted() && l.log.committed == l.log.last {
		l.Look("the epoch has run out of zxids")
	}
}

// round sends before it applies, so that the leader works meanwhile.
// Proposals went to the log as they arrived, in Obey.
func (f *follower) round() (wake ordering.Instant) {
	f.acknowledge()
	f.Forward()
	f.node.Apply()
	f.Greet()
	f.Serve()
	return f.Tick()
}
