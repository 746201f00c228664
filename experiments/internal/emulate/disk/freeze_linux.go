package disk

import (
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// Freeze stops a process until SIGCONT, and returns once none of its threads can run.
//
// SIGSTOP and a wait will not do. A thread that is in a sync obeys only afterwards, which on a hung disk is never.
// And if the kernel picks that thread to take the signal, the others run on. So each thread gets its own.
func Freeze(pid int) {
	const pause = 200 * time.Microsecond
	for stopThreads(pid) {
		time.Sleep(pause)
	}
}

// stopThreads signals each thread that has not stopped, and reports whether any of them may still run.
func stopThreads(pid int) (running bool) {
	threads, _ := procfs.AllThreads(pid) // A process that has ended has none.
	for _, thread := range threads {
		stat, err := thread.Stat()
		if err != nil || stat.State == "T" || stat.State == "t" || stat.State == "Z" {
			continue
		}
		// A thread that sleeps deeply (D) meets the signal before it leaves the kernel.
		if err := unix.Tgkill(pid, thread.PID, unix.SIGSTOP); err == nil && stat.State != "D" {
			running = true
		}
	}
	return running
}
