// Package window holds the requests that one session has in flight, and gives them their xids.
// A server answers a session's requests in order, so the window is a queue.
package window

import (
	"math"
	"slices"

	"zklab/internal/wire"
)

// Window is a queue of requests. It allocates only to grow past its largest length so far.
type Window[Request any] struct {
	// ring has length requests, from oldest on.
	ring           []Request
	oldest, length int
	// sent is the xid of the last request pushed, and answered that of the last popped.
	sent, answered wire.Xid
}

// New returns an empty window with room for a number of requests.
func New[Request any](room int) Window[Request] {
	return Window[Request]{ring: make([]Request, max(room, 1))}
}

// Len returns how many requests are in flight.
func (w *Window[Request]) Len() int { return w.length }

// NextXid returns the xid that the next request will have.
func (w *Window[Request]) NextXid() wire.Xid { return after(w.sent) }

// Answered returns the xid of the last request that has left the window.
func (w *Window[Request]) Answered() wire.Xid { return w.answered }

// Push puts a request in flight, and returns its xid.
func (w *Window[Request]) Push(r Request) wire.Xid {
	if w.length == len(w.ring) {
		w.grow()
	}
	*w.At(w.length) = r
	w.length++
	w.sent = after(w.sent)
	return w.sent
}

func (w *Window[Request]) grow() {
	w.ring = slices.Concat(w.ring[w.oldest:], w.ring[:w.oldest], make([]Request, w.length))
	w.oldest = 0
}

// Pop takes the oldest request out of a window that is not empty.
func (w *Window[Request]) Pop() Request {
	r := w.ring[w.oldest]
	w.oldest++
	if w.oldest == len(w.ring) {
		w.oldest = 0
	}
	w.length--
	w.answered = after(w.answered)
	return r
}

// At returns the request that has this many ahead of it. The pointer is valid until the next Push.
func (w *Window[Request]) At(ahead int) *Request {
	i := w.oldest + ahead
	if i >= len(w.ring) {
		i -= len(w.ring)
	}
	return &w.ring[i]
}

// IsOldest reports whether xid is that of the oldest request, whose reply is due next.
func (w *Window[Request]) IsOldest(xid wire.Xid) bool {
	return w.length > 0 && xid == after(w.answered)
}

// Find returns how many requests are ahead of the one with this xid, if that is in flight.
func (w *Window[Request]) Find(xid wire.Xid) (ahead int, inFlight bool) {
	// Xids run from 1 to MaxInt32, and then from 1 again.
	distance := (int64(xid) - int64(after(w.answered)) + math.MaxInt32) % math.MaxInt32
	return int(distance), xid > 0 && distance < int64(w.length)
}

// after keeps clear of the reserved xids, which are negative.
func after(xid wire.Xid) wire.Xid {
	if xid == math.MaxInt32 {
		return 1
	}
	return xid + 1
}
