package leadership

import (
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Leading is a protocol's part in one epoch that this server stands for.
type Leading interface {
	// Sync sends the history to a learner that joins a won epoch. An error ends the link.
	Sync(*Learner) error
	// Receive takes a message that this package does not handle. An error ends the link.
	Receive(*Learner, Message) error
	// Established reports whether the epoch has begun to commit.
	Established() bool
	// Backing returns the last time at which no other leader can have been serving.
	Backing() ordering.Instant
	// Patient reports whether it can do useful work without a quorum of the active configuration.
	Patient() bool
}

// Leader is the role of a server from the moment it stands. It wins the epoch, and keeps the learners.
type Leader struct {
	*Node
	Learners      []*Learner
	Queue         Queue
	ProposalBytes ordering.Sizes
	// Leading is what Protocol.Lead returned.
	Leading Leading

	won, designated bool
	stood, beatAt   ordering.Instant
	pacing          pacing
	stalls          stalls
}

// Learner is a server with a link to this leader.
type Learner struct {
	*Hello
	Link ordering.Link
	// SyncPoint is 0 until the leader names it. Acked is the protocol's to keep.
	SyncPoint, Acked wire.Zxid
	// Loading says that it acknowledges proposals, but has yet to load the state before them.
	Loading bool

	// heartbeatLink is 0 while it has none, and dialled is its stamp from when it opened the last.
	heartbeatLink ordering.Link
	dialled       ordering.Instant
	// heard is when either link last brought something, and linkHeard when Link did.
	heard, linkHeard ordering.Instant
	// stamp is the latest of its own, and echo the latest of the leader's stamps that it has answered.
	stamp, echo ordering.Instant
	// linkEcho is the latest to have gone there and back on Link. movedAt is when that, or an ack, last came.
	linkEcho, movedAt ordering.Instant
	acking            lag
	stalled           bool
}

// Synced reports whether the learner has acknowledged its sync point.
func (l *Learner) Synced() bool { return l.SyncPoint != 0 && l.Acked >= l.SyncPoint }

// stand makes this server a candidate for an epoch above its promise.
func (n *Node) stand(epoch wire.Epoch) *Leader {
	n.Logger.Info("standing for leader", "epoch", epoch, "zxid", n.protocol.Last().String())
	l := &Leader{Node: n, stood: n.Now, beatAt: n.Now + ordering.Instant(n.Heartbeat)}
	l.stalls.looking = map[membership.ID]ordering.Instant{}
	n.become(l)
	n.makePromise(history.Promise{Epoch: epoch, Leader: n.Self.ID})
	l.Leading = n.protocol.Lead(l)
	return l
}

// Ended reports whether this server has since taken another role.
func (l *Leader) Ended() bool { return l.role != l }

func (l *Leader) established() bool { return l.won && l.Leading.Established() }

func (l *Leader) describe(m *notification) {
	if m.state = stateCandidate; l.won {
		m.state = stateLeading
	}
}

func (l *Leader) leave() {
	for _, learner := range l.Learners {
		l.closeLinks(learner)
	}
}

func (l *Leader) closeLinks(learner *Learner) {
	l.Env.Network.Close(learner.Link)
	l.Env.Network.Close(learner.heartbeatLink)
}

// Learner returns nil for a server that has no link.
func (l *Leader) Learner(id membership.ID) *Learner {
	for _, learner := range l.Learners {
		if learner.ID == id {
			return learner
		}
	}
	return nil
}

func (l *Leader) learnerOn(link ordering.Link) *Learner {
	for _, learner := range l.Learners {
		if learner.Link == link || learner.heartbeatLink == link {
			return learner
		}
	}
	return nil
}

func (l *Leader) notified(p *peer) {
	switch {
	case p.state == stateLeading && !l.protocol.Outranks(l.Promise, p.promise):
		l.follow(p.from, p.promise.Epoch)
	case l.won && l.protocol.Outranks(p.promise, l.Promise):
		// That server could never follow this epoch, so start one that it can.
		l.look("a server has promised a later epoch")
	}
}

func (l *Leader) receive(link ordering.Link, m Message) {
	from := l.learnerOn(link)
	if from == nil {
		if !l.admit(link, m) {
			l.Env.Network.Close(link)
		}
		return
	}
	from.heard = l.Now
	if link == from.Link {
		from.linkHeard = l.Now
	}
	switch {
	case m.Kind == kindEcho:
		l.takeEcho(from, link, m)
	case link == from.heartbeatLink:
		// A kind that this version does not know is ignored, so later ones can add some.
		if m.Kind == kindLooking {
			l.takeLooking(m)
		}
	case m.Kind == kindForward && from.SyncPoint != 0:
		l.Queue.add(from, m.Body, l.Now)
	case !l.won || l.Leading.Receive(from, m) != nil:
		l.Drop(from, m.OutOfTurn().Error())
		l.checkLinks()
	default:
		from.movedAt = l.Now
	}
}

// admit takes the first message of a link.
func (l *Leader) admit(link ordering.Link, m Message) bool {
	if m.Kind == kindHeartbeatLink {
		return l.attachHeartbeatLink(link, m)
	}
	h := helloOf(m)
	return h != nil && l.greet(link, h)
}

func (l *Leader) greet(link ordering.Link, h *Hello) bool {
	unequal := l.protocol.Outranks(h.promise, l.Promise) || l.protocol.Outranks(l.Promise, h.promise)
	if unequal || h.ID == l.Self.ID || l.isForeign(h.ID, h.ensemble) || len(l.Learners) >= membership.MembersMax {
		return false
	}
	if earlier := l.Learner(h.ID); earlier != nil {
		l.Drop(earlier, "it opened a new link")
	}
	joined := &Learner{
		Hello: h, Link: link, heard: l.Now, linkHeard: l.Now, stamp: h.stamp, echo: l.stood, linkEcho: l.Now,
	}
	l.Learners = append(l.Learners, joined)
	if !l.won {
		return true
	}
	if err := l.Leading.Sync(joined); err != nil {
		l.Drop(joined, err.Error())
	}
	return true
}

// NameSyncPoint lets a learner serve once it has applied zxid. Each request of
// its own that is not in the history by then never will be.
func (l *Leader) NameSyncPoint(to *Learner, zxid wire.Zxid) {
	to.SyncPoint = zxid
	l.Send(to.Link, Message{Kind: kindSyncPoint, Zxid: zxid})
	l.heartbeat(to)
}

// Drop ends a link. Its requests that are not yet proposed never will be,
// which is what lets the learner submit them again.
func (l *Leader) Drop(gone *Learner, reason string) {
	l.Logger.Info("dropping a learner", "learner", gone.ID, "reason", reason)
	l.closeLinks(gone)
	l.Learners = slices.DeleteFunc(l.Learners, func(x *Learner) bool { return x == gone })
	l.Queue.forget(gone)
}

func (l *Leader) linkClosed(link ordering.Link) {
	switch gone := l.learnerOn(link); {
	case gone == nil:
	case link == gone.heartbeatLink:
		gone.heartbeatLink = 0
	default:
		l.Drop(gone, "its link closed")
		l.checkLinks()
	}
}

// checkLinks steps down at once without a quorum of the active configuration.
// That of a pending one gets until syncLimit, in which a further change may replace it.
func (l *Leader) checkLinks() {
	linked := func(id membership.ID) bool { return id == l.Self.ID || l.Learner(id) != nil }
	if l.established() && !l.Leading.Patient() && !l.Active().IsQuorum(linked) {
		l.look("too few followers are left")
	}
}

// QueueSubmitted queues this server's own requests, behind those that learners have forwarded.
func (l *Leader) QueueSubmitted() {
	l.takeSubmitted(func(requests []byte) { l.Queue.add(nil, requests, l.Now) })
}

// Serve starts the service once the state includes the epoch's opening, and tells the machine of any new configuration.
func (l *Leader) Serve(opening wire.Zxid) {
	if !l.serving && l.established() {
		l.contact = max(l.contact, l.Leading.Backing())
	}
	l.serveFrom(opening, l.Self.ID)
}

// Won reports whether the epoch is won. Until then this server is a candidate.
func (l *Leader) Won() bool { return l.won }

// CountPromises wins the epoch, if the promises are there. The protocol
// must then open the epoch, sync each learner, and call AnnounceWin.
func (l *Leader) CountPromises() {
	// Its own promise must be durable even where it has no vote, or after a
	// restart it could lead this epoch again with another history.
	if l.protocol.Idle() && l.wouldWin(l.promised) {
		l.Logger.Info("leading", "epoch", l.Promise.Epoch)
		l.won = true
	}
}

// AnnounceWin notifies the peers that could not follow a mere candidate:
// those with a longer history, and those that have promised a rival.
func (l *Leader) AnnounceWin() {
	for _, p := range l.peers.fresh {
		if l.Learner(p.from.ID) == nil && p.promise != l.Promise {
			l.Env.Network.Notify(p.from.Election, l.encodeNotification(false))
		}
	}
}

func (l *Leader) promised(id membership.ID) support {
	if learner := l.Learner(id); learner != nil && learner.promise == l.Promise {
		return l.supportOf(learner.Last, learner.offer)
	}
	return supportNone
}

// Promised reports whether some of the learners would win the epoch under the configurations now in force.
func (l *Leader) Promised(counts func(*Learner) bool) bool {
	return l.wouldWin(func(id membership.ID) support {
		if learner := l.Learner(id); learner == nil || !counts(learner) {
			return supportNone
		}
		return l.promised(id)
	})
}

// MayBePromised reports whether that can still come about.
func (l *Leader) MayBePromised() bool {
	l.forgetStalePeers()
	return l.wouldWin(l.mayPromise)
}

// mayPromise adds to the promises those that, by their notifications, may still come.
func (l *Leader) mayPromise(id membership.ID) support {
	p := l.peers.get(id)
	switch {
	case l.Learner(id) != nil:
		return l.promised(id)
	case p == nil:
		// A designated leader stands without having heard anyone.
		if l.designated && l.Now.Since(l.stood) <= freshHeartbeats*l.Heartbeat {
			return supportFull
		}
	case p.promise == l.Promise || l.protocol.Outranks(l.Promise, p.promise):
		return l.supportOf(p.last, p.offer)
	}
	return supportNone
}

// Tick sends the heartbeats that are due, and steps down if this server cannot lead. It returns
// when it next needs to run. At each heartbeat of an established epoch it also reports that the
// protocol is due to review its quorums.
func (l *Leader) Tick() (wake ordering.Instant, reviewDue bool) {
	if !l.won && !l.MayBePromised() {
		l.look("a quorum can no longer promise this epoch")
		return l.Now, false
	}
	if l.Now < l.beatAt {
		return l.beatAt, false
	}
	l.beatAt = l.Now + ordering.Instant(l.Heartbeat)
	l.checkStalls()
	if l.Ended() {
		return l.Now, false
	}
	wasPaused := l.Paused()
	l.pace()
	wake = l.beatAt
	if wasPaused && !l.Paused() {
		// The requests that waited need another round.
		wake = l.Now
	}
	for _, learner := range slices.Clone(l.Learners) {
		if l.isSilent(learner) {
			l.Drop(learner, "it was silent for too long")
		} else {
			l.heartbeat(learner)
		}
	}
	if l.established() {
		l.inviteMissing()
		l.contact = max(l.contact, l.Leading.Backing())
		return wake, true
	}
	l.askEveryone()
	if l.Now.Since(l.stood) > l.InitLimit {
		l.look("no quorum synced within initLimit")
	}
	return wake, false
}

// inviteMissing tells the members without a link who leads. One that was away
// through some changes may know no address that is still in use.
func (l *Leader) inviteMissing() {
	for _, m := range l.Latest().Members {
		if m.ID != l.Self.ID && l.Learner(m.ID) == nil && !m.Election.IsWildcard() {
			l.Env.Network.Notify(m.Election, l.encodeNotification(false))
		}
	}
}

func (l *Leader) report(status *ordering.Status) {
	status.Mode, status.Learners, status.ProposalBytes = ordering.Leader, len(l.Learners), l.ProposalBytes
	for _, learner := range l.Learners {
		switch {
		case !learner.Synced():
		case status.Config.IsVoter(learner.ID):
			status.SyncedFollowers++
		case status.Config.IsObserver(learner.ID):
			status.SyncedObservers++
		default:
			status.SyncedNonVoting++
		}
	}
}
