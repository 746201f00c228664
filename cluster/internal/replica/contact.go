package replica

import (
	"time"

	"zklab/cluster/internal/ordering"
)

// This file keeps a server that has lost its quorum from answering. The loop only publishes the
// time of the last contact. Whoever is about to answer compares that with the clock, so the rule
// holds even if the loop never runs again.

// Contact returns the engine's last contact with a quorum, as of the last flush. Any goroutine may call it.
func (r *Replica) Contact() ordering.Instant { return ordering.Instant(r.contact.Load()) }

// patience is how long a client is held without word of a quorum. It pings
// after a third of its timeout, so the leader heard of it at most that long
// before the last contact. Closing after another third leaves it the last
// third to find out, before its session can expire elsewhere.
func (c *Conn) patience() time.Duration { return c.timeout / 3 }

// Deadline returns when the connection must be closed, unless there is word of a quorum by then.
// It takes no lock, since a loop that is stuck may hold any.
func (c *Conn) Deadline() ordering.Instant {
	return c.replica.Contact() + ordering.Instant(c.patience())
}

// cutOff is the loop's own test, which knows of contact that is not yet published.
func (r *Replica) cutOff(c *Conn) bool { return r.now.Since(r.engine.Contact()) > c.patience() }

// closeCutOff closes the connections that have been without a quorum for too long.
func (r *Replica) closeCutOff() {
	for i := len(r.conns) - 1; i >= 0; i-- {
		if c := r.conns[i]; r.cutOff(c) {
			r.Disconnect(c)
		}
	}
	if r.cutOffConns > 0 {
		r.options.Logger.Warn("closed client connections after a third of their session timeout without a quorum",
			"connections", r.cutOffConns)
		r.cutOffConns = 0
	}
}
