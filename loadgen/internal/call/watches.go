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

// restoreBytesMax bounds the paths of one setWatches. A server hangs up on a request over its
// jute.maxbuffer, and the session would then send the same one on every new connection.
const restoreBytesMax = 128 << 10

// Restore returns the calls that set the watches on a new connection.
func (w *Watches) Restore(seen wire.Zxid) (calls []*Call) {
	var lists [watchKinds][]string
	var size int
	flush := func() {
		body := wire.AppendInt64(nil, seen)
		for _, paths := range lists {
			body = wire.AppendInt32(body, int32(len(paths)))
			for _, path := range paths {
				body = wire.AppendString(body, path)
			}
		}
		calls = append(calls, &Call{Op: wire.OpSetWatches, Body: body, Done: make(chan struct{})})
		lists, size = [watchKinds][]string{}, 0
	}
	for kind, paths := range w {
		for path := range paths {
			lists[kind] = append(lists[kind], path)
			size += wire.LengthBytes + len(path)
			if size >= restoreBytesMax {
				flush()
			}
		}
	}
	if size > 0 {
		flush()
	}
	return calls
}
