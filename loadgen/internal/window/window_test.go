package window

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"zklab/internal/wire"
)

func TestWindowIsAQueueThroughGrowthAndTheWrapOfXids(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := New[wire.Xid](rapid.IntRange(0, 4).Draw(t, "room"))
		w.sent = rapid.SampledFrom([]wire.Xid{0, math.MaxInt32 - 3}).Draw(t, "start")
		w.answered = w.sent
		var queue []wire.Xid
		t.Repeat(map[string]func(*rapid.T){
			"push": func(t *rapid.T) {
				want := w.NextXid()
				if xid := w.Push(want); xid != want || xid < 1 {
					t.Fatalf("got the xid %d, after %d was announced", xid, want)
				}
				queue = append(queue, want)
			},
			"pop": func(t *rapid.T) {
				if len(queue) == 0 {
					t.Skip()
				}
				if got := w.Pop(); got != queue[0] || w.Answered() != got {
					t.Fatalf("popped %d from %v", got, queue)
				}
				queue = queue[1:]
			},
			"": func(t *rapid.T) {
				if w.Len() != len(queue) {
					t.Fatalf("the length of %v is %d", queue, w.Len())
				}
				for i, xid := range queue {
					if ahead, ok := w.Find(xid); !ok || ahead != i || *w.At(i) != xid || w.IsOldest(xid) != (i == 0) {
						t.Fatalf("%d is not at place %d", xid, i)
					}
				}
				for _, xid := range []wire.Xid{w.Answered(), w.NextXid(), 0, wire.XidPing} {
					if _, ok := w.Find(xid); ok || w.IsOldest(xid) {
						t.Fatalf("%d was found in %v", xid, queue)
					}
				}
			},
		})
	})
}

func TestSteadyWindowDoesNotAllocate(t *testing.T) {
	w := New[int](2)
	w.Push(0)
	if n := testing.AllocsPerRun(100, func() { w.Push(w.Pop()) }); n > 0 {
		t.Errorf("%v allocations for each request", n)
	}
}
