package server

import (
	"fmt"
	"io"
	"sync"
	"time"
)

const (
	// logQueueBytesMax of lines may wait for an output that is not being read.
	logQueueBytesMax = 1 << 20
	// logFarewellTimeout is how long a server that stops waits for its last lines to be taken.
	logFarewellTimeout = time.Second

	// LogTimeFormat is that of the time at the start of each line.
	LogTimeFormat = "2006-01-02T15:04:05.000000Z0700"
)

// LogQueue stands between a logger and an output that can block, such as a full pipe. Write
// never waits: a line that finds the queue full is dropped, and the log later says how many were.
type LogQueue struct {
	output io.Writer
	ready  signal
	done   chan struct{}

	mu      sync.Mutex
	lines   []byte
	dropped int
	closed  bool
}

// NewLogQueue starts to copy to output. Close ends that.
func NewLogQueue(output io.Writer) *LogQueue {
	q := &LogQueue{output: output, ready: newSignal(), done: make(chan struct{})}
	go q.drain()
	return q
}

// Write takes one whole line.
func (q *LogQueue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.lines) < logQueueBytesMax {
		q.lines = append(q.lines, line...)
	} else {
		q.dropped++
	}
	q.ready.raise()
	return len(line), nil
}

func (q *LogQueue) drain() {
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

func (q *LogQueue) take() (lines []byte, last bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	lines = q.lines
	if q.dropped > 0 {
		lines = time.Now().AppendFormat(lines, LogTimeFormat)
		lines = fmt.Appendf(lines, " [WARN]  dropped log lines that the output did not take: lines=%d\n", q.dropped)
	}
	q.lines, q.dropped = nil, 0
	return lines, q.closed
}

// Close waits for the queued lines to be written, but not for ever.
func (q *LogQueue) Close() {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.ready.raise()
	select {
	case <-q.done:
	case <-time.After(logFarewellTimeout):
	}
}
