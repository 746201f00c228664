package replica

import (
	"math"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
)

const (
	// windowHeadroom is how many times what is in use a window may grow to.
	windowHeadroom = 4
	// windowCutMax is the most that one cut divides a window by.
	windowCutMax = 4
	// Links count as nearly full for fullDrainTimes after they were full. The windows of
	// all servers together then grow by up to one byte for every windowGrowthDivisor that commit.
	fullDrainTimes, windowGrowthDivisor = 20, 2
	// A cut leaves a window at least a sliver of its first size for each waiting connection, within these numbers.
	windowSlivers, windowSliversMin, windowSliversMax = 32, 4, 128
)

// window bounds the bytes of writes that a server has submitted and not yet answered, so that the
// links between servers drain in about Options.DrainTime. As TCP's does, it doubles with each round
// trip until they take that long. From then on it is cut when they take twice as long, and otherwise
// grows by the same bytes for each waiting connection on any server, which evens out their shares.
// A slow disk or a distant peer does not limit it. Only data that queues does.
//
// Writes past the window stay with their connections, which take turns. So a
// new session or a change of membership never waits behind all that clients have sent.
type window struct {
	bytes, firstBytes, used int
	// sessions are those of the whole ensemble.
	sessions int
	// full says that the links do not drain in time, and nearlyFull that this was so lately.
	full, nearlyFull bool
	nearlyFullUntil  ordering.Instant
	// changedAt is when a review last grew or cut the window.
	changedAt ordering.Instant
	waiting   turns
}

func (w *window) room() int { return w.bytes - w.used }

// drained says that some of this server's bytes have crossed the links.
func (w *window) drained(bytes int) {
	if !w.nearlyFull && w.bytes <= windowHeadroom*w.used {
		w.bytes += bytes
	}
}

// committed says that some bytes of any server's have.
func (w *window) committed(bytes int) {
	if w.nearlyFull && !w.full {
		w.bytes += bytes * w.waiting.len() / max(w.sessions, 1) / windowGrowthDivisor
	}
}

// review adapts the window to how long the links now take to drain.
func (w *window) review(now ordering.Instant, queueing, drainTime time.Duration) {
	w.full = queueing >= drainTime
	if w.full {
		w.nearlyFullUntil = now + ordering.Instant(fullDrainTimes*drainTime)
	}
	w.nearlyFull = now < w.nearlyFullUntil
	switch since := now.Since(w.changedAt); {
	case !w.nearlyFull && w.waiting.len() == 0:
		w.changedAt = now
	case !w.nearlyFull && since >= 2*drainTime:
		// Answers would grow it too, but on a slow disk those are rare.
		w.bytes, w.changedAt = 2*w.bytes, now
	case queueing >= 2*drainTime && since >= queueing:
		// The wait lets the last cut show before the next.
		share := max(float64(drainTime)/float64(queueing), 1.0/windowCutMax)
		slivers := min(max(w.waiting.len(), windowSliversMin), windowSliversMax)
		w.bytes = max(int(share*float64(min(w.bytes, w.used))), slivers*w.firstBytes/windowSlivers, 1)
		w.changedAt = now
	}
}

// submit gives the engine a connection's writes, as far as the window goes. The caller holds the connection's lock.
func (r *Replica) submit(c *Conn) {
	switch {
	case c.state == connOpening:
		r.submitUpTo(c, math.MaxInt)
	case r.window.waiting.len() == 0:
		r.submitUpTo(c, r.window.room())
	default:
		r.submitUpTo(c, 0)
	}
}

// submitUpTo stops after the write that reaches a number of bytes, and leaves the rest to wait for a turn.
func (r *Replica) submitUpTo(c *Conn, bytes int) {
	submitted, more := c.queue.submit(r.engine, bytes)
	c.submittedBytes += submitted
	r.window.used += submitted
	if more && !c.waiting {
		c.waiting = true
		r.window.waiting.add(c, c.submittedBytes == 0 && c.queue.bytes() <= limit.LightConnBytes)
	}
}

// takeTurns fills the window with one write from each waiting connection in turn.
func (r *Replica) takeTurns() (tookAny bool) {
	w := &r.window
	for r.serving.Load() && w.waiting.len() > 0 && w.room() > 0 {
		c := w.waiting.next()
		c.waiting, tookAny = false, true
		c.mu.Lock()
		if c.state != connClosed {
			r.submitUpTo(c, 1)
		}
		c.mu.Unlock()
	}
	return tookAny
}

// release frees the room of writes that are answered, or will not be.
func (r *Replica) release(c *Conn, bytes int) {
	c.submittedBytes -= bytes
	r.window.used -= bytes
}
