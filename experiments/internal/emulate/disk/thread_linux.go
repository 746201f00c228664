package disk

import (
	"errors"
	"runtime"

	"golang.org/x/sys/unix"
)

var errClosed = errors.New("the emulated disk is closed")

// thread runs functions on a thread of its own, which ends with it. So what they do to the thread (a filter,
// a mount namespace, its scheduling) reaches no other goroutine: Go starts no threads from a locked one.
type thread struct {
	work chan func()
	stop chan struct{}
}

func newThread() thread {
	t := thread{make(chan func()), make(chan struct{})}
	locked := make(chan struct{})
	go t.serve(locked)
	<-locked
	return t
}

func (t thread) serve(locked chan<- struct{}) {
	runtime.LockOSThread()
	if unix.Gettid() == unix.Getpid() {
		// The main thread never ends, and stands for the process in /proc. Hold it until another is found.
		other := make(chan struct{})
		go t.serve(other)
		<-other
		runtime.UnlockOSThread()
		close(locked)
		return
	}
	close(locked)
	for {
		select {
		case work := <-t.work:
			work()
		case <-t.stop:
			return
		}
	}
}

func (t thread) do(work func() error) error {
	result := make(chan error, 1)
	select {
	case t.work <- func() { result <- work() }:
		return <-result
	case <-t.stop:
		return errClosed
	}
}

// close waits for the function that is running, and ends the thread.
func (t thread) close() {
	_ = t.do(func() error { // It fails only if the thread has ended.
		close(t.stop)
		return nil
	})
}
