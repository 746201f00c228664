package replica

import (
	"time"

	"zklab/cluster/internal/limit"
	"zklab/internal/wire"
)

// A client gives up on a server that is silent for two thirds of the session timeout. But its
// pings wait behind its writes, which on a full link can take longer than that. So a server that
// is busy with other writes answers such a ping out of turn. One that is stuck does not,
// and its clients look elsewhere.

// keepAlive is what a connection records for that. Its lock guards it.
type keepAlive struct {
	// pings are in the queue, and the first pingsAnswered of them have had their reply.
	pings, pingsAnswered int
}

// keepWaitingClients is called at each heartbeat.
func (r *Replica) keepWaitingClients() {
	if zxid := r.tree.Zxid(); zxid != r.reviewedZxid {
		r.reviewedZxid, r.appliedAt = zxid, r.now
	}
	if !r.serving.Load() {
		return
	}
	for _, c := range r.conns {
		c.mu.Lock()
		busy := r.window.nearlyFull || r.now.Since(r.appliedAt) < c.patience()
		if busy && c.state == connOpen && c.queue.count > 0 {
			r.keepWaiting(c)
		}
		c.mu.Unlock()
	}
}

func (r *Replica) keepWaiting(c *Conn) {
	k := &c.keepAlive
	oldest, _ := c.queue.at(c.queue.head)
	if r.now.Since(oldest.arrived) < c.patience()/2 {
		return
	}
	// The client's pings may be stuck behind its own requests, which must not cost it its session.
	c.active = true
	switch silence := r.now.Since(c.stats.LastReply); {
	case k.pings > k.pingsAnswered && silence >= c.patience():
		k.pingsAnswered++
	case c.queue.count >= limit.ConnRequestsAlways && silence >= c.timeout/2:
		// Every client has pinged by now, so its ping is behind requests that are unread, or
		// still on their way. Libraries take a reply to a ping at any time.
	default:
		return
	}
	ping := queued{RequestHeader: wire.RequestHeader{Xid: wire.XidPing, Op: wire.OpPing}, arrived: r.now}
	c.reply(ping, wire.ReplyHeader{Xid: wire.XidPing, Zxid: r.tree.Zxid()}, nil, r.now)
	r.markDirty(c)
}

// dequeuePing reports whether a ping that has reached the head of the queue still needs its reply.
func (k *keepAlive) dequeuePing() (unanswered bool) {
	k.pings--
	if k.pingsAnswered == 0 {
		return true
	}
	k.pingsAnswered--
	return false
}

// RoomWaitMax is how long a connection may wait for room before its own queue is looked at again.
func (c *Conn) RoomWaitMax() time.Duration { return c.patience() / 2 }

// Heard says that the client has taken some of a long output, during which it is not read.
func (c *Conn) Heard() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.active = true
}
