package client

import (
	"context"
	"time"
)

const (
	// windowsPerSecond spreads a paced second's requests over this many windows.
	windowsPerSecond = 50
	// A throttled call waits the shorter time at first, and twice as long each time after.
	backoffShortest, backoffLongest = 10 * time.Millisecond, time.Second
	// throttledTimeouts is for how many session timeouts a call is tried while the server throttles all of it.
	throttledTimeouts = 3
)

// pacer spaces the windows of a Conn.
type pacer struct {
	// rate is in requests a second, or 0 for no limit.
	rate float64
	// next is when the next window may go.
	next time.Time
	// backoff is 0 unless the server has throttled the session of late.
	backoff time.Duration
}

// Pace limits c to about this many requests a second, or with 0 lifts the limit.
func (c *Conn) Pace(perSecond float64) { c.pacer.rate = perSecond }

// window returns how many requests to send at once. A server that throttles is sent fewer.
func (p *pacer) window() int {
	n := windowMax
	if p.rate > 0 {
		n = min(n, int(p.rate/windowsPerSecond))
	}
	if p.backoff > 0 {
		n /= int(2 * p.backoff / backoffShortest)
	}
	return max(n, 1)
}

func (p *pacer) wait(ctx context.Context) error {
	pause := time.Until(p.next)
	if pause <= 0 {
		return nil
	}
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// sent takes in a window of n requests that went at the time given, of which some were throttled.
func (p *pacer) sent(at time.Time, n, throttled int) {
	if p.rate > 0 {
		p.next = at.Add(time.Duration(float64(n) / p.rate * float64(time.Second)))
	}
	switch {
	case throttled == n:
		p.backoff = min(max(2*p.backoff, backoffShortest), backoffLongest)
	case throttled > 0 || p.backoff > backoffShortest:
		p.backoff = max(p.backoff/2, backoffShortest)
	default:
		p.backoff = 0
	}
	if retry := time.Now().Add(p.backoff); throttled > 0 && retry.After(p.next) {
		p.next = retry
	}
}
