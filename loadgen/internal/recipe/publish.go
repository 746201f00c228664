package recipe

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// The recipes in which the first client writes and the others watch. A round is
// one watcher's, and its latency runs from the write's send until the watcher has read it.
var (
	// Configuration updates one node that all have read.
	Configuration = Recipe{Safety: "every watcher reads the update that it was told of", ClientsMin: 2, together: func(g *Group, ctx context.Context, _ int) (int, error) {
		return 1, g.publish(ctx, g.Root)
	}}
	// Rendezvous fills in a new ephemeral node, and ends the workers by deleting it.
	Rendezvous = Recipe{Safety: "every worker finds its master, and sees it go", ClientsMin: 2, together: (*Group).rendezvous}
)

// watchAll has each watcher read path with a watch.
func (g *Group) watchAll(ctx context.Context, path string) (watches []<-chan time.Time, err error) {
	watches = make([]<-chan time.Time, len(g.members))
	return watches, all(ctx, g.members[1:], func(ctx context.Context, m *member) (err error) {
		_, _, watches[m.index], err = m.Get(ctx, path, true)
		return err
	})
}

// syncAll brings every member's server up to date with the first member's writes, those in doubt too.
func (g *Group) syncAll(ctx context.Context) error {
	if err := g.members[0].Sync(ctx, g.Root); err != nil {
		return err
	}
	return all(ctx, g.members[1:], func(ctx context.Context, m *member) error { return m.Sync(ctx, g.Root) })
}

func (g *Group) publish(ctx context.Context, path string) error {
	watches, err := g.watchAll(ctx, path)
	if err != nil {
		return err
	}
	update := append(fmt.Appendf(nil, "%d:", g.serial.Add(1)), g.Data...)
	update = update[:max(len(g.Data), len(update)-len(g.Data))]
	sent := time.Now()
	return all(ctx, g.members, func(ctx context.Context, m *member) error {
		if m.index == 0 {
			return m.Do(ctx, m.NewSet(path, update))
		}
		told, err := call.Await(ctx, watches[m.index])
		if err != nil {
			return err
		}
		data, _, _, err := m.Get(ctx, path, false)
		if err != nil {
			return err
		}
		if !bytes.Equal(data, update) {
			m.suspectf("%s was told of an update of %s, and then read %.20q in place of %.20q", m.name(), path, data, update)
		}
		m.Recorder.Watch(told.Sub(sent))
		m.Recorder.Round(time.Since(sent))
		return nil
	})
}

func (g *Group) rendezvous(ctx context.Context, _ int) (_ int, err error) {
	master, path := g.members[0], g.freshNode()
	defer master.strayIfFailed(&err, path)
	if err := master.Ensure(ctx, path, nil, wire.Ephemeral); err != nil {
		return 0, err
	}
	if err := g.syncAll(ctx); err != nil {
		return 0, err
	}
	if err := g.publish(ctx, path); err != nil {
		return 0, err
	}
	watches, err := g.watchAll(ctx, path)
	if err != nil {
		return 0, err
	}
	return 1, all(ctx, g.members, func(ctx context.Context, m *member) error {
		if m == master {
			_, err := m.Delete(ctx, path)
			return err
		}
		if _, err := call.Await(ctx, watches[m.index]); err != nil {
			return err
		}
		_, _, _, err := m.Get(ctx, path, false)
		if err == nil {
			m.suspectf("%s was told that %s had gone, and then read it", m.name(), path)
		}
		return unless(err, wire.NoNode)
	})
}
