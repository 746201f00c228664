package clock

import (
	"testing"
	"time"
)

func TestClockCountsASuspensionButNoStepOfTheWallClock(t *testing.T) {
	var suspended time.Duration
	c := newClock(func() time.Duration { return kernelUptime() + suspended })
	c.noteSkew(-time.Hour)
	c.noteSkew(time.Hour)
	if got := c.Now().Since(0); got < 0 || got >= time.Hour {
		t.Errorf("after steps of the wall clock, %v have passed", got)
	}
	suspended = 2 * time.Hour
	c.noteSkew(3 * time.Hour)
	if got := c.Now().Since(0).Round(time.Hour); got != suspended {
		t.Errorf("after a suspension of %v, %v have passed", suspended, got)
	}
}
