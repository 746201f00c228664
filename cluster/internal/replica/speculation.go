package replica

import (
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// This file tells the clients that asked for it what is agreed in branches that may yet be discarded.

// speculation is what one connection has been told.
type speculation struct {
	wanted bool
	// open has the notices that await their final one, oldest first.
	open []wire.Speculation
}

func noticeOf(kind wire.SpeculationKind, xid wire.Xid, b ordering.Branch) wire.Speculation {
	return wire.Speculation{Kind: kind, Xid: xid, Slot: b.Slot, Ballot: b.Ballot.Epoch, Leader: int64(b.Ballot.Leader)}
}

// notify needs the connection's lock.
func (c *Conn) notify(notice wire.Speculation) {
	out, start := wire.BeginFrame(c.output)
	c.output = wire.EndFrame(notice.Append(wire.ReplyHeader{Xid: wire.XidSpeculation, Zxid: wire.NoZxid}.Append(out)), start)
	c.stats.Sent++
	c.checkOutput()
}

func (r *Replica) speculateTo(c *Conn, notice wire.Speculation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.speculation.wanted && c.state == connOpen {
		if c.notify(notice); notice.Kind == wire.Agreed {
			c.speculation.open = append(c.speculation.open, notice)
		}
		r.markDirty(c)
	}
}

func (m *machine) Branched(branch ordering.Branch) {
	for _, c := range m.conns {
		(*Replica)(m).speculateTo(c, noticeOf(wire.NewBranch, 0, branch))
	}
}

func (m *machine) Speculated(stamped []byte, branch ordering.Branch) {
	_, encoded := cutStamp(stamped)
	from, _ := cutOrigin(encoded)
	if c := (*Replica)(m).connOf(from); c != nil {
		// The answer may be long in coming, but the request has left the links.
		m.window.drained(len(encoded))
		(*Replica)(m).speculateTo(c, noticeOf(wire.Agreed, from.xid, branch))
	}
}

// validate goes before the reply to a request. A later branch can agree first, so its notice need not be the oldest.
func (c *Conn) validate(xid wire.Xid) {
	for i, notice := range c.speculation.open {
		if notice.Xid == xid {
			copy(c.speculation.open[1:], c.speculation.open[:i])
			c.speculation.open, notice.Kind = c.speculation.open[1:], wire.Validated
			c.notify(notice)
			return
		}
	}
}

// invalidate is for the requests that a new leader's history lacks. They are sent again, and so still get their replies.
func (c *Conn) invalidate() {
	for _, notice := range c.speculation.open {
		notice.Kind = wire.Invalidated
		c.notify(notice)
	}
	c.speculation.open = nil
}
