package zab

import (
	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/internal/wire"
)

// follower takes in one leader's history.
type follower struct {
	*leadership.Follower
	node *Node
	log  *log
	// matched says that the log is a prefix of the leader's, and is being extended.
	matched bool
	acked   wire.Zxid
}

// Follow implements leadership.Protocol.
func (n *Node) Follow(f *leadership.Follower) leadership.Following {
	return &follower{Follower: f, node: n, log: &n.log}
}

// Detail has the last entry of each epoch, from that of the last committed one on.
func (f *follower) Detail() (detail []byte) {
	for _, end := range f.log.epochEnds(f.log.committed) {
		detail = wire.AppendInt64(detail, end)
	}
	return detail
}

func (f *follower) Leave() { f.node.restoring = nil }

func (f *follower) Obey(m leadership.Message) error {
	if !f.matched {
		return f.match(m)
	}
	d := wire.NewDecoder(m.Body)
	batch := history.DecodeBatch(&d)
	if m.Kind != kindPropose || d.Err() != nil {
		return m.OutOfTurn()
	}
	// Committing first puts the newer mark in this batch's write.
	if f.log.commit(m.Zxid); !batch.Empty() {
		if err := f.log.append(batch); err != nil {
			return err
		}
		f.log.commit(m.Zxid)
	}
	return nil
}

// match makes the history a prefix of the leader's.
func (f *follower) match(m leadership.Message) error {
	switch m.Kind {
	case leadership.KindChunk:
		return f.node.LoadChunk(m.Body)
	case leadership.KindInstall:
		f.Logger.Info("installing the leader's snapshot", "zxid", m.Zxid.String())
		f.matched = true
		return f.node.install(m.Zxid)
	case kindTruncate:
		f.matched = true
		if err := f.log.truncate(m.Zxid); err != nil {
			f.Fail(err)
		}
		return nil
	}
	return m.OutOfTurn()
}

// acknowledge tells the leader what has become durable.
func (f *follower) acknowledge() {
	if f.matched && f.log.durable > f.acked && f.acksAreNeeded() {
		f.acked = f.log.durable
		f.Send(f.Link, leadership.Message{Kind: kindAck, Zxid: f.acked})
	}
}

// acksAreNeeded spares the leader an observer's acks, once they have shown it
// synced. A voter that was just made an observer is still needed, for the
// entries before the activation.
func (f *follower) acksAreNeeded() bool {
	id := f.Self.ID
	return !f.Serving() || f.acked < f.SyncPoint || len(f.log.views) > 0 || !f.Active().IsObserver(id) || !f.Latest().IsObserver(id)
}
