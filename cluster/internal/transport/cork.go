package transport

import "slices"

// directBytesMax is the most that Uncork writes to a link itself. Up to there,
// a write takes less time than waking the link's goroutine for it.
const directBytesMax = 16 << 10

// Cork holds small messages back until Uncork. One goroutine at a time may send in between.
func (n *Network) Cork() { n.corked = true }

// Uncork sends what was held back, with one write for each link.
func (n *Network) Uncork() {
	for _, l := range n.held {
		l.mu.Lock()
		if l.held = false; l.mayWriteDirectly() {
			n.scratch = l.writeDirectly(n.scratch[:0])
		}
		if len(l.queue) > 0 {
			l.wakeWriter()
		}
		l.mu.Unlock()
	}
	clear(n.held)
	n.corked, n.held = false, n.held[:0]
}

// dispatch sees to it that what l has queued will be written.
func (n *Network) dispatch(l *link) {
	switch {
	case !n.corked || !l.mayWriteDirectly():
		l.wakeWriter()
	case !l.held:
		l.held, n.held = true, append(n.held, l)
	}
}

// mayWriteDirectly keeps messages in order: the link's goroutine must have nothing in hand.
func (l *link) mayWriteDirectly() bool {
	return l.direct != nil && !l.writing && !l.closing && l.queuedBytes <= directBytesMax &&
		!slices.ContainsFunc(l.queue, func(it item) bool { return it.snapshot != nil })
}

// writeDirectly leaves in the queue what the socket has no room for.
func (l *link) writeDirectly(scratch []byte) []byte {
	for _, it := range l.queue {
		scratch = append(append(scratch, it.head...), it.body...)
	}
	clear(l.queue)
	l.queue, l.heads = l.queue[:0], append(l.heads[:0], l.direct.Write(scratch)...)
	if l.queuedBytes = len(l.heads); l.queuedBytes > 0 {
		l.queue = append(l.queue, item{head: l.heads})
	}
	return scratch
}
