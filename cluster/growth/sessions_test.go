package growth

import (
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

const (
	sessionsUsual = 1000
	// requestRounds is how often each session makes one blocking read.
	requestRounds = 10

	watchesUsual  = 100_000
	watchSessions = 100
)

// BenchmarkSessions opens sessions, has each read in turn, and closes them.
func BenchmarkSessions(b *testing.B) {
	atTwoSizes(b, "sessions", sessionsUsual, func(b *testing.B, n int) figures {
		e := startEnsemble(b)
		before := resident.total(b, e.Servers...)
		var c crowd
		f := figures{"ns/open": nanosEach(n, func() { c = connect(b, n, e.Servers...) })}
		awaitGauge(b, e.Servers, "global_sessions", n)
		f["ns/request"] = nanosEach(n*requestRounds, func() {
			for range requestRounds {
				c.do(b, n, getData(named("/")), wire.OK)
			}
		})
		f["B/session"] = (resident.total(b, e.Servers...) - before) / float64(n)
		f["ns/close"] = nanosEach(n, func() { c.close(b) })
		awaitGauge(b, e.Servers, "global_sessions", 0)
		return f
	})
}

// BenchmarkWatches watches missing nodes, fires the watches by creating the
// nodes, sets them again and closes their sessions. The time of an event
// includes its share of the create, which is all of it with one watcher.
func BenchmarkWatches(b *testing.B) {
	for _, watchers := range []int{watchSessions, 1} {
		atTwoSizes(b, fmt.Sprintf("watchers=%d/watches", watchers), watchesUsual, func(b *testing.B, n int) figures {
			n -= n % watchSessions
			e, t := startEnsemble(b), tree{n / watchers, parentsSpread}
			t.createParents(b, e.Servers)
			c, writers := connect(b, watchSessions, e.Servers...), connect(b, workers, e.Servers...)
			set := watch(func(dst []byte, i int) []byte { return t.node(dst, i/watchers) })

			before := resident.total(b, e.Servers...)
			f := figures{"ns/set": nanosEach(n, func() { c.do(b, n, set, wire.NoNode) })}
			awaitWatches(b, e, n)
			f["B/watch"] = (resident.total(b, e.Servers...) - before) / float64(n)

			f["ns/event"] = nanosEach(n, func() {
				var listeners errgroup.Group
				for _, s := range c {
					listeners.Go(func() error { return s.expectEvents(n / watchSessions) })
				}
				writers.do(b, t.nodes, create(t.node, 0), wire.OK)
				must(b, listeners.Wait())
			})
			awaitWatches(b, e, 0)

			c.do(b, n, set, wire.OK)
			awaitWatches(b, e, n)
			f["ns/drop"] = nanosEach(n, func() {
				c.close(b)
				awaitWatches(b, e, 0)
			})
			return f
		})
	}
}

func (s *session) expectEvents(n int) (err error) {
	for ; n > 0 && err == nil; n-- {
		// All events together may take longer than any reply.
		if n%1000 == 0 {
			_ = s.conn.SetDeadline(time.Now().Add(sessionTimeout))
		}
		err = s.expect(wire.XidEvent, wire.OK)
	}
	return err
}

func awaitWatches(b *testing.B, e *rig.Ensemble, want int) {
	b.Helper()
	rig.Eventually(b, fmt.Sprintf("the servers have %d watches in all", want), func() bool {
		total := 0
		for _, s := range e.Servers {
			total += gauge(b, s, "watch_count")
		}
		return total == want
	})
}
