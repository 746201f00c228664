package call

import (
	"time"

	"zklab/internal/wire"
)

// watchKind is in the order of the lists in a setWatches.
type watchKind uint8

const (
	onData watchKind = iota
	onCreation
	onChildren
	watchKinds
)

// Watches is what one session waits for. The zero value is empty.
type Watches [watchKinds]map[string][]chan time.Time

// Add keeps the watch of a call that has been answered with code, if the server has set it.
func (w *Watches) Add(c *Call, code wire.Code) {
	kind := onData
	switch {
	case c.Watch == nil:
		return
	case c.Op == wire.OpExists && code == wire.NoNode:
		kind = onCreation
	case code != wire.OK:
		return
	case c.Op == wire.OpGetChildren:
		kind = onChildren
	}
	if w[kind] == nil {
		w[kind] = map[string][]chan time.Time{}
	}
	w[kind][c.Path] = append(w[kind][c.Path], c.Watch)
}

// Fire ends the watches that an event is for.
func (w *Watches) Fire(event wire.Event, at time.Time) {
	if event.Type != wire.NodeChildrenChanged {
		w.fire(onData, event.Path, at)
		w.fire(onCreation, event.Path, at)
	}
	if event.Type == wire.NodeChildrenChanged || event.Type == wire.NodeDeleted {
		w.fire(onChildren, event.Path, at)
	}
}

// Expire ends every watch.
func (w *Watches) Expire(at time.Time) {
	for kind := range watchKinds {
		for path := range w[kind] {
			w.fire(kind, path, at)
		}
	}
}

func (w *Watches) fire(kind watchKind, path string, at time.Time) {
	for _, watch := range w[kind][path] {
		watch <- at
	}
	delete(w[kind], path)
}

// Restore returns the call that sets the watches on a new connection, or nil if there are none.
func (w *Watches) Restore(seen wire.Zxid) *Call {
	body, count := wire.AppendInt64(nil, seen), 0
	for _, paths := range w {
		body, count = wire.AppendInt32(body, int32(len(paths))), count+len(paths)
		for path := range paths {
			body = wire.AppendString(body, path)
		}
	}
	if count == 0 {
		return nil
	}
	return &Call{Op: wire.OpSetWatches, Body: body, Done: make(chan struct{})}
}
