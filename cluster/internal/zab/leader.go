package zab

import (
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// leader is the role of a server from the moment it stands. This file wins
// the epoch and keeps the learners; broadcast.go orders requests.
type leader struct {
	*Node
	epoch      wire.Epoch
	designated bool
	stood      ordering.Instant
	beatAt     ordering.Instant
	learners   []*learner
	// opening is the epoch's first entry, and 0 while the epoch is not won.
	opening wire.Zxid
	broadcast
}

// learner is a server with a link to this leader.
type learner struct {
	*hello
	link  ordering.Link
	heard ordering.Instant
	// echo is the latest of the leader's stamps that it has answered.
	echo ordering.Instant
	// syncPoint is 0 until the leader starts to send it the history.
	syncPoint wire.Zxid
	acked     wire.Zxid
}

func (l *learner) synced() bool { return l.syncPoint != 0 && l.acked >= l.syncPoint }

// stand makes this server a candidate for an epoch above its promise.
func (n *Node) stand(epoch wire.Epoch) *leader {
	n.Logger.Info("standing for leader", "epoch", epoch, "zxid", n.log.last.String())
	l := &leader{Node: n, epoch: epoch, stood: n.now, beatAt: n.now + ordering.Instant(n.Heartbeat)}
	n.become(l)
	n.makePromise(history.Promise{Epoch: epoch, Leader: n.Self.ID})
	return l
}

func (l *leader) won() bool         { return l.opening != 0 }
func (l *leader) established() bool { return l.won() && l.log.committed >= l.opening }

func (l *leader) describe(m *notice) {
	if m.stance = stanceCandidate; l.won() {
		m.stance = stanceLeading
	}
}

func (l *leader) leave() {
	for _, learner := range l.learners {
		l.env.Network.Close(learner.link)
	}
}

func (l *leader) learner(id membership.ID) *learner {
	for _, learner := range l.learners {
		if learner.id == id {
			return learner
		}
	}
	return nil
}

func (l *leader) learnerOn(link ordering.Link) *learner {
	for _, learner := range l.learners {
		if learner.link == link {
			return learner
		}
	}
	return nil
}

func (l *leader) noticed(p *peer) {
	switch {
	case p.stance == stanceLeading && p.promise.Epoch >= l.epoch:
		l.follow(p.from, p.promise.Epoch)
	case p.promise.Epoch > l.epoch && l.won():
		// That server could never follow this epoch, so start one that it can.
		l.look("a server has promised a later epoch")
	}
}

func (l *leader) receive(link ordering.Link, m message) {
	from := l.learnerOn(link)
	if from == nil {
		if m.kind != kindHello || !l.greet(link, m.hello) {
			l.env.Network.Close(link)
		}
		return
	}
	from.heard = l.now
	switch {
	case m.kind == kindEcho:
		from.stamp, from.echo = m.beat.stamp, m.beat.echo
		l.env.Machine.Active(m.body)
	case m.kind == kindAck && from.syncPoint != 0 && m.zxid <= l.log.last:
		from.acked = m.zxid
	case m.kind == kindForward && from.syncPoint != 0:
		l.queue = append(l.queue, queued{from, m.body})
	default:
		l.drop(from, "it sent a message out of turn")
		l.checkLinks()
	}
}

func (l *leader) greet(link ordering.Link, h *hello) bool {
	if h.promise.Epoch != l.epoch || h.id == l.Self.ID || l.isForeign(h.id, h.ensemble) || len(l.learners) >= membership.MembersMax {
		return false
	}
	if earlier := l.learner(h.id); earlier != nil {
		l.drop(earlier, "it opened a new link")
	}
	joined := &learner{hello: h, link: link, heard: l.now, echo: l.stood}
	l.learners = append(l.learners, joined)
	if l.won() {
		l.sync(joined)
	}
	return true
}

// drop ends a link. Its requests that are not yet proposed never will be,
// which is what lets the learner submit them again.
func (l *leader) drop(gone *learner, reason string) {
	l.Logger.Info("dropping a learner", "learner", gone.id, "reason", reason)
	l.env.Network.Close(gone.link)
	l.learners = slices.DeleteFunc(l.learners, func(x *learner) bool { return x == gone })
	l.queue = slices.DeleteFunc(l.queue, func(q queued) bool { return q.from == gone })
}

func (l *leader) linkClosed(link ordering.Link) {
	if gone := l.learnerOn(link); gone != nil {
		l.drop(gone, "its link closed")
		l.checkLinks()
	}
}

// checkLinks steps down at once without a quorum of the active configuration.
// That of a pending one gets until syncLimit, in which a cascading change may replace it.
func (l *leader) checkLinks() {
	if l.established() && !l.active().IsQuorum(func(id membership.ID) bool { return id == l.Self.ID || l.learner(id) != nil }) {
		l.look("too few followers are left")
	}
}

// discover wins the epoch, if the promises are there.
func (l *leader) discover() {
	// Its own promise must be durable even where it has no vote, or after a
	// restart it could lead this epoch again with another history.
	if !l.log.idle() || !l.wouldWin(l.promised) {
		return
	}
	l.Logger.Info("leading", "epoch", l.epoch)
	l.open()
	for _, learner := range l.learners {
		l.sync(learner)
	}
	// Those with a longer history, or promised to a rival, can follow only now.
	for _, p := range l.peers.fresh {
		if l.learner(p.from.ID) == nil && p.promise != l.promise {
			l.env.Network.Notify(p.from.Election, l.encodeNotice(false))
		}
	}
}

func (l *leader) promised(id membership.ID) backing {
	if learner := l.learner(id); learner != nil && learner.promise == l.promise {
		return l.backingOf(learner.ends[0], learner.abstains)
	}
	return backingNone
}

// mayPromise adds to the promises those that, by their notices, may still come.
func (l *leader) mayPromise(id membership.ID) backing {
	p := l.peers.get(id)
	switch {
	case l.learner(id) != nil:
		return l.promised(id)
	case p == nil:
		// A designated leader stands without having heard anyone.
		if l.designated && l.now.Since(l.stood) <= freshHeartbeats*l.Heartbeat {
			return backingFull
		}
	case p.promise == l.promise || p.promise.Epoch < l.epoch:
		return l.backingOf(p.last, p.abstains)
	}
	return backingNone
}

// sync sends a learner the history, by truncation and diff or else by
// snapshot. Every later proposal follows on the same link, so there is no gap.
func (l *leader) sync(to *learner) {
	common, ok := l.log.commonPoint(to.ends)
	if ok {
		l.send(to.link, message{kind: kindTruncate, zxid: common})
	} else {
		var state ordering.Snapshot
		common, state = l.Snapshot()
		l.env.Network.Stream(to.link, chunkMessages{state})
		l.send(to.link, message{kind: kindInstall, zxid: common})
	}
	l.Logger.Info("syncing a learner", "learner", to.id, "from", common.String(), "snapshot", !ok)
	to.syncPoint = l.log.last
	l.send(to.link, message{kind: kindSyncPoint, zxid: to.syncPoint})
	l.heartbeat(to)
	l.send(to.link, message{kind: kindPropose, zxid: min(l.log.committed, common)})
	for batch := range l.log.after(common) {
		l.send(to.link, message{kind: kindPropose, zxid: l.log.committed, batch: batch})
	}
}

func (l *leader) heartbeat(to *learner) {
	l.send(to.link, message{kind: kindHeartbeat, beat: beat{stamp: l.now, echo: to.stamp, age: l.now.Since(l.backedAt(l.active()))}})
}

// backedAt returns the last time at which a quorum of config is known to have followed this leader.
func (l *leader) backedAt(config *membership.Config) ordering.Instant {
	return max(l.stood, agreed(l, config, l.now, func(learner *learner) ordering.Instant { return learner.echo }))
}

// agreed returns the highest value that a quorum of config has reached, or 0.
func agreed[T ~int64](l *leader, config *membership.Config, own T, of func(*learner) T) (best T) {
	try := func(value T) {
		reached := func(id membership.ID) bool {
			if id == l.Self.ID {
				return own >= value
			}
			learner := l.learner(id)
			return learner != nil && of(learner) >= value
		}
		if value > best && config.IsQuorum(reached) {
			best = value
		}
	}
	try(own)
	for _, learner := range l.learners {
		try(of(learner))
	}
	return best
}

func (l *leader) tick() ordering.Instant {
	if !l.won() {
		if l.forgetStalePeers(); !l.wouldWin(l.mayPromise) {
			l.look("a quorum can no longer promise this epoch")
			return l.now
		}
	}
	if l.now < l.beatAt {
		return l.beatAt
	}
	l.beatAt = l.now + ordering.Instant(l.Heartbeat)
	for _, learner := range slices.Clone(l.learners) {
		if l.now.Since(learner.heard) > l.SyncLimit && (learner.synced() || l.now.Since(learner.heard) > l.InitLimit) {
			l.drop(learner, "it was silent for too long")
		} else {
			l.heartbeat(learner)
		}
	}
	if l.established() {
		l.inviteMissing()
		l.checkBacking()
	} else if l.askEveryone(); l.now.Since(l.stood) > l.InitLimit {
		l.look("no quorum synced within initLimit")
	}
	return l.beatAt
}

// inviteMissing tells the members without a link who leads. One that was away
// through some changes may know no address that is still in use.
func (l *leader) inviteMissing() {
	for _, m := range l.latest().Members {
		if m.ID != l.Self.ID && l.learner(m.ID) == nil && !m.Election.IsWildcard() {
			l.env.Network.Notify(m.Election, l.encodeNotice(false))
		}
	}
}

// checkBacking steps down when a quorum that some proposal needs has been silent for too long.
func (l *leader) checkBacking() {
	l.contact = max(l.contact, l.backedAt(l.active()))
	for _, s := range l.spans {
		if l.now.Since(max(s.began, min(l.backedAt(s.active), l.backedAt(s.proposed)))) > l.SyncLimit {
			l.look("a quorum was silent for syncLimit")
			return
		}
	}
}

func (l *leader) report(status *ordering.Status) {
	status.Mode, status.Learners, status.ProposalBytes = ordering.Leader, len(l.learners), l.proposalBytes
	for _, learner := range l.learners {
		switch {
		case !learner.synced():
		case status.Config.IsVoter(learner.id):
			status.SyncedFollowers++
		case status.Config.IsObserver(learner.id):
			status.SyncedObservers++
		default:
			status.SyncedNonVoting++
		}
	}
}
