package leadership

import (
	"cmp"
	"slices"
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
)

const (
	// settleTime is how long the best server so far waits for voters that it
	// has not heard. Without it, several stand at once and split the promises.
	settleTime = 10 * time.Millisecond
	// rivalHeartbeats is how long a server waits for each that is better
	// placed. Such a rival may be unable to reach a quorum.
	rivalHeartbeats = 2
)

// Election is the role of a server without a leader. It follows whoever leads
// or stands. Failing that it stands itself, once a quorum could promise.
type Election struct {
	*Node
	// lost is the leader that just went away, which nobody waits for.
	lost membership.ID
	// shunned is not followed before the next round of notifications, so that a
	// leader that refuses links is not dialled in a loop.
	shunned membership.ID
	askAt   ordering.Instant
	// viable says that a quorum could promise, and viableSince since when.
	viable      bool
	viableSince ordering.Instant
	// warned says that the log has been told why a blank server waits.
	warned bool
}

func (n *Node) look(reason string) *Election {
	n.Logger.Info("looking for a leader", "reason", reason, "zxid", n.protocol.Last().String())
	if n.offer() == supportAbstains {
		n.Logger.Info("this server is new or has lost its data, so it does not vote until it has synced with a leader")
	}
	e := &Election{Node: n, lost: membership.Nobody, shunned: membership.Nobody, askAt: n.Now + ordering.Instant(n.Heartbeat)}
	n.become(e)
	// Whoever was looking a moment ago may have settled since.
	n.peers.fresh = nil
	n.askEveryone()
	return e
}

// describe has a server whose disk is behind abstain, so that nobody waits for it to stand or to promise.
func (e *Election) describe(m *notification) {
	m.state = stateLooking
	if e.diskIsBehind() {
		m.offer = supportAbstains
	}
}

func (e *Election) leave()                   {}
func (e *Election) linkClosed(ordering.Link) {}

func (e *Election) receive(link ordering.Link, _ Message) { e.Env.Network.Close(link) }

func (e *Election) notified(p *peer) {
	if e.offer() == supportBlank && p.state == stateLooking && p.last > 0 && !e.warned {
		e.warned = true
		e.Logger.Warn("this server started without the history that a peer has, so its vote counts only once every voter is up. "+
			"If it has never run before, create an empty file named initialize in its dataDir, and restart it", "peer", p.from.ID)
	}
	theirs := history.Promise{Epoch: p.promise.Epoch, Leader: p.from.ID}
	switch {
	case p.from.ID == e.shunned:
	case p.state == stateLeading && !e.protocol.Outranks(e.Promise, theirs):
		e.follow(p.from, theirs.Epoch)
	case p.state == stateCandidate && p.last >= e.protocol.Last() && (e.protocol.Outranks(theirs, e.Promise) || theirs == e.Promise):
		e.follow(p.from, theirs.Epoch)
	case p.state == stateFollowing && p.leader.ID != e.Self.ID && e.peers.get(p.leader.ID) == nil:
		// The leader may be in no configuration that this server knows.
		e.Env.Network.Notify(p.leader.Election, e.encodeNotification(true))
	}
}

// Tick asks the peers again or stands, when either is due. It returns when it next needs to run.
func (e *Election) Tick() ordering.Instant {
	e.forgetStalePeers()
	if e.Now >= e.askAt {
		e.askAt, e.shunned = e.Now+ordering.Instant(e.Heartbeat), membership.Nobody
		e.askEveryone()
	}
	if viable := e.canWin(); viable != e.viable {
		e.viable, e.viableSince = viable, e.Now
	}
	if !e.viable {
		return e.askAt
	}
	standAt := e.viableSince + ordering.Instant(e.deference())
	if e.Now >= standAt {
		e.stand(max(e.peers.epoch, e.Promise.Epoch) + 1)
		e.askEveryone()
	}
	return min(e.askAt, standAt)
}

func (e *Election) canWin() bool {
	if e.diskIsBehind() {
		return false
	}
	if e.protocol.Last() == 0 {
		// A seed is no reason to found an ensemble beside one that exists.
		exists := slices.ContainsFunc(e.peers.fresh, func(p *peer) bool { return p.last > 0 })
		if exists || e.Join || !e.Seed.IsVoter(e.Self.ID) {
			return false
		}
	}
	return e.wouldWin(func(id membership.ID) support {
		if p := e.peers.get(id); p != nil && p.state == stateLooking {
			return e.supportOf(p.last, p.offer)
		}
		return supportNone
	})
}

// deference is how long this server leaves others to stand first. A server
// without a vote comes last: it is of use only when it holds entries that a
// needed voter lacks, and it hands over as soon as those are committed.
func (e *Election) deference() (wait time.Duration) {
	voter := e.Latest().IsVoter(e.Self.ID)
	for _, p := range e.peers.fresh {
		if p.state == stateFollowing || p.offer == supportAbstains {
			continue
		}
		longer := cmp.Or(cmp.Compare(p.last, e.protocol.Last()), cmp.Compare(p.from.ID, e.Self.ID)) > 0
		if p.voter && !voter || p.voter == voter && longer {
			wait += rivalHeartbeats * e.Heartbeat
		}
	}
	if e.disk.slow {
		// By then each of the others has had its turn.
		wait += time.Duration(len(e.peers.fresh)+1) * rivalHeartbeats * e.Heartbeat
	}
	for _, id := range e.Latest().Voters() {
		if p := e.peers.get(id); id != e.Self.ID && id != e.lost && (p == nil || p.state != stateLooking) {
			return wait + settleTime
		}
	}
	return wait
}
