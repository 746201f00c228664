package loop

import "sync"

// inbox is the work that waits for a round, and the lock on running rounds.
type inbox struct {
	mu   sync.Mutex
	work []func()
	// bytes is the size of the peers' messages in work.
	bytes int
	// idle says that no goroutine owns the loop.
	idle bool
}

// add queues work. If the loop was idle, the caller now owns it.
func (in *inbox) add(work func(), bytes int) (owner bool, queuedBytes int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.work = append(in.work, work)
	in.bytes += bytes
	owner = in.idle
	in.idle = false
	return owner, in.bytes
}

// take swaps the queued work for an empty slice.
func (in *inbox) take(spare []func()) []func() {
	in.mu.Lock()
	defer in.mu.Unlock()
	batch := in.work
	in.work = spare[:0]
	in.bytes = 0
	return batch
}

func (in *inbox) queuedBytes() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.bytes
}

// release gives up the loop, unless work is queued.
func (in *inbox) release() (released bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.idle = len(in.work) == 0
	return in.idle
}
