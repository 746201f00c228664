// Package loop runs the work that many goroutines post, one piece at a time and in rounds.
//
// A round runs all that arrived during the round before. So batches grow with the load, and no
// timer holds one back.
//
// One goroutine at a time owns the loop, and only the owner runs rounds. A goroutine that posts to
// an idle loop becomes the owner and may run the round itself, which saves waking a thread. If more
// work has arrived by the end of that round, it hands the loop to the goroutine in Run.
package loop

import (
	"context"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/server/clock"
	"zklab/cluster/internal/server/wake"
)

// Rounds is what happens around the work of each round. Like that work, it must never block.
type Rounds interface {
	// BeginRound is given the time, which holds for the whole round.
	BeginRound(now ordering.Instant, wall time.Time)
	// EndRound returns the latest time for the next round. An error stops the loop.
	EndRound() (next ordering.Instant, err error)
}

// Loop takes work from any goroutine. None of it runs before Run is called, or after Run returns.
type Loop struct {
	ctx    context.Context
	stop   context.CancelCauseFunc
	clock  *clock.Clock
	rounds Rounds

	inbox inbox
	// handed makes the goroutine in Run the owner.
	handed wake.Signal
	// backlog holds the links that wait for the inbox to shrink.
	backlog wake.Turnstile

	// Only the owner uses these.
	batch   []func()
	timer   *time.Timer
	timerAt ordering.Instant
}

// New returns a loop that runs until ctx ends. If a round fails, it calls stop, which must end ctx.
func New(ctx context.Context, stop context.CancelCauseFunc, c *clock.Clock, rounds Rounds) *Loop {
	return &Loop{
		ctx: ctx, stop: stop, clock: c, rounds: rounds,
		handed: wake.NewSignal(), backlog: wake.NewTurnstile(),
	}
}

// Post queues work behind all that was posted before, and returns at once.
func (l *Loop) Post(work func()) { l.post(work, 0, true) }

// PostOrRun is like Post. But if the loop is idle, and the caller is not busy with something else,
// the caller runs the round.
func (l *Loop) PostOrRun(work func(), busy bool) { l.post(work, 0, busy) }

// PostMessage is PostOrRun for a peer's message of some size. It waits while the loop is far behind.
func (l *Loop) PostMessage(work func(), bytes int, busy bool) {
	queuedBytes := l.post(work, bytes, busy)
	if queuedBytes >= limit.LoopBacklogBytes {
		l.backlog.Wait(l.ctx, l.hasRoom)
	}
}

func (l *Loop) hasRoom() bool { return l.inbox.queuedBytes() < limit.LoopBacklogBytes }

func (l *Loop) post(work func(), bytes int, busy bool) (queuedBytes int) {
	owner, queuedBytes := l.inbox.add(work, bytes)
	if owner && !busy {
		released := l.round()
		owner = !released
	}
	if owner {
		l.handed.Raise()
	}
	return queuedBytes
}

// Run returns why the loop's context ended.
// It owns the loop when it starts and when it returns, so no round runs before or after.
func (l *Loop) Run() error {
	startRound := func() { l.Post(func() {}) }
	l.timer = time.AfterFunc(0, startRound)
	defer l.timer.Stop()
	unregister := context.AfterFunc(l.ctx, startRound)
	defer unregister()
	for l.ctx.Err() == nil {
		released := l.round()
		if released {
			<-l.handed
		}
	}
	return context.Cause(l.ctx)
}

// round reports whether it left the loop idle. If not, the caller is still the owner.
func (l *Loop) round() (released bool) {
	if l.ctx.Err() != nil {
		return false
	}
	l.batch = l.inbox.take(l.batch)
	wall := time.Now()
	now := l.clock.At(wall)
	l.rounds.BeginRound(now, wall)
	for _, work := range l.batch {
		work()
	}
	clear(l.batch)
	next, err := l.rounds.EndRound()
	if err != nil {
		l.stop(err)
		return false
	}
	if next < l.timerAt || l.timerAt <= now {
		l.timerAt = next
		l.timer.Reset(next.Since(now))
	}
	l.backlog.Changed()
	return l.inbox.release()
}
