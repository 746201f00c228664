package loadgen

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

func startedRecorder() *recorder {
	s := newSchedule(Config{})
	s.start.Store(0)
	return &recorder{schedule: s, length: intervalDefault}
}

func TestLatencyPastTheRangeIsClampedAndCounted(t *testing.T) {
	r := startedRecorder()
	r.batch(0, samples{{value: 3 * LatencyMax, reads: 2, writes: 1}, {value: time.Second, reads: 1}}, nil)
	iv, _ := r.take()
	if h := iv.ReadLatency; iv.Clamped != 3 || h.TotalCount() != 3 || h.Max() < int64(LatencyMax) {
		t.Errorf("%d clamped, and %d reads up to %d ns", iv.Clamped, h.TotalCount(), h.Max())
	}
}

func TestLateAndEarlyEventsAreNotLost(t *testing.T) {
	r := startedRecorder()
	r.take()
	r.failed(0, Unsent)
	if iv, overrun := r.take(); iv.Errors[Unsent] != 1 || overrun {
		t.Errorf("errors %v, overrun %t", iv.Errors, overrun)
	}
	r.failed(time.Hour, Unsent)
	if _, overrun := r.take(); !overrun {
		t.Error("an event an hour ahead went unnoticed")
	}
}

func TestQueueingBehindOtherWritesIsNoGap(t *testing.T) {
	const ms = time.Millisecond
	r := startedRecorder()
	r.probed(ms)
	for _, at := range []time.Duration{3 * ms, 5 * ms, 40 * ms} {
		r.batch(at, samples{{writes: 1}}, nil)
	}
	r.batch(20*ms, samples{{reads: 1}}, nil)
	r.probed(70 * ms)
	iv, _ := r.take()
	if got := longestGap(iv.Gaps, 0, time.Second); got != (Gap{From: 5 * ms, To: 40 * ms}) {
		t.Errorf("the longest of %v is %v", iv.Gaps, got)
	}
}

func TestKeptGapsGiveAnyOutageToAMillisecond(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := startedRecorder()
		var all, kept []Gap
		var now time.Duration
		for _, us := range rapid.SliceOfN(rapid.OneOf(rapid.IntRange(1, 2000), rapid.IntRange(1, 30_000)), 1, 100).Draw(t, "gaps") {
			all = append(all, Gap{From: now, To: now + time.Duration(us)*time.Microsecond})
			now = all[len(all)-1].To
			r.probed(now)
		}
		for r.upcoming().start <= now {
			iv, _ := r.take()
			kept = append(kept, iv.Gaps...)
		}
		from := time.Duration(rapid.Int64Range(0, int64(now)).Draw(t, "from"))
		to := from + time.Duration(rapid.Int64Range(1, int64(now)).Draw(t, "length"))
		if got, want := longestGap(kept, from, to), longestGap(all, from, to); got != want && want.Length() >= gapKept {
			t.Errorf("got %v, want %v", got, want)
		}
		if got, want := longestGap(kept, 0, now), longestGap(all, 0, now); got != want {
			t.Errorf("the longest of all is %v, want %v", got, want)
		}
	})
}

// longestGap returns the longest of gaps that overlaps the time between from and to.
func longestGap(gaps []Gap, from, to time.Duration) Gap {
	var longest Gap
	for _, g := range gaps {
		if g.To > from && g.From < to && g.Length() > longest.Length() {
			longest = g
		}
	}
	return longest
}
