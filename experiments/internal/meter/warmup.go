package meter

import (
	"math"
	"time"

	"gonum.org/v1/gonum/stat"

	"zklab/internal/metric"
	"zklab/loadgen"
	"zklab/results"
)

const (
	// The rate is level if the means of two spans in a row differ by less than levelClose, or by less than
	// levelFar and no more than the scatter of their intervals explains. A span has spanLeast intervals or more.
	levelClose, levelFar = 0.03, 0.10
	spanLeast            = 2
)

// Warmup finds the end of a warm-up, which lasts until the rate is level, between a least and a most time.
type Warmup struct {
	least, most, interval time.Duration
	// backlog is how many requests a closed loop starts with. Until as many have
	// been answered, the queues are still those of the start, and not those that the rate makes.
	backlog int64

	rates     []float64
	succeeded int64
	length    time.Duration
	// known is closed once length is.
	known   chan struct{}
	unlevel bool
}

// NewWarmup returns a warm-up of whole intervals of a load. If most is not over least, it has that fixed length.
func NewWarmup(least, most time.Duration, load loadgen.Config) *Warmup {
	w := &Warmup{least: least, most: most, interval: load.Interval, length: least, known: make(chan struct{})}
	if load.Rate == 0 && !load.Workload.IsRecipe() {
		w.backlog = int64(load.Clients * load.Outstanding)
	}
	if most <= least {
		close(w.known)
	}
	return w
}

// Known is closed once Length is, which is some time before the warm-up ends.
func (w *Warmup) Known() <-chan struct{} { return w.known }

// Length returns how long the warm-up lasts, once that is Known.
func (w *Warmup) Length() time.Duration { return w.length }

// Covers takes in the next interval of the load, and reports whether it is part of the warm-up.
// Now is the time since the load began, plus however long ahead its hosts must be told of anything.
func (w *Warmup) Covers(in *loadgen.Interval, now time.Duration) bool {
	select {
	case <-w.known:
		return in.Start < w.length
	default:
	}
	w.succeeded += in.Reads + in.Writes
	w.rates = append(w.rates, float64(in.Reads+in.Writes))
	// The window starts on the next boundary that can still be made.
	end := (max(now, in.End) + w.interval).Truncate(w.interval)
	level := w.isLevel()
	if end >= w.most || end >= w.least && level {
		w.length = end
		w.unlevel = !level
		close(w.known)
	}
	return true
}

// isLevel compares the last two spans of the warm-up so far. Each is a third of it, so the first third never counts.
func (w *Warmup) isLevel() bool {
	span := len(w.rates) / 3
	if span < spanLeast || w.succeeded < w.backlog {
		return false
	}
	last := w.rates[len(w.rates)-2*span:]
	before, beforeVariance := stat.MeanVariance(last[:span], nil)
	after, afterVariance := stat.MeanVariance(last[span:], nil)
	scatter := math.Sqrt((beforeVariance + afterVariance) / float64(span))
	allowed := min(max(levelClose*after, scatter), levelFar*after)
	return after > 0 && math.Abs(after-before) <= allowed
}

// Summarize adds the length of a warm-up that was not fixed, and warns if it was cut off.
func (w *Warmup) Summarize(t *results.Trial) {
	if w.most <= w.least {
		return
	}
	t.Metrics[metric.WarmupTime] = w.length.Seconds()
	if w.unlevel {
		note(t, "unsteady", "The rate was not level after %s of warm-up, so this may be no steady state. "+
			"Raise warmupMax.", w.length)
	}
}
