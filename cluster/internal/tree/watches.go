package tree

import (
	"iter"

	"zklab/cluster/internal/tree/acl"
	"zklab/cluster/internal/tree/watch"
	"zklab/internal/wire"
)

// Watcher is a client's connection. It is used as a map key.
type Watcher interface {
	// Notify is called from Apply alone. Of the tree it may call DropWatches and nothing else.
	Notify(wire.Event, wire.Zxid)
	// Identities is called from Apply as well as from Read.
	Identities() Identities
	Session() wire.SessionID
}

// Watches yields what each connection waits for on each path, in no useful
// order. Any goroutine may call it, without the lock.
func (t *Tree) Watches() iter.Seq[watch.Watch[Watcher]] { return t.watches.All() }

// DropWatches ends the watches of a connection that has closed.
func (t *Tree) DropWatches(w Watcher) { t.watches.Drop(w) }

// fire withholds the event from those who may not read the node that it names.
func (t *Tree) fire(event wire.EventType, path []byte, list *acl.List) {
	t.reached = t.watches.Fire(t.reached[:0], event, path)
	if len(t.reached) == 0 {
		return
	}
	e := wire.Event{Type: event, Path: string(path)}
	for _, w := range t.reached {
		if t.mayRead(w, list, wire.PermRead) {
			w.Notify(e, t.zxid)
		}
	}
	clear(t.reached)
}

// restoredKinds has the kind of each list in setWatches2. The fourth and fifth are not in setWatches.
var restoredKinds = [...]watch.Kinds{watch.Data, watch.Data, watch.Child, watch.Persistent, watch.Recursive}

// existList is the list of data watches that were set on missing nodes.
const existList = 1

// SetWatches handles setWatches and setWatches2. It returns the events that
// the client missed while it was away, to be sent before the reply with wire.NoZxid.
func (t *Tree) SetWatches(w Watcher, op wire.Op, body []byte) ([]wire.Event, wire.Code) {
	lists := make([][][]byte, 3, len(restoredKinds))
	switch op {
	case wire.OpSetWatches:
	case wire.OpSetWatches2:
		lists = lists[:len(restoredKinds)]
	default:
		return nil, wire.Unimplemented
	}
	d := wire.NewDecoder(body)
	seen := d.Zxid()
	for i := range lists {
		lists[i] = make([][]byte, d.Count(wire.LengthBytes))
		for j := range lists[i] {
			lists[i][j] = d.Buffer()
		}
	}
	if d.Err() != nil {
		return nil, wire.MarshallingError
	}
	var events []wire.Event
	for i, paths := range lists {
		for _, path := range paths {
			if event := t.missed(path, restoredKinds[i], i != existList, seen); event != 0 {
				events = append(events, wire.Event{Type: event, Path: string(path)})
			} else if !t.watches.Add(w, path, restoredKinds[i]) {
				return nil, wire.QuotaExceeded
			}
		}
	}
	return events, wire.OK
}

// missed returns the event that a watch would have had after seen, or zero.
func (t *Tree) missed(path []byte, kind watch.Kinds, existed bool, seen wire.Zxid) wire.EventType {
	if kind != watch.Data && kind != watch.Child {
		return 0
	}
	switch id := t.find(path); {
	case id == 0 && existed:
		return wire.NodeDeleted
	case id == 0:
	case !existed:
		return wire.NodeCreated
	case kind == watch.Data && t.stat(id, nil).Mzxid > seen:
		return wire.NodeDataChanged
	case kind == watch.Child && t.stat(id, nil).Pzxid > seen:
		return wire.NodeChildrenChanged
	}
	return 0
}

var (
	addedKinds    = map[wire.WatchMode]watch.Kinds{wire.ModePersistent: watch.Persistent, wire.ModeRecursive: watch.Recursive}
	selectedKinds = map[wire.WatcherType]watch.Kinds{
		wire.WatcherChildren:   watch.Child,
		wire.WatcherData:       watch.Data,
		wire.WatcherAny:        watch.Any,
		wire.WatcherPersistent: watch.Persistent,
		wire.WatcherRecursive:  watch.Recursive,
	}
)

func (t *Tree) addWatch(dst []byte, w Watcher, d *wire.Decoder) ([]byte, wire.Code) {
	path, kind := d.Buffer(), addedKinds[wire.WatchMode(d.Int32())]
	if d.Err() != nil || kind == 0 {
		return dst, wire.MarshallingError
	}
	if !t.watches.Add(w, path, kind) {
		return dst, wire.QuotaExceeded
	}
	return wire.AppendInt32(dst, wire.OK), wire.OK
}

func (t *Tree) findWatches(w Watcher, d *wire.Decoder, remove bool) wire.Code {
	switch path, kinds := d.Buffer(), selectedKinds[wire.WatcherType(d.Int32())]; {
	case d.Err() != nil || kinds == 0:
		return wire.MarshallingError
	case !t.watches.Find(w, path, kinds, remove):
		return wire.NoWatcher
	}
	return wire.OK
}
