package growth

import (
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

const (
	slotLength = 10 * time.Millisecond
	// margin widens a snapshot or a sync, to take in the work before its first sign and after its last.
	margin = 100 * time.Millisecond
	// snapshotPatience lets a slow machine write a log as large as the tree.
	snapshotPatience = 3 * time.Minute
	// A write of paddingBytes in each slot brings snapshots on within seconds.
	paddingBytes = 256 << 10
)

// BenchmarkPauses shows what snapshots and joiners cost clients, with a large tree.
func BenchmarkPauses(b *testing.B) {
	e := startEnsemble(b)
	members, t := slices.Clone(e.Servers), largeTree()
	t.create(b, members)
	padding := named("/padding")
	bulk(b, members, 1, create(padding, 0))

	f := figures{}
	filler, pad := connect(b, 1, members...), setData(padding, paddingBytes)
	stopFilling := every(b, slotLength, func() error {
		filler[0].queue(pad, 0)
		return filler[0].exchange(wire.OK)
	})
	w := startWaits(b, t, members)
	w.awaitSnapshots(b, members)
	// On a slow disk, one server or another would be taking a snapshot for as long as this went on.
	stopFilling()
	filler.close(b)
	f["snapshot-s"], f["snapshot-wait-ms"], f["snapshot-quiet-wait-ms"] = w.finish(b, snapshotting)

	w = startWaits(b, t, members)
	start := time.Now()
	joiner, synced := join(b, e, members)
	if !synced {
		b.Fatal("the joiner did not sync")
	}
	f["join-s"] = time.Since(start).Seconds()
	time.Sleep(margin)
	w.mark(start, time.Now(), func(s *slot) { s.during |= joining })
	_, f["join-wait-ms"], f["join-quiet-wait-ms"] = w.finish(b, joining)
	awaitGauge(b, []*rig.Server{joiner}, "znode_count", gauge(b, members[0], "znode_count"))
	if installs(joiner) == 0 {
		b.Fatal("the joiner was not synced by snapshot")
	}
	joiner.Kill()

	l := startLoad(b, 1, members...)
	time.Sleep(warmUp)
	from := l.elapsed()
	joiner, synced = join(b, e, members)
	to := l.elapsed()
	time.Sleep(loadInterval)
	l.finish(b)
	f["busy-join-synced"], f["busy-join-installs"] = 0, float64(installs(joiner))
	f["busy-join-writes/s"], f["busy-join-errors"] = l.rate(from, to+loadInterval), l.failures
	if synced {
		f["busy-join-synced"], f["busy-join-s"] = 1, (to - from).Seconds()
	}
	f.report(b)
}

// join starts an empty server, and waits for a while until it serves and has
// then caught up with where the leader was.
func join(b *testing.B, e *rig.Ensemble, members []*rig.Server) (joiner *rig.Server, synced bool) {
	joiner = e.NewServer()
	joiner.Configure(append(rig.Lines(members...), joiner.String(), "joinEnsemble=true")...)
	joiner.Start()
	deadline := time.Now().Add(rig.Patience)
	if !holdsBy(deadline, func() bool { return joiner.Mode() != "" }) {
		return joiner, false
	}
	goal := status(b, e.Leader())
	return joiner, holdsBy(deadline, func() bool { return hasReached(b, joiner, goal) })
}

func holdsBy(deadline time.Time, holds func() bool) bool {
	for ; time.Now().Before(deadline); time.Sleep(slotLength) {
		if holds() {
			return true
		}
	}
	return false
}

func installs(s *rig.Server) int { return strings.Count(s.Log(), "installing the leader's snapshot") }

// activity is a set of things that the servers do beside serving.
type activity uint8

const (
	snapshotting activity = 1 << iota
	joining
)

// slot is a slotLength of time, with the longest wait that overlapped it.
type slot struct {
	longest time.Duration
	during  activity
}

// waits follows a blocking writer and a blocking reader on each server, and the servers' snapshots.
type waits struct {
	start   time.Time
	clients crowd
	stops   []func()

	mu    sync.Mutex
	slots []slot
	// saved counts each server's snapshots that both began and ended since the start.
	saved map[*rig.Server]int
}

func startWaits(b *testing.B, t tree, servers []*rig.Server) *waits {
	w := &waits{clients: connect(b, 2*len(servers), servers...), start: time.Now(), saved: map[*rig.Server]int{}}
	for i, s := range w.clients {
		r := getData(t.anyNode)
		if i < len(servers) {
			r = setData(t.anyNode, nodeBytes)
		}
		w.stops = append(w.stops, every(b, 0, func() error {
			s.queue(r, 0)
			from := time.Now()
			err := s.exchange(wire.OK)
			to := time.Now()
			w.mark(from, to, func(s *slot) { s.longest = max(s.longest, to.Sub(from)) })
			return err
		}))
	}
	for _, s := range servers {
		w.followSnapshots(b, s)
	}
	return w
}

// mark changes each slot between two times.
func (w *waits) mark(from, to time.Time, change func(*slot)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for i := int(max(0, from.Sub(w.start)) / slotLength); i <= int(to.Sub(w.start)/slotLength); i++ {
		for len(w.slots) <= i {
			w.slots = append(w.slots, slot{})
		}
		change(&w.slots[i])
	}
}

// newestSnapshot returns the name that a server's newest snapshot has or will have.
func newestSnapshot(s *rig.Server) (name string, unfinished bool, err error) {
	entries, err := os.ReadDir(s.Path("zklab-snapshots"))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "snapshot.") {
			name, unfinished = strings.CutSuffix(entry.Name(), ".tmp")
		}
	}
	return name, unfinished, err
}

func (w *waits) followSnapshots(b *testing.B, s *rig.Server) {
	known, _, err := newestSnapshot(s)
	must(b, err)
	looked := w.start
	w.stops = append(w.stops, every(b, slotLength, func() error {
		name, unfinished, err := newestSnapshot(s)
		now := time.Now()
		if unfinished || name > known {
			w.mark(looked.Add(-margin), now.Add(margin), func(s *slot) { s.during |= snapshotting })
		}
		if looked = now; !unfinished && name > known {
			known = name
			w.mu.Lock()
			defer w.mu.Unlock()
			w.saved[s]++
		}
		return err
	}))
}

// await waits for a condition on the fields under the lock.
func (w *waits) await(b *testing.B, what string, holds func() bool) {
	if !holdsBy(time.Now().Add(snapshotPatience), func() bool {
		w.mu.Lock()
		defer w.mu.Unlock()
		return holds() || b.Failed()
	}) || b.Failed() {
		b.Fatalf("gave up waiting until %s", what)
	}
}

func (w *waits) awaitSnapshots(b *testing.B, servers []*rig.Server) {
	w.await(b, "each server has taken a snapshot", func() bool { return len(w.saved) == len(servers) })
	time.Sleep(margin)
}

// split returns the longest waits of the slots with an activity, and of those
// with none. The latest slots are not yet known to be quiet.
func (w *waits) split(during activity) (active, quiet []time.Duration) {
	settled := int((time.Since(w.start) - 2*margin) / slotLength)
	for i, s := range w.slots {
		if s.during&during != 0 {
			active = append(active, s.longest)
		} else if s.during == 0 && i < settled {
			quiet = append(quiet, s.longest)
		}
	}
	return active, quiet
}

// finish goes on until there has been as much quiet time as time with the
// activity. It returns that time, and the longest wait in each.
func (w *waits) finish(b *testing.B, during activity) (seconds, activeMillis, quietMillis float64) {
	w.await(b, "there has been enough quiet time", func() bool {
		active, quiet := w.split(during)
		return len(quiet) >= len(active)
	})
	// Stopping the clients lets the waits that are still open count.
	for _, stop := range w.stops {
		stop()
	}
	active, quiet := w.split(during)
	w.clients.close(b)
	quiet = quiet[max(0, len(quiet)-len(active)):]
	return float64(len(active)) * slotLength.Seconds(), slices.Max(active).Seconds() * 1000, slices.Max(quiet).Seconds() * 1000
}
