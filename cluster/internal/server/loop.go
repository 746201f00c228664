package server

import (
	"context"
	"sync"
	"time"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
)

// backlogBytesMax stops the links being read while this much waits for the loop, or for the disk.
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
//
// The loop is a right to run rounds, which one goroutine holds at a time. One
// that posts to an idle loop may run the round itself, which saves waking a
// thread. If more has come in by then, it hands the right to the loop's own goroutine.
type inbox struct {
	mu   sync.Mutex
	work []func()
	// bytes is the size of the peers' messages in work.
	bytes int
	// idle says that nobody holds the right.
	idle    bool
	handed  signal
	backlog turnstile
}

func newInbox() inbox { return inbox{handed: newSignal(), backlog: newTurnstile()} }

// add queues work. If the loop was idle, the caller now holds the right to run it.
func (in *inbox) add(work func(), bytes int) (holds bool, waiting int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.work, in.bytes = append(in.work, work), in.bytes+bytes
	holds, in.idle = in.idle, false
	return holds, in.bytes
}

func (in *inbox) take(spare []func()) (batch []func()) {
	in.mu.Lock()
	defer in.mu.Unlock()
	batch, in.work, in.bytes = in.work, spare[:0], 0
	return batch
}

func (in *inbox) waiting() (bytes int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.bytes
}

// release gives up the right, unless there is work.
func (in *inbox) release() (released bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.idle = len(in.work) == 0
	return in.idle
}

// post runs work on the loop, after all that was posted before.
func (s *server) post(work func()) { s.postBytes(work, 0, true) }

// postBytes is post for a caller that can run a round, unless it is busy.
func (s *server) postBytes(work func(), bytes int, busy bool) (waiting int) {
	holds, waiting := s.inbox.add(work, bytes)
	if holds && (busy || !s.round()) {
		s.inbox.handed.raise()
	}
	return waiting
}

// rounds is the state that goes with the right to run the loop.
type rounds struct {
	batch   []func()
	timer   *time.Timer
	timerAt ordering.Instant
	// woken has the clients that the round has given output.
	woken []*client
}

// loop starts with the right to run rounds, and ends with it, so that none runs once it has returned.
func (s *server) loop() error {
	prompt := func() { s.post(func() {}) }
	s.timer = time.AfterFunc(0, prompt)
	defer s.timer.Stop()
	defer context.AfterFunc(s.ctx, prompt)()
	for s.ctx.Err() == nil {
		if s.round() {
			<-s.inbox.handed
		}
	}
	return context.Cause(s.ctx)
}

// round runs all that arrived during the round before, so batches grow with the load and no timer holds one back.
func (s *server) round() (released bool) {
	if s.ctx.Err() != nil {
		return false
	}
	s.batch = s.inbox.take(s.batch)
	wall := time.Now()
	now := s.clock.at(wall)
	s.network.Cork()
	s.replica.Advance(now, wall)
	for _, work := range s.batch {
		work()
	}
	clear(s.batch)
	wake, err := s.replica.Flush()
	if err != nil {
		s.stop(err)
		return false
	}
	s.network.Uncork()
	s.wakeClients()
	if wake < s.timerAt || s.timerAt <= now {
		s.timerAt = wake
		s.timer.Reset(wake.Since(now))
	}
	s.inbox.backlog.changed.raise()
	s.room.changed.raise()
	return s.inbox.release()
}

// wakeClients sends a lone client's replies at once. Those of many go out in parallel, on their own goroutines.
func (s *server) wakeClients() {
	for _, c := range s.woken {
		if len(s.woken) > 1 || !c.sendDirectly() {
			c.output.raise()
		}
	}
	clear(s.woken)
	s.woken = s.woken[:0]
}

// receiver is the side of the server that the transport sees.
type receiver server

func (r *receiver) Receive(link ordering.Link, message []byte, more bool) {
	forDisk := !leadership.IsHeartbeat(message)
	r.deliver(func() { r.replica.Engine().Receive(link, message) }, len(message), more)
	if forDisk {
		r.awaitDisk()
	}
}

func (r *receiver) Notification(message []byte, host string) {
	r.deliver(func() { r.replica.Engine().Notification(message, host) }, len(message), false)
}

func (r *receiver) LinkClosed(link ordering.Link) {
	r.deliver(func() { r.replica.Engine().LinkClosed(link) }, 0, false)
}

func (r *receiver) deliver(work func(), bytes int, more bool) {
	if (*server)(r).postBytes(work, bytes, more) < backlogBytesMax {
		return
	}
	r.inbox.backlog.wait(r.ctx, func() bool { return r.inbox.waiting() < backlogBytesMax })
}

// awaitDisk holds up a link while the disk is far behind. Heartbeats and notifications
// do not wait for that, or a slow disk would look like a dead server.
func (r *receiver) awaitDisk() {
	hasRoom := func() bool { return r.disk.queuedBytes.Load() < backlogBytesMax }
	if !hasRoom() {
		r.disk.backlog.wait(r.ctx, hasRoom)
	}
}
