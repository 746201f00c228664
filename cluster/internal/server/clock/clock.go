// Package clock tells the time by which a server judges its contact with a quorum.
package clock

import (
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"zklab/cluster/internal/ordering"
)

// skewMax is how far the wall clock may move against Go's monotonic one before the kernel is asked.
const skewMax = 10 * time.Millisecond

// Clock counts the time since the server started, including any for which the machine was suspended.
//
// Go's monotonic clock stands still during a suspension, so a server that woke after an hour would
// think that it had just heard from a quorum. The kernel has a clock that goes on, but that costs a
// system call. So it is read only when the wall clock jumps, as it does at the end of a suspension.
type Clock struct {
	started time.Time
	// uptime reads the kernel's clock. startUptime is its reading at the start.
	uptime      func() time.Duration
	startUptime time.Duration

	// mu orders the changes of skew and suspended.
	mu sync.Mutex
	// skew is how far the wall clock was ahead of the monotonic one when the kernel was last asked.
	skew      atomic.Int64
	suspended atomic.Int64
}

// New returns a clock that starts at 0.
func New() *Clock { return newClock(kernelUptime) }

func newClock(uptime func() time.Duration) *Clock {
	return &Clock{started: time.Now(), uptime: uptime, startUptime: uptime()}
}

func kernelUptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(uptimeClock, &now) // It fails only for a clock that the kernel lacks.
	return time.Duration(now.Nano())
}

// Now may be called by any goroutine.
func (c *Clock) Now() ordering.Instant { return c.At(time.Now()) }

// At converts a fresh result of time.Now.
func (c *Clock) At(wall time.Time) ordering.Instant {
	awake := wall.Sub(c.started)
	c.noteSkew(time.Duration(wall.UnixNano()-c.started.UnixNano()) - awake)
	return ordering.Instant(awake) + ordering.Instant(c.suspended.Load())
}

func (c *Clock) noteSkew(skew time.Duration) {
	if (skew - time.Duration(c.skew.Load())).Abs() <= skewMax {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	suspended := c.uptime() - c.startUptime - time.Since(c.started)
	c.suspended.Store(max(c.suspended.Load(), int64(suspended)))
	c.skew.Store(int64(skew))
}
