package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// The recipes in which clients queue. A round's latency is the wait for the lock or the lead.
var (
	// Lock is the lock without herd effect: each client watches only the one before it.
	Lock = Recipe{Safety: "one holder of the lock at a time", ownNodes: true, alone: func(m *member, ctx context.Context) error {
		return m.hold(ctx, exclusive, m.readOwnNode)
	}}
	// ReadWriteLock lets readers share.
	ReadWriteLock = Recipe{Safety: "no writer shares the lock", ownNodes: true, alone: func(m *member, ctx context.Context) error {
		if m.random.Float64() < m.Writes {
			return m.hold(ctx, exclusive, m.readOwnNode)
		}
		return m.hold(ctx, shared, m.readOwnNode)
	}}
	// Election makes the oldest candidate the leader, which announces itself and resigns.
	Election = Recipe{Safety: "one leader at a time", alone: func(m *member, ctx context.Context) error {
		return m.hold(ctx, exclusive, func(ctx context.Context) error { return m.Set(ctx, m.Root, m.Data) })
	}}
)

// lockMode begins the name of a place in the queue, which goes on -MEMBER-SEQUENCE.
type lockMode string

const (
	exclusive lockMode = "write"
	shared    lockMode = "read"

	sequenceDigits = 10
)

func modeOf(place string) lockMode {
	mode, _, _ := strings.Cut(place, "-")
	return lockMode(mode)
}

// readOwnNode holds a lock for a round trip, long enough for a second holder to show.
func (m *member) readOwnNode(ctx context.Context) error {
	_, _, _, err := m.Get(ctx, m.ownNode(), false)
	return err
}

// hold takes the lock, does work, and lets go.
func (m *member) hold(ctx context.Context, mode lockMode, work func(context.Context) error) (err error) {
	if m.stray {
		if err := m.leaveQueue(ctx); err != nil {
			return err
		}
	}
	defer func() { m.stray = err != nil }()
	asked := time.Now()
	create := m.NewCreate(fmt.Sprintf("%s/%s-%d-", m.Root, mode, m.index), nil, wire.EphemeralSequential)
	if err := m.Do(ctx, create); err != nil {
		return err
	}
	d := wire.NewDecoder(create.Reply)
	place := strings.TrimPrefix(d.Text(), m.Root+"/")
	if err := m.awaitTurn(ctx, place); err != nil {
		return err
	}
	m.Recorder.Round(time.Since(asked))

	tenure := m.holders.enter(place)
	err = work(ctx)
	m.holders.leave(tenure)
	if err != nil {
		return err
	}
	existed, err := m.Delete(ctx, m.Root+"/"+place)
	if existed {
		m.conclude(1, m.holders.confirm(tenure))
	}
	return err
}

// queue returns the places in the order of their sequence numbers.
func (m *member) queue(ctx context.Context) ([]string, error) {
	names, _, err := m.Children(ctx, m.Root, false)
	names = slices.DeleteFunc(names, func(name string) bool { return modeOf(name) != exclusive && modeOf(name) != shared })
	sequence := func(place string) string { return place[max(0, len(place)-sequenceDigits):] }
	slices.SortFunc(names, func(a, b string) int { return cmp.Compare(sequence(a), sequence(b)) })
	return names, err
}

func (m *member) awaitTurn(ctx context.Context, place string) error {
	for {
		queue, err := m.queue(ctx)
		at := slices.Index(queue, place)
		if err != nil || at < 0 {
			return cmp.Or(err, errors.New("the place in the queue is gone"))
		}
		for at--; at >= 0 && modeOf(place) == shared && modeOf(queue[at]) == shared; {
			at--
		}
		if at < 0 {
			return nil
		}
		if err := m.awaitDeletion(ctx, m.Root+"/"+queue[at]); err != nil {
			return err
		}
	}
}

// awaitDeletion watches through getData, as exists would leave a watch on a node that is gone already.
func (m *member) awaitDeletion(ctx context.Context, path string) error {
	_, _, fired, err := m.Get(ctx, path, true)
	if err == nil {
		_, err = call.Await(ctx, fired)
	}
	return unless(err, wire.NoNode)
}

// leaveQueue removes a place whose name was lost with a reply, and would block everyone.
func (m *member) leaveQueue(ctx context.Context) error {
	if err := m.Sync(ctx, m.Root); err != nil {
		return err
	}
	queue, err := m.queue(ctx)
	for _, place := range queue {
		if err == nil && strings.HasPrefix(place, fmt.Sprintf("%s-%d-", modeOf(place), m.index)) {
			_, err = m.Delete(ctx, m.Root+"/"+place)
		}
	}
	return err
}

// holders is who believes that it has the lock. Two may rightly do so if the
// session of one has expired, so an overlap is a violation only once both have
// found their places still there afterwards.
type holders struct {
	mu      sync.Mutex
	tenures []*tenure
}

type tenure struct {
	place     string
	overlaps  []*tenure
	confirmed bool
}

func (h *holders) enter(place string) *tenure {
	h.mu.Lock()
	defer h.mu.Unlock()
	t := &tenure{place: place}
	for _, other := range h.tenures {
		if modeOf(place) == exclusive || modeOf(other.place) == exclusive {
			t.overlaps, other.overlaps = append(t.overlaps, other), append(other.overlaps, t)
		}
	}
	h.tenures = append(h.tenures, t)
	return t
}

func (h *holders) leave(t *tenure) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.tenures = slices.DeleteFunc(h.tenures, func(other *tenure) bool { return other == t })
}

func (h *holders) confirm(t *tenure) (violation error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	t.confirmed = true
	for _, other := range t.overlaps {
		if other.confirmed {
			return fmt.Errorf("%s and %s were both first in the queue", other.place, t.place)
		}
	}
	return nil
}
