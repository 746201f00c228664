// Package logwriter does the log's writes and syncs on a goroutine of its own, so that the loop
// never waits for the disk. All that queues up during one sync goes into the next.
package logwriter

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/server/wake"
	"zklab/cluster/internal/storage"
	"zklab/internal/wire"
)

const (
	// sealInterval is how long the log is quiet before it is sealed.
	sealInterval = time.Second
	// preallocatePause follows a failure to preallocate a segment.
	preallocatePause = time.Second
)

// Durable is told that all writes up to id are on disk, and whether more are queued.
type Durable func(id history.WriteID, more bool)

// Writer implements ordering.Log. It queues writes until Run is called.
type Writer struct {
	durable Durable

	mu       sync.Mutex
	writes   []history.Write
	installs []install

	queuedBytes        atomic.Int64
	ready, preallocate wake.Signal
	// backlog holds the links that wait for queuedBytes to fall.
	backlog wake.Turnstile
}

// install is a snapshot from the leader. Its id gives its place among the writes.
type install struct {
	id       history.WriteID
	zxid     wire.Zxid
	snapshot ordering.Snapshot
}

// New returns a writer that calls durable from Run's goroutine.
func New(durable Durable) *Writer {
	return &Writer{
		durable: durable,
		ready:   wake.NewSignal(), preallocate: wake.NewSignal(), backlog: wake.NewTurnstile(),
	}
}

// Append implements ordering.Log.
func (w *Writer) Append(write history.Write) {
	w.queuedBytes.Add(int64(len(write.Batch.Data)))
	w.mu.Lock()
	w.writes = append(w.writes, write)
	w.mu.Unlock()
	w.ready.Raise()
}

// Install implements ordering.Log.
func (w *Writer) Install(id history.WriteID, zxid wire.Zxid, snapshot ordering.Snapshot) {
	w.mu.Lock()
	w.installs = append(w.installs, install{id, zxid, snapshot})
	w.mu.Unlock()
	w.ready.Raise()
}

// AwaitRoom waits while the disk is far behind.
func (w *Writer) AwaitRoom(ctx context.Context) {
	if !w.hasRoom() {
		w.backlog.Wait(ctx, w.hasRoom)
	}
}

func (w *Writer) hasRoom() bool { return w.queuedBytes.Load() < limit.DiskBacklogBytes }

// Run writes to store until ctx ends, or until a write fails.
func (w *Writer) Run(ctx context.Context, store *storage.Store) error {
	ticker := time.NewTicker(sealInterval)
	defer ticker.Stop()
	var writes []history.Write
	var installs []install
	wroteSinceTick := false
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			if !wroteSinceTick {
				if err := store.Seal(); err != nil {
					return err
				}
			}
			wroteSinceTick = false
		case <-w.ready:
			wroteSinceTick = true
			writes, installs = w.take(writes)
			if err := w.perform(store, writes, installs); err != nil {
				return err
			}
			clear(writes)
		}
	}
}

// take empties the queue, which goes on in spare.
func (w *Writer) take(spare []history.Write) ([]history.Write, []install) {
	w.mu.Lock()
	defer w.mu.Unlock()
	writes, installs := w.writes, w.installs
	w.writes, w.installs = spare[:0], nil
	return writes, installs
}

// perform does the writes and the installs in the order of their ids.
func (w *Writer) perform(store *storage.Store, writes []history.Write, installs []install) error {
	compare := func(write history.Write, id history.WriteID) int { return int(write.ID - id) }
	for _, in := range installs {
		before, _ := slices.BinarySearchFunc(writes, in.id, compare)
		err := w.append(store, writes[:before])
		if err == nil {
			err = store.Install(in.zxid, in.snapshot)
		}
		in.snapshot.Close()
		if err != nil {
			return err
		}
		w.durable(in.id, w.ready.Raised())
		writes = writes[before:]
	}
	return w.append(store, writes)
}

func (w *Writer) append(store *storage.Store, writes []history.Write) error {
	if len(writes) == 0 {
		return nil
	}
	if err := store.Append(writes); err != nil {
		return err
	}
	for _, write := range writes {
		w.queuedBytes.Add(-int64(len(write.Batch.Data)))
	}
	w.backlog.Changed()
	w.durable(writes[len(writes)-1].ID, w.ready.Raised())
	if store.WantsPreallocate() {
		w.preallocate.Raise()
	}
	return nil
}

// Preallocate prepares the log's next segment whenever Run needs one, until ctx ends.
func (w *Writer) Preallocate(ctx context.Context, store *storage.Store, logger hclog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.preallocate:
		}
		if err := store.Preallocate(); err != nil {
			logger.Warn("cannot preallocate a log segment", "error", err)
			select {
			case <-ctx.Done():
			case <-time.After(preallocatePause):
			}
		}
	}
}
