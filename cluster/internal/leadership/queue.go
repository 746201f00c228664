package leadership

import (
	"slices"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// Queue holds the requests that a leader has yet to propose. Each server's limit on requests in process bounds it.
type Queue struct {
	// runs[first:] are waiting.
	runs  []queued
	first int
	// rest is what follows the request that Peek returned, in its run.
	rest []byte
}

// queued is a run of requests, one frame each. from is nil for the leader's own.
type queued struct {
	from     *Learner
	requests []byte
	arrived  ordering.Instant
}

func (q *Queue) add(from *Learner, requests []byte, now ordering.Instant) {
	if q.first > len(q.runs)/2 {
		q.runs, q.first = slices.Delete(q.runs, 0, q.first), 0
	}
	q.runs = append(q.runs, queued{from, requests, now})
}

func (q *Queue) forget(gone *Learner) {
	q.runs, q.first = slices.DeleteFunc(q.runs[q.first:], func(q queued) bool { return q.from == gone }), 0
}

// wait returns how long the oldest request has been here.
func (q *Queue) wait(now ordering.Instant) time.Duration {
	if q.first == len(q.runs) {
		return 0
	}
	return now.Since(q.runs[q.first].arrived)
}

// Peek returns the oldest request, and skips any garbage before it.
func (q *Queue) Peek() (request []byte, ok bool) {
	for q.first < len(q.runs) {
		d := wire.NewDecoder(q.runs[q.first].requests)
		if request, q.rest = d.Buffer(), d.Rest(); d.Err() == nil {
			return request, true
		}
		q.Pop()
	}
	return nil, false
}

// Pop removes the request that Peek has just returned.
func (q *Queue) Pop() {
	if q.runs[q.first].requests = q.rest; len(q.rest) == 0 {
		q.runs[q.first], q.first = queued{}, q.first+1
	}
}

// Bytes returns the size of the requests, or limit if that is less.
func (q *Queue) Bytes(limit int) (size int) {
	for _, run := range q.runs[q.first:] {
		if size += len(run.requests); size >= limit {
			return limit
		}
	}
	return size
}
