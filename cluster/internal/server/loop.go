package server

import (
	"context"
	"sync"
	"time"

	"zklab/cluster/internal/ordering"
)

// backlogBytesMax stops the links being read while this much waits for the loop or the disk.
const backlogBytesMax = 32 << 20

// signal wakes one goroutine. Raising it twice is the same as once.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// turnstile holds goroutines until a condition is true, and lets them through in the order they came.
type turnstile struct {
	// line is held by the goroutine at the front.
	line    chan struct{}
	changed signal
}

func newTurnstile() turnstile { return turnstile{line: make(chan struct{}, 1), changed: newSignal()} }

// wait returns once open is true, or ctx has ended.
func (t turnstile) wait(ctx context.Context, open func() bool) {
	select {
	case t.line <- struct{}{}:
	case <-ctx.Done():
		return
	}
	defer func() { <-t.line }()
	for !open() {
		select {
		case <-t.changed:
		case <-ctx.Done():
			return
		}
	}
}

// inbox is the work that waits for the loop.
type inbox struct {
	mu   sync.Mutex
	work []func()
	// bytes is the size of the peers' messages in work.
	bytes   int
	ready   signal
	backlog turnstile
}

func newInbox() inbox { return inbox{ready: newSignal(), backlog: newTurnstile()} }

// post runs work on the loop, after all that was posted before.
func (s *server) post(work func()) { s.postBytes(work, 0) }

func (s *server) postBytes(work func(), bytes int) (waiting int) {
	s.inbox.mu.Lock()
	s.inbox.work = append(s.inbox.work, work)
	s.inbox.bytes += bytes
	waiting = s.inbox.bytes
	s.inbox.mu.Unlock()
	s.inbox.ready.raise()
	return waiting
}

// onLoop runs work on the loop and waits for it. It is false if the server stopped first.
func (s *server) onLoop(work func()) bool {
	done := make(chan struct{})
	s.post(func() {
		work()
		close(done)
	})
	select {
	case <-done:
		return true
	case <-s.ctx.Done():
		return false
	}
}

// loop owns the replica. Whatever arrived during one round is the next round's
// batch, so batches grow with the load and no timer holds one back.
func (s *server) loop() error {
	// The timer only posts, which keeps it out of the wait on the request path.
	timer := time.AfterFunc(0, s.inbox.ready.raise)
	defer timer.Stop()
	defer context.AfterFunc(s.ctx, s.inbox.ready.raise)()
	var batch []func()
	var timerAt ordering.Instant
	for range s.inbox.ready {
		if s.ctx.Err() != nil {
			break
		}
		s.inbox.mu.Lock()
		batch, s.inbox.work, s.inbox.bytes = s.inbox.work, batch[:0], 0
		s.inbox.mu.Unlock()

		wall := time.Now()
		now := ordering.Instant(wall.Sub(s.started))
		s.replica.Advance(now, wall)
		for _, work := range batch {
			work()
		}
		clear(batch)
		wake, err := s.replica.Flush()
		if err != nil {
			return err
		}
		if wake < timerAt || timerAt <= now {
			timerAt = wake
			timer.Reset(wake.Since(now))
		}
		s.inbox.backlog.changed.raise()
		s.room.changed.raise()
	}
	return context.Cause(s.ctx)
}

// receiver is the side of the server that the transport sees.
type receiver server

func (r *receiver) Receive(link ordering.Link, message []byte) {
	r.deliver(func() { r.replica.Engine().Receive(link, message) }, len(message))
}

func (r *receiver) Notice(message []byte, host string) {
	r.deliver(func() { r.replica.Engine().Notice(message, host) }, len(message))
}

func (r *receiver) LinkClosed(link ordering.Link) {
	r.deliver(func() { r.replica.Engine().LinkClosed(link) }, 0)
}

func (r *receiver) deliver(work func(), bytes int) {
	hasRoom := func(waiting int) bool { return waiting+int(r.disk.queuedBytes.Load()) < backlogBytesMax }
	if hasRoom((*server)(r).postBytes(work, bytes)) {
		return
	}
	r.inbox.backlog.wait(r.ctx, func() bool {
		r.inbox.mu.Lock()
		defer r.inbox.mu.Unlock()
		return hasRoom(r.inbox.bytes)
	})
}
