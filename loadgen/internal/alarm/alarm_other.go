//go:build !linux

package alarm

import "time"

// Alarm is Go's own timer, which is precise where the poller is kqueue.
type Alarm struct{}

// New returns an alarm for one goroutine.
func New() *Alarm { return &Alarm{} }

// Sleep returns after d.
func (*Alarm) Sleep(d time.Duration) { time.Sleep(d) }

// Close releases the alarm.
func (*Alarm) Close() {}
