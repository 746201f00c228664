package server

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/storage"
	"zklab/internal/wire"
)

// sealInterval is how long the log is quiet before it is sealed.
const sealInterval = time.Second

// disk is the log's writer. All that queues up during one sync goes into the next.
type disk struct {
	server *server
	store  *storage.Store

	mu       sync.Mutex
	writes   []history.Write
	installs []install

	queuedBytes        atomic.Int64
	ready, preallocate signal
	// backlog holds the links that wait for queuedBytes to fall.
	backlog turnstile
}

// install is a snapshot that takes its place among the writes by its id.
type install struct {
	id       history.WriteID
	zxid     wire.Zxid
	snapshot ordering.Snapshot
}

func newDisk(s *server) *disk {
	return &disk{server: s, ready: newSignal(), preallocate: newSignal(), backlog: newTurnstile()}
}

func (d *disk) start(store *storage.Store) {
	d.store = store
	d.server.workers.Go(func() {
		// After a failed sync nobody knows what the disk holds, so the server must not go on.
		if err := d.run(d.server.ctx); err != nil {
			d.server.stop(fmt.Errorf("writing the log: %w", err))
		}
	})
	d.server.workers.Go(func() { d.preallocateSegments(d.server.ctx) })
}

// Append implements ordering.Log.
func (d *disk) Append(write history.Write) {
	d.queuedBytes.Add(int64(len(write.Batch.Data)))
	d.mu.Lock()
	d.writes = append(d.writes, write)
	d.mu.Unlock()
	d.ready.raise()
}

// Install implements ordering.Log.
func (d *disk) Install(id history.WriteID, zxid wire.Zxid, snapshot ordering.Snapshot) {
	d.mu.Lock()
	d.installs = append(d.installs, install{id, zxid, snapshot})
	d.mu.Unlock()
	d.ready.raise()
}

func (d *disk) run(ctx context.Context) error {
	quiet := time.NewTicker(sealInterval)
	defer quiet.Stop()
	var writes []history.Write
	var installs []install
	for busy := false; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-quiet.C:
			if !busy {
				if err := d.store.Seal(); err != nil {
					return err
				}
			}
			busy = false
		case <-d.ready:
			busy = true
			d.mu.Lock()
			writes, d.writes = d.writes, writes[:0]
			installs, d.installs = d.installs, nil
			d.mu.Unlock()
			if err := d.perform(writes, installs); err != nil {
				return err
			}
			clear(writes)
		}
	}
}

func (d *disk) perform(writes []history.Write, installs []install) error {
	for _, in := range installs {
		before, _ := slices.BinarySearchFunc(writes, in.id, func(w history.Write, id history.WriteID) int { return int(w.ID - id) })
		err := d.append(writes[:before])
		if writes = writes[before:]; err == nil {
			err = d.store.Install(in.zxid, in.snapshot)
		}
		if in.snapshot.Close(); err != nil {
			return err
		}
		d.report(in.id)
	}
	return d.append(writes)
}

func (d *disk) append(writes []history.Write) error {
	if len(writes) == 0 {
		return nil
	}
	if err := d.store.Append(writes); err != nil {
		return err
	}
	for _, w := range writes {
		d.queuedBytes.Add(-int64(len(w.Batch.Data)))
	}
	d.backlog.changed.raise()
	d.report(writes[len(writes)-1].ID)
	if d.store.WantsPreallocate() {
		d.preallocate.raise()
	}
	return nil
}

func (d *disk) report(id history.WriteID) {
	d.server.postBytes(func() { d.server.replica.Engine().Durable(id) }, 0, len(d.ready) > 0)
}

func (d *disk) preallocateSegments(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.preallocate:
			if err := d.store.Preallocate(); err != nil {
				d.server.logger.Warn("cannot preallocate a log segment", "error", err)
				select {
				case <-ctx.Done():
				case <-time.After(sealInterval):
				}
			}
		}
	}
}
