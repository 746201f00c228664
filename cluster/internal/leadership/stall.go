package leadership

import (
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// A server whose disk hangs still answers heartbeats. This file keeps it from holding up the rest.
//
// No rule here goes by a disk's speed alone. A server gives way only when a quorum
// has shown that it can do without it, so a lone server, or an ensemble whose
// disks are all slow, just waits. Safety rests on none of this.

const (
	// behindHeartbeats is how long a write may be under way before the disk counts as behind.
	behindHeartbeats = 2
	// graceHeartbeats is how long a server listens, after its loop was away, before it calls anyone silent.
	graceHeartbeats = 4
)

// stallLimit is how long a leader or a candidate may hold up a quorum. It
// leaves time for a second such server, and an election, within twice syncLimit.
func (n *Node) stallLimit() time.Duration { return n.SyncLimit / 2 }

// diskWatch times a server's own writes.
type diskWatch struct {
	// movedAt is when the disk was last idle, or finished a write.
	movedAt ordering.Instant
	// slow says that the last write took longer than stallLimit.
	slow bool
}

// Wrote says that a write has become durable.
func (n *Node) Wrote() {
	n.disk = diskWatch{movedAt: n.Now, slow: n.Now.Since(n.disk.movedAt) > n.stallLimit()}
}

func (n *Node) diskIsBehind() bool {
	return !n.protocol.Idle() && (n.disk.slow || n.Now.Since(n.disk.movedAt) > behindHeartbeats*n.Heartbeat)
}

// Listening reports whether a peer's silence can be held against it.
func (n *Node) Listening() bool {
	return !n.diskIsBehind() && n.Now.Since(n.listeningSince) >= graceHeartbeats*n.Heartbeat
}

// spell times how long something has been true.
type spell struct {
	holds bool
	since ordering.Instant
}

func (s *spell) observe(now ordering.Instant, holds bool) time.Duration {
	if !holds || !s.holds {
		s.since = now
	}
	s.holds = holds
	return now.Since(s.since)
}

// lag times how long it takes a position to reach where another was.
type lag struct {
	target wire.Zxid
	since  ordering.Instant
}

func (g *lag) observe(now ordering.Instant, position, ahead wire.Zxid) time.Duration {
	if position >= g.target || position >= ahead {
		g.target, g.since = ahead, now
	}
	return now.Since(g.since)
}

// stalls is a leader's record of who holds up whom.
type stalls struct {
	applying, committing lag
	candidacy            spell
	// looking has when each voter was last said by a learner to be without a leader.
	looking map[membership.ID]ordering.Instant
}

// checkStalls is called at each heartbeat, and steps down if the others would do better without this server.
func (l *Leader) checkStalls() {
	s, applied := &l.stalls, l.protocol.Applied()
	if !l.won {
		if s.candidacy.observe(l.Now, l.isQuorum(l.couldPromise)) > l.stallLimit() {
			l.look("a slow disk holds up this epoch, and a quorum could elect without it")
		}
		return
	}
	for _, learner := range l.Learners {
		next := min(learner.Acked+1, l.protocol.Committed())
		learner.stalled = learner.acking.observe(l.Now, learner.Acked, next) > l.SyncLimit
	}
	next := applied
	if l.othersCouldCommit() {
		next++
	}
	switch {
	case s.applying.observe(l.Now, applied, l.protocol.Committed()) > l.stallLimit():
		l.Logger.Warn("giving up the lead, since this server's disk is far behind those of a quorum")
		l.look("its disk is behind")
	case s.committing.observe(l.Now, applied, next) > l.stallLimit():
		l.look("nothing commits, and a quorum could do without this server")
	}
}

// couldPromise reports whether a server has shown that its disk would not hold up a new election.
func (l *Leader) couldPromise(id membership.ID) bool {
	least := supportFull
	if l.protocol.EnsembleID() == 0 {
		least = supportBlank
	}
	if id == l.Self.ID {
		return l.protocol.Idle() && l.offer() >= least
	}
	if learner := l.Learner(id); learner != nil {
		return learner.offer >= least
	}
	p := l.peers.get(id)
	return p != nil && p.state == stateLooking && p.offer >= least
}

// othersCouldCommit reports whether the learners that wait for a commit make a quorum with voters
// that cannot reach this leader. Of three, say, its disk hangs and one is cut off from it alone.
func (l *Leader) othersCouldCommit() bool {
	for id, heard := range l.stalls.looking {
		if l.Learner(id) != nil || l.Now.Since(heard) > freshHeartbeats*l.Heartbeat {
			delete(l.stalls.looking, id)
		}
	}
	return len(l.stalls.looking) > 0 && l.isQuorum(func(id membership.ID) bool {
		_, looking := l.stalls.looking[id]
		learner := l.Learner(id)
		return looking || learner != nil && learner.Acked > l.protocol.Committed()
	})
}

// reportLooking tells the leader of a voter that this follower can hear, and that has no leader.
func (f *Follower) reportLooking(p *peer) {
	if f.heartbeatLink != 0 && p.state == stateLooking && p.voter && p.offer == supportFull {
		f.Send(f.heartbeatLink, Message{Kind: kindLooking, Body: wire.AppendInt64(nil, p.from.ID)})
	}
}

func (l *Leader) takeLooking(m Message) {
	d := wire.NewDecoder(m.Body)
	id := membership.ID(d.Int64())
	if id != l.Self.ID && (l.Active().IsVoter(id) || l.Latest().IsVoter(id)) {
		l.stalls.looking[id] = l.Now
	}
}

// Stalled reports whether the learner has acknowledged nothing for syncLimit, though others have.
func (l *Learner) Stalled() bool { return l.stalled }

// isLeftBehind reports whether this server has yet to apply what was committed a syncLimit ago.
// Its clients would see no writes and no events, so it then counts as out of contact, and they move.
func (f *Follower) isLeftBehind(committed wire.Zxid) bool {
	applied := f.protocol.Applied()
	committed = max(committed, f.protocol.Committed())
	if !f.serving {
		committed = applied
	}
	return f.applying.observe(f.Now, applied, committed) > f.SyncLimit
}
