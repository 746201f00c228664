package loadgen

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

// slowQueue is a session whose requests succeed one a second, until its server falls silent.
type slowQueue struct {
	session
	recorder           *recorder
	length, silentFrom time.Duration
	answered           time.Duration
}

func (q *slowQueue) drained(now time.Duration) bool {
	for q.answered+time.Second <= min(now, q.silentFrom) {
		q.answered += time.Second
		q.recorder.batch(now, samples{{value: now, reads: 1}}, nil)
	}
	return q.answered >= q.length
}

func TestDrainLastsWhileRepliesCome(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct{ length, silentFrom, interrupt, want time.Duration }{
		"a long queue":       {35 * s, never, never, 35 * s},
		"a silent server":    {35 * s, 0, never, drainSilence},
		"one that goes so":   {35 * s, 20 * s, never, 20*s + drainSilence},
		"an endless queue":   {never, never, never, drainMax},
		"an early interrupt": {35 * s, never, 0, drainInterruptedMax},
		"a late interrupt":   {35 * s, never, 10 * s, 10 * s},
	} {
		synctest.Test(t, func(t *testing.T) {
			l := newLoad(Config{})
			l.schedule.start.Store(0)
			l.schedule.end.Store(0)
			l.sessions = []session{&slowQueue{recorder: l.recorder, length: c.length, silentFrom: c.silentFrom}}
			ctx, cancel := context.WithTimeout(t.Context(), c.interrupt)
			defer cancel()
			l.drain(ctx)
			if took := l.schedule.now(); took < c.want || took > c.want+2*drainPauseMax {
				t.Errorf("with %s the wait was %s, want %s", name, took, c.want)
			}
		})
	}
}
