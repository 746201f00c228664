package loadgen

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/interval"
)

const (
	// intervalsOpenMax is how many intervals may wait for the caller to take them.
	intervalsOpenMax = 512
	// gapKept is the length from which every gap is reported, which bounds an interval's gaps.
	gapKept = time.Millisecond
)

// sample is the duration of some reads and writes. Requests that leave and
// return together share one, so a batch costs a few histogram updates.
type sample struct {
	value         time.Duration
	reads, writes int64
}

type samples []sample

func (s *samples) add(value time.Duration, write bool, n int64) {
	if len(*s) == 0 || (*s)[len(*s)-1].value != value {
		*s = append(*s, sample{value: value})
	}
	var writes int64
	if write {
		writes = n
	}
	last := &(*s)[len(*s)-1]
	last.reads += n - writes
	last.writes += writes
}

// recorder sorts what all sessions measure into intervals.
type recorder struct {
	schedule *schedule
	length   time.Duration

	mu sync.Mutex
	// open[i%intervalsOpenMax] is interval i, from taken on, or nil while it is empty.
	open    [intervalsOpenMax]*Interval
	taken   int64
	tail    *Interval
	spare   []*Interval
	overrun bool
	// lastProbe is the time into the run of the last acknowledged write, once the prober has had one.
	// For a paced prober it then moves on to when the next was due, and betweenGaps is set until it does.
	lastProbe          time.Duration
	paced, betweenGaps bool
	probes             atomic.Int64
}

// slot returns the interval that *p holds, after filling an empty place.
func (r *recorder) slot(p **Interval) *Interval {
	if *p != nil {
		return *p
	}
	if n := len(r.spare); n > 0 {
		*p, r.spare = r.spare[n-1], r.spare[:n-1]
	} else {
		*p = new(Interval)
		(*p).Reset()
	}
	return *p
}

// at returns the interval for an event. One that is recorded just after its
// interval was taken goes to the next, so nothing is lost.
func (r *recorder) at(now time.Duration) *Interval {
	run := r.schedule.span()
	i := max(int64((now-run.start)/r.length), r.taken)
	if now >= run.end || run.start < never && run.start+time.Duration(i)*r.length >= run.end {
		return r.slot(&r.tail)
	}
	if i >= r.taken+intervalsOpenMax {
		i, r.overrun = r.taken+intervalsOpenMax-1, true
	}
	return r.slot(&r.open[i%intervalsOpenMax])
}

// record adds to a histogram, and returns how many values it had to clamp.
func record(h *hdrhistogram.Histogram, value time.Duration, n int64) (clamped int64) {
	return interval.Record(h, value, n)
}

func addLatencies(iv *Interval, latencies samples) (reads, writes int64) {
	for _, s := range latencies {
		iv.Clamped += record(iv.ReadLatency, s.value, s.reads) + record(iv.WriteLatency, s.value, s.writes)
		reads, writes = reads+s.reads, writes+s.writes
	}
	return reads, writes
}

// batch records successful requests, and the lags of requests just sent.
func (r *recorder) batch(now time.Duration, latencies, lags samples) {
	r.mu.Lock()
	defer r.mu.Unlock()
	iv := r.at(now)
	reads, writes := addLatencies(iv, latencies)
	iv.Reads += reads
	iv.Writes += writes
	// The prober's own write may be deep in a queue. While any other is acknowledged, there is no outage.
	if writes > 0 && r.probes.Load() > 0 && !r.betweenGaps {
		r.endGap(iv, now)
	}
	for _, s := range lags {
		record(iv.Lag, s.value, s.reads+s.writes)
	}
}

func (r *recorder) update(now time.Duration, change func(*Interval)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(r.at(now))
}

func (r *recorder) failed(now time.Duration, kind ErrorKind) {
	r.update(now, func(iv *Interval) { iv.Errors[kind]++ })
}

// abandoned records requests that the run ends without, at the ages that they have reached.
func (r *recorder) abandoned(now time.Duration, kind ErrorKind, ages samples) {
	if len(ages) > 0 {
		r.update(now, func(iv *Interval) {
			reads, writes := addLatencies(iv, ages)
			iv.Errors[kind] += reads + writes
		})
	}
}

// replaced records successful requests that stood in for others.
func (r *recorder) replaced(now time.Duration, creates, watches int64) {
	r.update(now, func(iv *Interval) {
		iv.ReplacedCreates += creates
		iv.ReplacedWatches += watches
	})
}

func (r *recorder) expired(now time.Duration) { r.update(now, func(iv *Interval) { iv.Expired++ }) }

func (r *recorder) dropped(now time.Duration, server string) {
	r.update(now, func(iv *Interval) {
		if i := slices.IndexFunc(iv.Drops, func(d Drop) bool { return d.Server == server }); i >= 0 {
			iv.Drops[i].Count++
		} else {
			iv.Drops = append(iv.Drops, Drop{Server: server, At: max(now-r.schedule.span().start, 0), Count: 1})
		}
	})
}

func (r *recorder) probeFailed(now time.Duration) {
	r.update(now, func(iv *Interval) { iv.ProbeErrors++ })
}

// probeDue starts the gap of a paced prober's next write, so that its pause is no outage.
// After a write that failed, the gap that had begun goes on.
func (r *recorder) probeDue(now time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if run := r.schedule.span(); r.betweenGaps && now < run.end {
		r.lastProbe = now - run.start
		r.betweenGaps = false
	}
}

// probed records an acknowledged write of the prober.
func (r *recorder) probed(now time.Duration) {
	r.probes.Add(1)
	r.update(now, func(iv *Interval) {
		iv.ProbeWrites++
		if r.endGap(iv, now) {
			r.betweenGaps = r.paced
		}
	})
}

// endGap records the time since the last acknowledged write, and reports whether the run was still going.
func (r *recorder) endGap(iv *Interval, now time.Duration) bool {
	run := r.schedule.span()
	if now >= run.end {
		return false
	}
	// Sessions read the clock before they take the lock, so their times may come a little out of order.
	gap := Gap{From: r.lastProbe, To: max(now-run.start, r.lastProbe)}
	r.lastProbe = gap.To
	// A short gap is kept only while it is the interval's longest, and so alone.
	switch {
	case len(iv.Gaps) == 1 && iv.Gaps[0].Length() < min(gapKept, gap.Length()):
		iv.Gaps[0] = gap
	case len(iv.Gaps) == 0 || gap.Length() >= gapKept:
		iv.Gaps = append(iv.Gaps, gap)
	}
	return true
}

func (r *recorder) endNow() { r.endAt(0) }

// endAt cuts the run short, this long into it or else at once. The lock puts all that is recorded so far before the new end.
func (r *recorder) endAt(length time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	run := r.schedule.span()
	r.schedule.end.Store(int64(min(run.end, max(run.start+length, r.schedule.now()+1))))
}

// upcoming returns the bounds of the interval that take returns next. They are empty after the last.
func (r *recorder) upcoming() span {
	run := r.schedule.span()
	start := run.start + time.Duration(r.taken)*r.length
	return span{start, min(start+r.length, run.end)}
}

// take closes the upcoming interval. It also reports whether any event so far was too far ahead to have its own.
func (r *recorder) take() (_ *Interval, overrun bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	place, bounds, run := &r.open[r.taken%intervalsOpenMax], r.upcoming(), r.schedule.span()
	iv := r.slot(place)
	iv.Start, iv.End = bounds.start-run.start, bounds.end-run.start
	*place = nil
	r.taken++
	return iv, r.overrun
}

// tailSuccesses counts the requests that have succeeded since the end of the run.
func (r *recorder) tailSuccesses() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.tail == nil {
		return 0
	}
	return r.tail.Reads + r.tail.Writes
}

// takeTail closes the last interval, once every session has stopped.
func (r *recorder) takeTail(hasProber bool) *Interval {
	iv, run := r.slot(&r.tail), r.schedule.span()
	iv.Tail, iv.Start, iv.End = true, run.end-run.start, max(r.schedule.now(), run.end)-run.start
	if hasProber && !r.betweenGaps {
		iv.Gaps = append(iv.Gaps, Gap{From: r.lastProbe, To: iv.Start, Open: true})
	}
	return iv
}

// reuse empties an interval that the caller is done with.
func (r *recorder) reuse(iv *Interval) {
	iv.Reset()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.spare = append(r.spare, iv)
}
