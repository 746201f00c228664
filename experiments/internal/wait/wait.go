// Package wait waits for times and conditions, for as long as a context lasts.
package wait

import (
	"context"
	"time"
)

const (
	// Patience bounds a wait for servers to start, elect or reconfigure. Nine JVMs on two cores take a while.
	Patience = 2 * time.Minute
	// PollPeriod is the time between two looks at a condition.
	PollPeriod = 20 * time.Millisecond
)

// Until returns at a time, or with the context's error if that ends first.
func Until(ctx context.Context, at time.Time) error { return Sleep(ctx, time.Until(at)) }

// Sleep returns after a time, or with the context's error if that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}

// For reports whether a condition came to hold within a limit.
func For(ctx context.Context, limit time.Duration, holds func() (bool, error)) (bool, error) {
	deadline := time.Now().Add(limit)
	for {
		ok, err := holds()
		if ok || err != nil {
			return ok, err
		}
		if err := Sleep(ctx, PollPeriod); err != nil {
			return false, err
		}
		if time.Now().After(deadline) {
			return false, nil
		}
	}
}
