package agent

import (
	"time"

	"golang.org/x/sys/unix"
)

// clockProbes is how many round trips are made, of which the shortest counts.
const clockProbes = 8

// Instant is a reading of one host's monotonic clock, which no time service steps.
type Instant time.Duration

func monotonic() Instant {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // It fails only for an unknown clock.
	return Instant(now.Nano())
}

// local returns the time at which this host's clock shows i.
func (i Instant) local() time.Time { return time.Now().Add(time.Duration(i - monotonic())) }

// Reading is both clocks of a host at one moment.
type Reading struct {
	Monotonic Instant
	// Wall counts from 1970.
	Wall time.Duration
}

func readClocks() Reading { return Reading{monotonic(), time.Duration(time.Now().UnixNano())} }

// Time reads this host's clocks.
func (*service) Time(_ none, now *Reading) error {
	*now = readClocks()
	return nil
}

// Clock is how far a host's clocks are ahead of the runner's.
type Clock struct {
	Monotonic, Wall time.Duration
	// Error bounds how wrong both are. It is half a round trip, since the host read them at some point of it.
	Error time.Duration
}

// Clock estimates the host's clocks, as NTP does.
func (c *Client) Clock() (Clock, error) {
	return estimate(readClocks, func() (Reading, error) { return call[Reading](c, "Time", true) })
}

func estimate(here func() Reading, there func() (Reading, error)) (best Clock, _ error) {
	for i := range clockProbes {
		sent := here()
		theirs, err := there()
		if err != nil {
			return best, err
		}
		if half := time.Duration(here().Monotonic-sent.Monotonic) / 2; i == 0 || half < best.Error {
			best = Clock{time.Duration(theirs.Monotonic-sent.Monotonic) - half, theirs.Wall - sent.Wall - half, half}
		}
	}
	return best, nil
}

// At returns what the host's clock shows at a time of the runner's.
func (c Clock) At(t time.Time) Instant { return monotonic() + Instant(time.Until(t)+c.Monotonic) }

// Widen allows for the drift up to a later estimate.
func (c Clock) Widen(later Clock) Clock {
	c.Error = max(c.Error, (later.Monotonic-c.Monotonic).Abs()+later.Error)
	return c
}
