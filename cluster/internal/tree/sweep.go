package tree

import (
	"container/heap"
	"math"
	"time"

	"zklab/internal/wire"
)

// never is when a node that no sweep may delete is due.
const never = math.MaxInt64

// due returns the first time, in milliseconds, at which a sweep may delete a node.
func (l lifetime) due(mtime int64, creates, numChildren int32) int64 {
	switch {
	case numChildren != 0:
		return never
	case l.container && creates != 0:
		return math.MinInt64
	case l.ttl != 0:
		return mtime + l.ttl + 1
	}
	return never
}

// Sweep returns requests to delete up to limit containers that have lost their
// last child and TTL nodes that have run out. Its time depends on their number
// alone. Prepare tests each node again, so a stale or repeated request is harmless.
func (t *Tree) Sweep(now time.Time, limit int) []Request {
	var requests []Request
	queue := t.sweepable.entries
	for places := []int{0}; len(places) > 0 && len(requests) < limit; places = places[1:] {
		// Nothing below an entry of the heap is due before it.
		if i := places[0]; i < len(queue) && queue[i].due <= now.UnixMilli() {
			body := wire.AppendString(nil, t.appendPath(nil, queue[i].id))
			requests = append(requests, Request{Grant: serverGrant, Op: wire.OpDeleteContainer, Body: body})
			places = append(places, 2*i+1, 2*i+2)
		}
	}
	return requests
}

// sweepQueue is a heap of the nodes that will be due unless they change.
type sweepQueue struct {
	tree    *Tree
	entries []sweepEntry
}

type sweepEntry struct {
	due int64
	id  nodeID
}

// update must follow each change to a node's data or children.
func (q *sweepQueue) update(id nodeID) {
	n := q.tree.nodes.At(id)
	x := q.tree.extraOf(n)
	switch due := x.due(n.mtime, x.creates, x.numChildren); {
	case due == never:
		q.remove(x)
	case x.sweepPlace == 0:
		heap.Push(q, sweepEntry{due, id})
	default:
		q.entries[x.sweepPlace-1].due = due
		heap.Fix(q, int(x.sweepPlace-1))
	}
}

func (q *sweepQueue) remove(x *extra) {
	if x.sweepPlace != 0 {
		heap.Remove(q, int(x.sweepPlace-1))
		x.sweepPlace = 0
	}
}

func (q *sweepQueue) Len() int           { return len(q.entries) }
func (q *sweepQueue) Less(i, j int) bool { return q.entries[i].due < q.entries[j].due }

func (q *sweepQueue) Swap(i, j int) {
	q.entries[i], q.entries[j] = q.entries[j], q.entries[i]
	q.placed(i)
	q.placed(j)
}

func (q *sweepQueue) Push(entry any) {
	q.entries = append(q.entries, entry.(sweepEntry))
	q.placed(len(q.entries) - 1)
}

func (q *sweepQueue) Pop() any {
	q.entries = q.entries[:len(q.entries)-1]
	return nil
}

func (q *sweepQueue) placed(i int) {
	n := q.tree.nodes.At(q.entries[i].id)
	q.tree.extras.At(n.extra).sweepPlace = int32(i + 1)
}
