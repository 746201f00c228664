package server

import (
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"zklab/cluster/internal/ordering"
)

// clockSkewMax is how far the wall clock may part from Go's monotonic one before the cause is looked into.
const clockSkewMax = 10 * time.Millisecond

// clock counts the time since the server started, including any for which the machine was suspended.
//
// Go's monotonic clock stands still during a suspension, so a server that woke after an hour would
// take its last word of a quorum for fresh. The kernel has a clock that goes on, but that costs a
// system call. So it is read only when the wall clock jumps, as it does at the end of a suspension.
type clock struct {
	started time.Time
	// uptime reads the kernel's clock, which was at startUptime.
	uptime      func() time.Duration
	startUptime time.Duration

	// mu orders the changes of skew, which is the wall clock's lead when last looked into, and of suspended.
	mu              sync.Mutex
	skew, suspended atomic.Int64
}

func newClock(uptime func() time.Duration) *clock {
	return &clock{started: time.Now(), uptime: uptime, startUptime: uptime()}
}

func kernelUptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(uptimeClock, &now) // It fails only for a clock that the kernel lacks.
	return time.Duration(now.Nano())
}

func (c *clock) now() ordering.Instant { return c.at(time.Now()) }

// at converts a fresh result of time.Now.
func (c *clock) at(wall time.Time) ordering.Instant {
	awake := wall.Sub(c.started)
	c.noteSkew(time.Duration(wall.UnixNano()-c.started.UnixNano()) - awake)
	return ordering.Instant(awake) + ordering.Instant(c.suspended.Load())
}

func (c *clock) noteSkew(skew time.Duration) {
	if (skew - time.Duration(c.skew.Load())).Abs() <= clockSkewMax {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	suspended := c.uptime() - c.startUptime - time.Since(c.started)
	c.suspended.Store(max(c.suspended.Load(), int64(suspended)))
	c.skew.Store(int64(skew))
}
