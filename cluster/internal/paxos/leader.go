package paxos

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// leader is one ballot. This file keeps its learners and counts their votes.
// recovery.go finishes the work of earlier ballots, and propose.go orders requests.
type leader struct {
	*leadership.Leader
	node  *Node
	peers map[*leadership.Learner]*peer
	// reports merges what the acceptors had accepted, until the term opens.
	reports branches
	// opening is the first slot of its own term, or 0 before that.
	opening wire.Zxid

	// open has the proposals that are not yet executed, and last is the end of them.
	open      runs
	openBytes int
	last      wire.Zxid
	progress  progress
	// spans covers the slots that are not chosen, and those to come.
	spans []span
	// told is the last chosen slot that the learners were sent.
	told wire.Zxid

	draft   draft
	manager manager
}

// peer is what a leader knows of a learner as an acceptor.
type peer struct {
	self            membership.Member
	whole, reported bool
}

// span is a stretch of slots under one configuration.
type span struct {
	first          wire.Zxid
	config         *membership.Config
	branch, parent branchID
	began          ordering.Instant
	// change is the slot that proposed the configuration. Until that is executed, the span is a speculation.
	change wire.Zxid
	// agreed is how far the learners were told that its own quorum has accepted.
	agreed wire.Zxid
	// equipped says that a quorum of it has had the state.
	equipped bool
}

// Lead implements leadership.Protocol.
func (n *Node) Lead(l *leadership.Leader) leadership.Leading {
	return &leader{Leader: l, node: n, peers: map[*leadership.Learner]*peer{}}
}

func (l *leader) Established() bool { return l.opening != 0 && l.node.applied >= l.opening }

// Patient lets a branch go on ordering while the old configuration's quorum is away.
func (l *leader) Patient() bool { return l.node.view.alpha == 0 && len(l.spans) > 1 }

// Backing counts a configuration from when it is chosen, since others may execute that first, and elect under it.
func (l *leader) Backing() ordering.Instant {
	backed := l.BackedAt(l.Active())
	for _, s := range l.spans {
		if s.change <= l.node.chosen {
			backed = min(backed, l.BackedAt(s.config))
		}
	}
	return backed
}

// review steps down when a quorum that it needs has been silent, and otherwise runs the policy.
func (l *leader) review() {
	maps.DeleteFunc(l.peers, func(learner *leadership.Learner, _ *peer) bool { return !slices.Contains(l.Learners, learner) })
	for _, s := range l.spans {
		l.CheckBacking(s.config, s.began)
	}
	if !l.Ended() {
		l.manage()
	}
}

// Sync starts a learner's proposals after what it has executed. If that has
// left the window, they start there all the same, and it fetches the state before them.
func (l *leader) Sync(to *leadership.Learner) error {
	n, d := l.node, wire.NewDecoder(to.Detail)
	p := &peer{whole: d.Bool()}
	// A server with no ports of its own cannot be recruited, and needs no line.
	if p.self, _ = membership.ParseMember(d.Text()); d.Err() != nil {
		return d.Err()
	}
	if l.peers[to] = p; l.opening == 0 {
		l.Send(to.Link, leadership.Message{Kind: kindPrepare, Zxid: n.applied})
	}
	start := leadership.Message{Kind: kindStart, Zxid: min(max(to.Last, origin), n.applied)}
	if p.whole = p.whole && start.Zxid >= n.base; !p.whole {
		source := l.source()
		start.Zxid, start.Body = n.base, wire.AppendInt32(wire.AppendString(nil, source.Host), int32(source.Port))
	}
	l.Logger.Info("syncing a learner", "learner", to.ID, "from", start.Zxid.String(), "transfer", !p.whole)
	l.Send(to.Link, start)
	// A value that was chosen may be proposed again under any ballot.
	for _, r := range slices.Concat(n.window.between(start.Zxid, n.applied), l.open.between(n.applied, math.MaxInt64)) {
		r.ballot = l.Promise
		l.SendWith(to.Link, leadership.Message{Kind: kindAccept, Zxid: n.chosen, Body: r.Data}, record{run: r, chosen: n.chosen}.appendHeader)
	}
	if l.opening != 0 {
		l.NameSyncPoint(to, l.last)
	}
	return nil
}

// source returns an idle server that can send its state, which spares the cohort, or else nothing.
func (l *leader) source() membership.Address {
	for _, learner := range l.Learners {
		if p := l.peers[learner]; p != nil && p.whole && learner.Synced() && !l.Latest().IsVoter(learner.ID) && !p.self.Quorum.IsWildcard() {
			listed, _ := l.Latest().Member(learner.ID)
			return cmp.Or(listed.Quorum, p.self.Quorum)
		}
	}
	return membership.Address{}
}

func (l *leader) Receive(from *leadership.Learner, m leadership.Message) error {
	switch p, d := l.peers[from], wire.NewDecoder(m.Body); {
	case m.Kind == kindAccepted && m.Zxid <= l.last:
		from.Acked, p.whole = m.Zxid, d.Bool()
		from.Loading = !p.whole
		return d.Err()
	case m.Kind == kindReported:
		p.reported = true
		return nil
	case m.Kind == kindReport:
		r, err := decodeFrame(m.Body)
		if err == nil && l.opening == 0 && !r.Empty() {
			l.reports.add(r.run)
		}
		return err
	}
	return m.OutOfTurn()
}

func (l *leader) broadcast(m leadership.Message) {
	for _, learner := range l.Learners {
		l.Send(learner.Link, m)
	}
}

func (l *leader) forgetExecuted() {
	for _, r := range l.open[:l.open.from(l.node.applied)] {
		l.openBytes -= memoryOf(r)
	}
	i := l.open.from(l.node.applied)
	clear(l.open[:i])
	l.open = l.open[i:]
}

// broken reports whether nothing more of this term will be executed.
func (l *leader) broken() bool { return l.Established() && l.node.view.term != l.Promise }

// retiring reports whether the configuration in force, and the last one proposed, both do without this server's vote.
func (l *leader) retiring() bool {
	return l.Established() && !l.Active().IsVoter(l.Self.ID) && !l.tip().config.IsVoter(l.Self.ID)
}

func (l *leader) tip() *span { return &l.spans[len(l.spans)-1] }

// successor returns a voter that has every slot and the state, or Nobody.
func (l *leader) successor() membership.ID {
	for _, learner := range l.Learners {
		if learner.Acked == l.last && l.peers[learner].whole && l.Active().IsVoter(learner.ID) {
			return learner.ID
		}
	}
	return membership.Nobody
}

// accepted returns how far the quorum of a span's own configuration has accepted its slots.
func (l *leader) accepted(span int) wire.Zxid {
	slot := l.AckedBy(l.spans[span].config, l.progress.update(&l.node.journal))
	if span+1 < len(l.spans) {
		return min(slot, l.spans[span+1].first-1)
	}
	return slot
}

// count moves chosen on. It enters a span only once executing has shown that its change holds.
func (l *leader) count() {
	n := l.node
	for len(l.spans) > 0 && !l.broken() && l.isEquipped(&l.spans[0]) {
		if n.chosen = max(n.chosen, l.accepted(0)); len(l.spans) == 1 || n.chosen+1 < l.spans[1].first || n.applied < l.spans[1].change {
			return
		}
		l.spans = l.spans[1:]
	}
}

// isEquipped reports whether a span's slots may become final. Servers can order without
// the state, but what a client is told must outlive the stop of those that were removed.
func (l *leader) isEquipped(s *span) bool {
	s.equipped = s.equipped || s.config.IsQuorum(func(id membership.ID) bool {
		p := l.peers[l.Learner(id)]
		return id == l.Self.ID || p != nil && p.whole
	})
	return s.equipped
}

// speculate tells every server what the branches that are not yet valid have agreed on.
func (l *leader) speculate() {
	for i := 1; i < len(l.spans) && l.node.view.alpha == 0; i++ {
		s := &l.spans[i]
		if agreed := l.accepted(i); agreed > s.agreed {
			l.broadcast(leadership.Message{Kind: kindAgreed, Zxid: agreed, Body: wire.AppendInt64(s.branch.Append(nil), s.agreed)})
			l.node.speculate(s.branch, s.agreed, agreed)
			s.agreed = agreed
		}
	}
}
