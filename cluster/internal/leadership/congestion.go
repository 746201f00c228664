package leadership

import (
	"slices"
	"time"

	"zklab/cluster/internal/ordering"
)

// A leader measures how long heartbeats wait behind data on its links, and tells
// the learners. Each server then submits only as much as the links drain in good time.
//
// That keeps the quorum's links short. But TCP shares a full network card unevenly, and
// the learners that get less would fall ever further behind. So the leader also pauses for
// them, though never for longer than the quorum's own links have been full. A learner
// whose own link or machine is slow therefore holds up no quorum that is keeping up.

const (
	// A link lags once it takes longer than the quorum's by lagDrainTimes, and by syncLimit over lagsPerSyncLimit.
	lagDrainTimes, lagsPerSyncLimit = 2, 16
	// pauseDrainTimes is the longest pause.
	pauseDrainTimes = 10
)

// pacing is a leader's record of its pauses.
type pacing struct {
	paused bool
	// credit is how long it may still pause.
	credit time.Duration
}

// Queueing implements ordering.Engine.
func (n *Node) Queueing() time.Duration { return n.queueing }

// Paused reports whether the leader must leave requests in its queue, for learners to catch up.
func (l *Leader) Paused() bool { return l.pacing.paused }

// queueing is how much longer a round trip takes on the link than on the heartbeat link, in whole heartbeats.
func (l *Learner) queueing() time.Duration {
	if l.heartbeatLink == 0 {
		return 0
	}
	return max(l.echo.Since(l.linkEcho), 0)
}

// quorumQueueing is that of the slowest link in the fastest quorum.
func (l *Leader) quorumQueueing() time.Duration {
	drained := agreed(l, l.Active(), l.Now, func(learner *Learner) ordering.Instant {
		return l.Now - ordering.Instant(learner.queueing())
	})
	if drained == 0 {
		return 0
	}
	return l.Now.Since(drained)
}

func (l *Leader) lags(learner *Learner) bool {
	return learner.queueing() > l.queueing+max(lagDrainTimes*l.DrainTime, l.SyncLimit/lagsPerSyncLimit)
}

// queueingFor is what a learner is told. All hear the same, and so slow their clients alike, but for one that lags.
func (l *Leader) queueingFor(learner *Learner) time.Duration {
	if l.lags(learner) {
		return learner.queueing()
	}
	return l.queueing
}

// pace is called at each heartbeat.
func (l *Leader) pace() {
	p, longest := &l.pacing, pauseDrainTimes*l.DrainTime
	l.queueing = l.quorumQueueing()
	if l.queueing >= l.DrainTime {
		p.credit = min(p.credit+l.Heartbeat, longest)
	}
	p.paused = p.credit >= l.Heartbeat && slices.ContainsFunc(l.Learners, func(learner *Learner) bool {
		moving := l.Now.Since(learner.movedAt) < l.stallLimit()
		return moving && l.lags(learner)
	})
	if p.paused {
		p.credit -= l.Heartbeat
		l.queueing = max(l.queueing, l.DrainTime)
		l.Logger.Debug("pausing for learners that are behind a full link")
		return
	}
	// Requests that the protocol has no room for are better left with their connections, which take turns.
	l.queueing = max(l.queueing, l.Queue.wait(l.Now))
}
