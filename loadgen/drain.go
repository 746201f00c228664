package loadgen

import (
	"context"
	"time"
)

const (
	// A run that has ended waits for its open requests until none has succeeded for drainSilence.
	// On a full link the queue may take minutes to drain, and those deep in it have not failed.
	drainSilence = 5 * time.Second
	// drainMax bounds that wait, and drainInterruptedMax bounds it after an interrupt.
	drainMax, drainInterruptedMax = 5 * time.Minute, time.Second
	// drainPauseMax is the longest time between two looks at the sessions.
	drainPauseMax = 250 * time.Millisecond
)

// drain waits for the requests that are open at the end of a run.
func (l *Load) drain(ctx context.Context) {
	end := l.schedule.span().end
	wait := drainWait{end: end, lastSuccess: end}
	for _, s := range l.sessions {
		for now := l.schedule.now(); !s.drained(now); now = l.schedule.now() {
			wait.observe(now, l.recorder.tailSuccesses())
			if now > wait.deadline(ctx.Err() != nil) {
				return
			}
			// Many generators on one machine would starve its servers by looking often.
			time.Sleep(min(max(pollPause, (now-end)/4), drainPauseMax))
		}
	}
}

// drainWait decides how long drain goes on.
type drainWait struct {
	// end is that of the run, and lastSuccess is when successes was last seen to grow.
	end, lastSuccess time.Duration
	successes        int64
}

func (w *drainWait) observe(now time.Duration, successes int64) {
	if successes > w.successes {
		w.successes = successes
		w.lastSuccess = now
	}
}

func (w *drainWait) deadline(interrupted bool) time.Duration {
	if interrupted {
		return w.end + drainInterruptedMax
	}
	return min(w.lastSuccess+drainSilence, w.end+drainMax)
}
