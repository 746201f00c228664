package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// Barrier is the double barrier. A round is one client's way through one
// barrier, in and out. Counted rounds are all entered before the first is left,
// as in the paper's benchmark.
var Barrier = Recipe{Safety: "nobody passes a barrier before all have reached it", together: (*Group).passBarriers}

const readyNode = "ready"

type barrier struct {
	path string
	// entering and leaving count the members that have begun to.
	entering, leaving atomic.Int64
}

func (g *Group) passBarriers(ctx context.Context, n int) (_ int, err error) {
	barriers, paths := make([]barrier, n), make([]string, n)
	for i := range barriers {
		paths[i] = g.freshNode()
		barriers[i].path = paths[i]
	}
	first := g.members[0]
	defer first.strayIfFailed(&err, paths...)
	if err := first.pipeline(ctx, n, func(i int) *call.Call { return first.NewCreate(barriers[i].path, nil, wire.Persistent) }); err != nil {
		return 0, err
	}
	err = all(ctx, g.members, func(ctx context.Context, m *member) error {
		entered := make([]time.Duration, n)
		for i := range barriers {
			began := time.Now()
			if err := m.enter(ctx, &barriers[i]); err != nil {
				return err
			}
			entered[i] = time.Since(began)
		}
		for i := range barriers {
			began := time.Now()
			if err := m.leave(ctx, &barriers[i]); err != nil {
				return err
			}
			m.Recorder.Round(entered[i] + time.Since(began))
		}
		// Had this member's session expired, the others could have left without it.
		_, _, _, err := m.Get(ctx, m.Root, false)
		return err
	})
	if err != nil {
		return 0, err
	}
	// The rounds count even if their nodes have to wait for the next.
	untidy := first.pipeline(ctx, 2*n, func(i int) *call.Call {
		return first.NewDelete(barriers[i/2].path + [...]string{"/" + readyNode, ""}[i%2])
	})
	first.strayIfFailed(&untidy, paths...)
	return n, nil
}

// pipeline sends n calls at once, and waits for them.
func (m *member) pipeline(ctx context.Context, n int, next func(i int) *call.Call) (err error) {
	calls := make([]*call.Call, n)
	for i := range calls {
		calls[i] = next(i)
	}
	m.Send(calls...)
	for _, c := range calls {
		err = cmp.Or(err, m.Wait(ctx, c))
	}
	return err
}

func (m *member) name() string { return fmt.Sprintf("m%d", m.index) }

// inside returns the members that are registered with b.
func (m *member) inside(ctx context.Context, b *barrier) ([]string, error) {
	names, _, err := m.Children(ctx, b.path, false)
	return slices.DeleteFunc(names, func(name string) bool { return name == readyNode }), err
}

func (m *member) enter(ctx context.Context, b *barrier) error {
	// The watch comes first: once all are in, the quickest may leave before the slowest has counted them.
	ready, err := m.WatchExists(ctx, b.path+"/"+readyNode)
	if err == nil {
		m.expectAll(&b.entering, "found open", b)
	}
	if !errors.Is(err, wire.NoNode) {
		return err
	}
	b.entering.Add(1)
	if err := m.Ensure(ctx, b.path+"/"+m.name(), nil, wire.Ephemeral); err != nil {
		return err
	}
	switch inside, err := m.inside(ctx, b); {
	case err != nil:
		return err
	case len(inside) >= len(m.members):
		if err := m.Ensure(ctx, b.path+"/"+readyNode, nil, wire.Persistent); err != nil {
			return err
		}
	}
	if _, err := call.Await(ctx, ready); err != nil {
		return err
	}
	m.expectAll(&b.entering, "entered", b)
	return nil
}

// leave has the lowest member go last and watch the highest, and the others watch the lowest.
func (m *member) leave(ctx context.Context, b *barrier) error {
	b.leaving.Add(1)
	for {
		inside, err := m.inside(ctx, b)
		if err != nil {
			return err
		}
		registered := slices.Contains(inside, m.name())
		others := slices.DeleteFunc(inside, func(name string) bool { return name == m.name() })
		lowest := registered && len(others) > 0 && m.name() < slices.Min(others)
		if registered && !lowest {
			if _, err := m.Delete(ctx, b.path+"/"+m.name()); err != nil {
				return err
			}
		}
		if len(others) == 0 {
			m.expectAll(&b.leaving, "left", b)
			return nil
		}
		awaited := slices.Min(others)
		if lowest {
			awaited = slices.Max(others)
		}
		if err := m.awaitDeletion(ctx, b.path+"/"+awaited); err != nil {
			return err
		}
	}
}

func (m *member) expectAll(count *atomic.Int64, passed string, b *barrier) {
	if n := count.Load(); n < int64(len(m.members)) {
		m.suspectf("%s %s %s when %d of %d had asked to", m.name(), passed, b.path, n, len(m.members))
	}
}
