package zab

import (
	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// leader is one epoch of a leader. This file synchronises its learners, and broadcast.go orders requests.
type leader struct {
	*leadership.Leader
	node *Node
	log  *log
	// opening is the epoch's first entry.
	opening wire.Zxid
	broadcast
}

// Lead implements leadership.Protocol.
func (n *Node) Lead(l *leadership.Leader) leadership.Leading {
	return &leader{Leader: l, node: n, log: &n.log}
}

func (l *leader) Established() bool         { return l.log.committed >= l.opening }
func (l *leader) Backing() ordering.Instant { return l.BackedAt(l.Active()) }
func (*leader) Patient() bool               { return false }

// review steps down when a quorum that some proposal needs has been silent for too long.
func (l *leader) review() {
	for _, s := range l.spans {
		l.CheckBacking(s.active, s.began)
		l.CheckBacking(s.proposed, s.began)
	}
}

func (l *leader) Receive(from *leadership.Learner, m leadership.Message) error {
	if m.Kind != kindAck || m.Zxid > l.log.last {
		return m.OutOfTurn()
	}
	from.Acked = m.Zxid
	return nil
}

// Sync sends a learner the history, by truncation and diff or else by
// snapshot. Every later proposal follows on the same link, so there is no gap.
func (l *leader) Sync(to *leadership.Learner) error {
	var ends []wire.Zxid
	d := wire.NewDecoder(to.Detail)
	for ends = append(ends, d.Zxid()); len(d.Rest()) > 0; {
		ends = append(ends, d.Zxid())
	}
	if d.Err() != nil {
		return d.Err()
	}
	common, ok := l.log.commonPoint(ends)
	if ok {
		l.Send(to.Link, leadership.Message{Kind: kindTruncate, Zxid: common})
	} else {
		var state ordering.Snapshot
		common, state = l.node.Snapshot()
		l.SendState(to.Link, common, state)
	}
	l.Logger.Info("syncing a learner", "learner", to.ID, "from", common.String(), "snapshot", !ok)
	l.NameSyncPoint(to, l.log.last)
	l.sendProposal(to, min(l.log.committed, common), history.Batch{})
	for batch := range l.log.after(common) {
		l.sendProposal(to, l.log.committed, batch)
	}
	return nil
}

func (l *leader) sendProposal(to *leadership.Learner, committed wire.Zxid, batch history.Batch) {
	l.SendWith(to.Link, leadership.Message{Kind: kindPropose, Zxid: committed, Body: batch.Data}, batch.AppendHeader)
}
