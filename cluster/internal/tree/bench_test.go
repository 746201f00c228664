package tree

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"zklab/internal/wire"
)

// forSizes runs a benchmark at the usual size and at ten times that.
func forSizes(b *testing.B, run func(b *testing.B, size int)) {
	for _, size := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) { run(b, size) })
	}
}

func benchPath(i int) string { return fmt.Sprintf("/bench/node%07d", i) }

// slowest keeps the longest of the calls that it times.
type slowest struct{ time.Duration }

func (s *slowest) time(call func()) {
	start := time.Now()
	call()
	s.Duration = max(s.Duration, time.Since(start))
}

func (s *slowest) report(b *testing.B) { b.ReportMetric(s.Seconds()*1000, "slowest-ms") }

// populate puts nodes of 100 bytes under one parent.
func populate(b *testing.B, nodes int) (*client, slowest) {
	c := newRig(b, Options{}).connect()
	c.do(create("/bench"))
	var pause slowest
	data := make([]byte, 100)
	for i := range nodes {
		call := req(wire.OpCreate, benchPath(i), data, open, 0)
		pause.time(func() { c.do(call) })
	}
	return c, pause
}

// reportHeap reports what is live, and how long it takes to collect around it.
func reportHeap(b *testing.B, keep *Tree) {
	runtime.GC()
	start := time.Now()
	runtime.GC()
	b.ReportMetric(time.Since(start).Seconds()*1000, "gc-ms")
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	b.ReportMetric(float64(stats.HeapAlloc)/1e6, "live-MB")
	runtime.KeepAlive(keep)
}

func BenchmarkNew(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		New(Options{})
	}
}

func BenchmarkPopulate(b *testing.B) {
	forSizes(b, func(b *testing.B, size int) {
		var c *client
		var pause slowest
		for b.Loop() {
			c, pause = populate(b, size)
		}
		pause.report(b)
		reportHeap(b, c.tree)
	})
}

func BenchmarkGetData(b *testing.B) {
	run := func(b *testing.B, size int) {
		c, _ := populate(b, size)
		var bodies, reply []byte
		for i := range size {
			bodies = append(bodies, encode(benchPath(i*7919%size), false)...)
		}
		b.ReportAllocs()
		for i, each := 0, len(bodies)/size; b.Loop(); i++ {
			var code wire.Code
			if reply, code = c.tree.Read(reply[:0], c, wire.OpGetData, bodies[i%size*each:]); code != wire.OK {
				b.Fatal(code)
			}
		}
	}
	b.Run("size=100", func(b *testing.B) { run(b, 100) })
	forSizes(b, run)
}

// BenchmarkSetData writes 1 KiB with 1,000 transactions in flight, as a leader and as a follower.
func BenchmarkSetData(b *testing.B) {
	const inFlight = 1000
	for _, role := range []string{"leader", "follower"} {
		b.Run("role="+role, func(b *testing.B) {
			c, _ := populate(b, inFlight)
			var requests [inFlight]Request
			var txns [inFlight][]byte
			for i := range requests {
				requests[i] = c.request(set(benchPath(i), make([]byte, 1024)))
				txns[i] = c.preparer.Prepare(nil, requests[i], c.tree.Zxid()+1+wire.Zxid(i), c.now)
			}
			var reply []byte
			b.ReportAllocs()
			for i := 0; b.Loop(); i = (i + 1) % inFlight {
				var err error
				if _, reply, err = c.tree.Apply(c.tree.Zxid()+1, txns[i], reply[:0], true); err != nil {
					b.Fatal(err)
				}
				if role == "leader" {
					c.preparer.Applied(c.tree.Zxid())
					txns[i] = c.preparer.Prepare(txns[i][:0], requests[i], c.tree.Zxid()+inFlight, c.now)
				}
			}
		})
	}
}

func BenchmarkGetChildren(b *testing.B) {
	forSizes(b, func(b *testing.B, size int) {
		c, _ := populate(b, size)
		for b.Loop() {
			c.do(req(wire.OpGetChildren, "/bench", false))
		}
	})
}

func BenchmarkSnapshot(b *testing.B) {
	forSizes(b, func(b *testing.B, size int) {
		c, _ := populate(b, size)
		var pause slowest
		var chunk []byte
		for b.Loop() {
			var s *Snapshot
			pause.time(func() { s = c.tree.Snapshot() })
			for more := true; more; {
				pause.time(func() { chunk, more = s.Next(chunk[:0]) })
			}
			s.Close()
		}
		pause.report(b)
	})
}

func BenchmarkLoad(b *testing.B) {
	forSizes(b, func(b *testing.B, size int) {
		c, _ := populate(b, size)
		chunks := chunksOf(c.tree.Snapshot())
		for b.Loop() {
			_, err := load(chunks...)
			must(b, err)
		}
	})
}

// BenchmarkWatches sets watches on distinct paths from one connection, and drops them.
func BenchmarkWatches(b *testing.B) {
	forSizes(b, func(b *testing.B, size int) {
		var pause slowest
		fill := func() *client {
			c := newRig(b, Options{}).connect()
			for i := range size {
				call := req(wire.OpExists, benchPath(i), true)
				pause.time(func() { c.fails(call, wire.NoNode) })
			}
			return c
		}
		for b.Loop() {
			c := fill()
			pause.time(func() { c.tree.DropWatches(c) })
			for c.tree.Stats().Watches.Paths > 0 {
				pause.time(func() { c.do(req(wire.OpPing)) })
			}
		}
		pause.report(b)
		reportHeap(b, fill().tree)
	})
}
