package alarm

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Alarm is a timerfd. Go's poller wakes for it on time, and unlike nanosleep
// it leaves the processor to other goroutines.
type Alarm struct {
	fd    int
	file  *os.File
	ticks [8]byte
}

// New returns an alarm for one goroutine. If no file can be had, it uses Go's timer.
func New() *Alarm {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return &Alarm{fd: -1}
	}
	return &Alarm{fd: fd, file: os.NewFile(uintptr(fd), "timerfd")}
}

// Sleep returns after d.
func (a *Alarm) Sleep(d time.Duration) {
	if d <= 0 {
		return
	}
	err := unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}, nil)
	if err == nil {
		_, err = a.file.Read(a.ticks[:])
	}
	if err != nil {
		time.Sleep(d)
	}
}

// Close releases a.
func (a *Alarm) Close() { a.file.Close() }
