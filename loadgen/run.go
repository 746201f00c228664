package loadgen

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"syscall"
	"time"

	"zklab/loadgen/internal/alarm"
)

const (
	// paceShortest is the least time between two rounds of the pacer. At high rates it makes batches.
	paceShortest = 100 * time.Microsecond
	// paceLongest is the longest that the pacer sleeps without looking whether the run has ended.
	paceLongest = 20 * time.Millisecond
)

// Run sends requests from start, which is now or later, for duration or until
// the rounds are done. It then waits for open requests while replies keep
// coming, and ends the sessions. It can be called once.
//
// It calls emit on the caller's goroutine with each Interval in turn, empty
// ones too, and last with the Tail. The Interval and all that it points to
// are reused once emit returns. If ctx ends, the run ends there: Run emits what
// was measured and returns ctx's error. An error from emit ends the run too,
// as does a server that lacks an operation.
func (l *Load) Run(ctx context.Context, start time.Time, duration time.Duration, emit func(*Interval) error) error {
	if l.alive.Err() != nil {
		return errors.New("the load has already run, or is closed")
	}
	if duration <= 0 || duration >= never/2 {
		return fmt.Errorf("a run cannot last %s", duration)
	}
	from := start.Sub(l.schedule.made)
	l.schedule.end.Store(int64(from + duration))
	l.schedule.start.Store(int64(from))
	l.running.Go(l.pace)
	loading, end := context.WithCancel(ctx)
	defer end()
	defer context.AfterFunc(l.aborted, end)()
	var roundsTook atomic.Int64
	l.startGroups(loading, start, func(took time.Duration) {
		roundsTook.Store(int64(took))
		end()
	})
	// This does not wait for emit, so a caller that is slow to write cannot prolong the load.
	defer context.AfterFunc(loading, l.recorder.endNow)()

	l.sleepUntil(loading, from)
	cpu := cpuTime()
	deliver := func(iv *Interval) error {
		used := cpuTime()
		iv.CPU, cpu = used-cpu, used
		defer l.recorder.reuse(iv)
		return emit(iv)
	}
	err := l.stream(loading, deliver)
	if end(); err != nil {
		l.recorder.endNow()
		l.stopSessions()
		return err
	}
	interrupted := ctx.Err()
	l.drain(ctx)
	l.stopSessions()
	tail := l.recorder.takeTail(l.prober != nil)
	tail.RoundsTook = time.Duration(roundsTook.Load())
	if err := deliver(tail); err != nil {
		return err
	}
	if interrupted != nil {
		return interrupted
	}
	return context.Cause(l.aborted)
}

// stream delivers each interval as it ends.
func (l *Load) stream(ctx context.Context, deliver func(*Interval) error) error {
	for {
		l.sleepUntil(ctx, l.recorder.upcoming().end)
		if bounds := l.recorder.upcoming(); bounds.start >= bounds.end {
			return nil
		}
		iv, overrun := l.recorder.take()
		if overrun {
			return fmt.Errorf("the recording fell %d intervals behind the load: the process was suspended, or could not write its results", intervalsOpenMax)
		}
		iv.Disconnected = int64(len(l.sessions)) - l.connected.Load()
		if err := deliver(iv); err != nil {
			return err
		}
	}
}

// sleepUntil returns at t, or sooner with the run ended if ctx ends.
func (l *Load) sleepUntil(ctx context.Context, t time.Duration) {
	select {
	case <-time.After(t - l.schedule.now()):
	case <-ctx.Done():
		l.recorder.endNow()
	}
}

// pace starts every session, and in an open loop then prompts each one as its
// requests come due. A session that has no room catches up by itself.
func (l *Load) pace() {
	timer := alarm.New()
	defer timer.Close()
	sleepUntil := func(t time.Duration) (alive bool) {
		for left := t - l.schedule.now(); left > 0 && l.alive.Err() == nil; left = t - l.schedule.now() {
			timer.Sleep(min(left, paceLongest))
		}
		return l.alive.Err() == nil
	}
	if !sleepUntil(l.schedule.span().start) {
		return
	}
	for _, s := range l.sessions {
		s.sendDue()
	}
	if l.config.Rate == 0 {
		return
	}
	clients := int64(l.config.Clients)
	for next := int64(0); ; {
		run, now := l.schedule.span(), l.schedule.now()
		due := l.schedule.dueBefore(run, min(now+1, run.end))
		for i := next; i < min(due, next+clients); i++ {
			if own := int(i%clients) - l.firstClient; own >= 0 && own < l.clients {
				l.sessions[own].sendDue()
			}
		}
		next = due
		// A change of rate may bring the next request forward.
		wake := min(l.schedule.due(run, next), now+paceLongest)
		if now >= run.end || !sleepUntil(max(wake, now+paceShortest)) {
			return
		}
	}
}

// cpuTime returns the processor time that the process has used.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
