// Package logqueue keeps a blocked standard error from blocking the server.
package logqueue

import (
	"fmt"
	"io"
	"sync"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/server/wake"
)

// TimeFormat is that of the time at the start of each line.
const TimeFormat = "2006-01-02T15:04:05.000000Z0700"

// Queue stands between a logger and an output that can block, such as a full pipe. Write
// never waits: a line that finds the queue full is dropped, and the log later says how many were.
type Queue struct {
	output io.Writer
	ready  wake.Signal
	done   chan struct{}

	mu      sync.Mutex
	lines   []byte
	dropped int
	closed  bool
}

// New starts to copy to output. Close ends that.
func New(output io.Writer) *Queue {
	q := &Queue{output: output, ready: wake.NewSignal(), done: make(chan struct{})}
	go q.drain()
	return q
}

// Write takes one whole line.
func (q *Queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.lines) < limit.LogQueueBytes {
		q.lines = append(q.lines, line...)
	} else {
		q.dropped++
	}
	q.ready.Raise()
	return len(line), nil
}

func (q *Queue) drain() {
	defer close(q.done)
	for range q.ready {
		lines, last := q.take()
		if len(lines) > 0 {
			_, _ = q.output.Write(lines) // There is nowhere to report a failure.
		}
		if last {
			return
		}
	}
}

func (q *Queue) take() (lines []byte, last bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	lines = q.lines
	if q.dropped > 0 {
		lines = time.Now().AppendFormat(lines, TimeFormat)
		const warning = " [WARN]  dropped log lines that the output did not take: lines=%d\n"
		lines = fmt.Appendf(lines, warning, q.dropped)
	}
	q.lines, q.dropped = nil, 0
	return lines, q.closed
}

// Close waits for the queued lines to be written, but not for ever.
func (q *Queue) Close() {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.ready.Raise()
	select {
	case <-q.done:
	case <-time.After(limit.LogLinger):
	}
}
