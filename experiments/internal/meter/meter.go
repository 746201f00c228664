// Package meter is what is observed of a trial: its load, what each event cost
// the clients, what the hosts used, and where the clients were.
//
// Meters write their samples as they come. At the end each one adds its metrics to
// the trial, and notes on whatever a reader must know before trusting them.
package meter

import (
	"context"
	"fmt"
	"math"
	"time"

	"zklab/experiments/internal/wait"
	"zklab/internal/metric"
	"zklab/results"
)

// Meter is one that has finished measuring.
type Meter interface {
	Summarize(*results.Trial)
}

// every calls sample at the start of the window, after each period, and once more when ctx ends.
func every(ctx context.Context, zero time.Time, period time.Duration, sample func() error) error {
	if wait.Until(ctx, zero) != nil {
		return nil //nolint:nilerr // Whatever ended ctx says why.
	}
	for {
		ended := ctx.Err() != nil
		if err := sample(); err != nil || ended {
			return err
		}
		next := time.Since(zero).Truncate(period) + period
		_ = wait.Until(ctx, zero.Add(next)) // If ctx ends, that is the time for the last sample.
	}
}

// measured converts to milliseconds a time that is 0 only if nothing was measured.
func measured(d time.Duration) float64 {
	if d == 0 {
		return math.NaN()
	}
	return metric.Milliseconds(d)
}

func note(t *results.Trial, kind, format string, args ...any) {
	t.Notes = append(t.Notes, results.Note{Kind: kind, Text: fmt.Sprintf(format, args...)})
}
