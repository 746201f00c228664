package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// The papers' benchmarks of blocking writers.
var (
	// Creates waits for a create, and deletes the node without waiting. A round is the create.
	Creates = Recipe{Safety: "every node that was created is there to delete", alone: (*member).createAndDelete}
	// Batches sends Batch writes at once, and waits for them all. A round's latency is their mean.
	Batches = Recipe{Safety: "every write of a batch applies once", ownNodes: true, alone: (*member).writeBatch}
	// Broadcast has the server make Batch writes of one request, which is a round.
	Broadcast = Recipe{Safety: "every write that the leader made applies once", ownNodes: true, alone: (*member).broadcast}
)

func (m *member) createAndDelete(ctx context.Context) error {
	if err := m.removeStrays(ctx); err != nil {
		return err
	}
	node, began := m.freshNode(), time.Now()
	earlier := m.deleting
	m.deleting = nil
	if err := m.Do(ctx, m.NewCreate(node, m.Data, wire.Persistent)); err != nil {
		m.strays = append(m.strays, node)
		if earlier != nil {
			m.strays = append(m.strays, earlier.Path)
		}
		return err
	}
	m.Recorder.Round(time.Since(began))
	m.deleting = m.NewDelete(node)
	m.Send(m.deleting)
	// Replies come in order, so the delete before this create has had its own.
	if earlier == nil {
		return nil
	}
	switch err := m.Wait(ctx, earlier); {
	case err == nil:
		m.conclude(1, nil)
	case errors.Is(err, wire.NoNode):
		m.conclude(1, fmt.Errorf("%s was created, and then was missing", earlier.Path))
	default:
		m.strays = append(m.strays, earlier.Path)
	}
	return nil
}

// change is a reconfiguration that goes right ahead of a batch.
type change struct {
	request        wire.Reconfig
	before, behind time.Duration
	done           chan error
}

// Reconfigure has a client of Batches send a change with its next batch right
// behind. It returns the mean latencies of the batch before, and of that one.
func (g *Group) Reconfigure(ctx context.Context, request wire.Reconfig) (before, behind time.Duration, err error) {
	c := &change{request: request, done: make(chan error, 1)}
	select {
	case g.ahead <- c:
		err = <-c.done
		return c.before, c.behind, err
	case <-ctx.Done():
		return 0, 0, ctx.Err()
	}
}

func (m *member) writeBatch(ctx context.Context) (err error) {
	writes := make([]*call.Call, m.Batch)
	for i := range writes {
		writes[i] = m.NewSet(m.ownNode(), m.Data)
	}
	select {
	case c := <-m.ahead:
		reconfig := m.New(wire.OpReconfig, "", c.request.Append(nil))
		reconfig.Counts, c.before = 0, m.lastBatch
		err = m.timeBatch(ctx, writes, reconfig)
		c.behind = m.lastBatch
		c.done <- cmp.Or(m.Wait(ctx, reconfig), err)
		return err
	default:
		return m.timeBatch(ctx, writes)
	}
}

func (m *member) timeBatch(ctx context.Context, writes []*call.Call, ahead ...*call.Call) (err error) {
	sent := time.Now()
	m.Send(append(ahead, writes...)...)
	var total time.Duration
	for _, write := range writes {
		if failure := m.settle(ctx, write, 1); failure != nil {
			err = failure
		} else {
			total += write.At.Sub(sent)
		}
	}
	if m.lastBatch = 0; err == nil {
		m.lastBatch = total / time.Duration(len(writes))
		m.Recorder.Round(m.lastBatch)
		m.conclude(1, nil)
	}
	return err
}

func (m *member) broadcast(ctx context.Context) error {
	set, began := m.NewSet(m.ownNode(), m.Data), time.Now()
	request := m.New(wire.OpRepeatWrite, "", append(wire.AppendInt32(nil, int32(m.Batch)), set.Body...))
	request.Counts = int64(m.Batch)
	m.Send(request)
	err := m.settle(ctx, request, int32(m.Batch))
	if err == nil {
		m.Recorder.Round(time.Since(began))
		m.conclude(1, nil)
	}
	return err
}

// settle waits for a call that makes n writes to the member's own node, and tests the version that it gives.
func (m *member) settle(ctx context.Context, c *call.Call, n int32) error {
	if err := m.Wait(ctx, c); err != nil {
		m.doubts += int64(n)
		return err
	}
	d := wire.NewDecoder(c.Reply)
	version := d.Stat().Version
	if extra := int64(version - m.version - n); extra < 0 || extra > m.doubts {
		m.conclude(0, fmt.Errorf("%s is at version %d where %d was due, with %d writes in doubt", m.ownNode(), version, m.version+n, m.doubts))
	}
	m.version, m.doubts = version, 0
	return nil
}
