// Package watch records which connection waits for a change to which path.
// Watches belong to one server, and are no part of the replicated state.
package watch

import (
	"bytes"
	"iter"
	"math/bits"
	"sync"

	"zklab/cluster/internal/tree/slab"
	"zklab/internal/wire"
)

// Kinds is a set of kinds of watch.
type Kinds uint8

// The kinds. Data and Child are used up when they fire.
const (
	Data Kinds = 1 << iota
	Child
	Persistent
	Recursive
	Any = Data | Child | Persistent | Recursive
)

func (k Kinds) count() int { return bits.OnesCount8(uint8(k)) }

var firedBy = [...]Kinds{
	wire.NodeCreated:         Any &^ Child,
	wire.NodeDeleted:         Any,
	wire.NodeDataChanged:     Any &^ Child,
	wire.NodeChildrenChanged: Child | Persistent,
}

// Under one hold of the lock, no more than this many entries are reaped or listed.
const entriesAtOnceMax = 1024

// entryBytes is about what a watch costs beside its path.
const entryBytes = 128

// Table holds the watches of connections of type W. It is safe for concurrent
// use, and the zero Table is empty.
type Table[W comparable] struct {
	// BytesMax, unless 0, bounds what one connection's watches cost.
	BytesMax int

	mu      sync.Mutex
	entries slab.Table[entry]
	paths   slab.Table[watchedPath]
	owners  slab.Table[owner[W]]
	entryOf map[pair]slab.ID
	pathOf  map[string]slab.ID
	ownerOf map[W]slab.ID
	// dropped holds the owners whose entries are yet to be reaped.
	dropped   []slab.ID
	watches   int
	recursive int // entries that include Recursive
	firing    uint64
}

type pair struct{ path, owner slab.ID }

// entry is all the watches of one connection on one path.
type entry struct {
	pair
	onPath, onOwner slab.Links
	kinds           Kinds
}

type watchedPath struct {
	name    string
	entries slab.List
}

type owner[W comparable] struct {
	watcher W
	entries slab.List
	watches int
	bytes   int
	// fired is the last firing that reached this connection.
	fired   uint64
	dropped bool
}

func (t *Table[W]) onPath(id slab.ID) *slab.Links  { return &t.entries.At(id).onPath }
func (t *Table[W]) onOwner(id slab.ID) *slab.Links { return &t.entries.At(id).onOwner }

// Add sets a watch, unless w has it already. It is false if w has no room for another path.
func (t *Table[W]) Add(w W, path []byte, kind Kinds) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reap(2) // faster than entries are added, so dead ones cannot pile up
	if t.entryOf == nil {
		t.entryOf, t.pathOf, t.ownerOf = map[pair]slab.ID{}, map[string]slab.ID{}, map[W]slab.ID{}
	}
	key := pair{t.pathOf[string(path)], t.ownerOf[w]}
	id, cost := t.entryOf[key], len(path)+entryBytes
	if key.owner != 0 {
		cost += t.owners.At(key.owner).bytes
	}
	if id == 0 && t.BytesMax > 0 && cost > t.BytesMax {
		return false
	}
	if key.path == 0 {
		name := string(path)
		key.path = t.paths.Add(watchedPath{name: name})
		t.pathOf[name] = key.path
	}
	if key.owner == 0 {
		key.owner = t.owners.Add(owner[W]{watcher: w})
		t.ownerOf[w] = key.owner
	}
	if id == 0 {
		id, t.owners.At(key.owner).bytes = t.entries.Add(entry{pair: key}), cost
		t.entryOf[key] = id
		t.paths.At(key.path).entries.Push(id, t.onPath)
		t.owners.At(key.owner).entries.Push(id, t.onOwner)
	}
	t.set(id, t.entries.At(id).kinds|kind)
	return true
}

// set changes an entry's kinds, and removes whatever that leaves empty.
func (t *Table[W]) set(id slab.ID, kinds Kinds) {
	e := t.entries.At(id)
	p, o := t.paths.At(e.path), t.owners.At(e.owner)
	if !o.dropped {
		more := kinds.count() - e.kinds.count()
		o.watches += more
		t.watches += more
	}
	t.recursive += (kinds & Recursive).count() - (e.kinds & Recursive).count()
	if e.kinds = kinds; kinds != 0 {
		return
	}
	o.bytes -= len(p.name) + entryBytes
	if p.entries.Remove(id, t.onPath); p.entries.First == 0 {
		delete(t.pathOf, p.name)
		t.paths.Remove(e.path)
	}
	if o.entries.Remove(id, t.onOwner); o.entries.First == 0 && !o.dropped {
		delete(t.ownerOf, o.watcher)
		t.owners.Remove(e.owner)
	}
	delete(t.entryOf, e.pair)
	t.entries.Remove(id)
}

// Find reports whether w has one of kinds on exactly this path, and removes them if asked.
func (t *Table[W]) Find(w W, path []byte, kinds Kinds, remove bool) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	id := t.entryOf[pair{t.pathOf[string(path)], t.ownerOf[w]}]
	if id == 0 {
		return false
	}
	have := t.entries.At(id).kinds
	if remove {
		t.set(id, have&^kinds)
	}
	return have&kinds != 0
}

// Drop ends all the watches of w. If they are many, later calls free their
// memory bit by bit, so that no caller waits for all of it.
func (t *Table[W]) Drop(w W) {
	t.mu.Lock()
	defer t.mu.Unlock()
	id := t.ownerOf[w]
	if id == 0 {
		return
	}
	o := t.owners.At(id)
	t.watches -= o.watches
	*o = owner[W]{entries: o.entries, dropped: true}
	delete(t.ownerOf, w)
	t.dropped = append(t.dropped, id)
	t.reap(entriesAtOnceMax)
}

// Reap frees some of what Drop has left.
func (t *Table[W]) Reap() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reap(entriesAtOnceMax)
}

func (t *Table[W]) reap(limit int) {
	for ; limit > 0 && len(t.dropped) > 0; limit-- {
		last := len(t.dropped) - 1
		if id := t.owners.At(t.dropped[last]).entries.First; id != 0 {
			t.set(id, 0)
		} else {
			t.owners.Remove(t.dropped[last])
			t.dropped = t.dropped[:last]
		}
	}
}

// Fire appends each connection that an event reaches, once, and uses up its
// one-shot watches. Those on the path come first, oldest first, and then those
// on each ancestor.
func (t *Table[W]) Fire(dst []W, event wire.EventType, path []byte) []W {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reap(2)
	t.firing++
	dst = t.fire(dst, path, firedBy[event])
	for t.recursive > 0 && firedBy[event]&Recursive != 0 && len(path) > 1 {
		path = path[:max(1, bytes.LastIndexByte(path, '/'))]
		dst = t.fire(dst, path, Recursive)
	}
	return dst
}

func (t *Table[W]) fire(dst []W, path []byte, kinds Kinds) []W {
	p := t.pathOf[string(path)]
	if p == 0 {
		return dst
	}
	for id := t.paths.At(p).entries.First; id != 0; {
		e := *t.entries.At(id)
		if o := t.owners.At(e.owner); e.kinds&kinds != 0 {
			if !o.dropped && o.fired != t.firing {
				o.fired = t.firing
				dst = append(dst, o.watcher)
			}
			t.set(id, e.kinds&^(kinds&(Data|Child)))
		}
		id = e.onPath.Next
	}
	return dst
}

// Counts is the size of a Table. Paths includes those that are yet to be reaped.
type Counts struct{ Total, Paths int }

// Counts takes constant time.
func (t *Table[W]) Counts() Counts {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Counts{t.watches, len(t.pathOf)}
}

// Watch is all that one connection waits for on one path.
type Watch[W comparable] struct {
	Watcher W
	Path    string
	Kinds   Kinds
}

// All yields the watches without holding the lock meanwhile. One that is set
// or ended during the iteration may or may not be among them.
func (t *Table[W]) All() iter.Seq[Watch[W]] {
	return func(yield func(Watch[W]) bool) {
		var some []Watch[W]
		for from, more := slab.ID(1), true; more; from += entriesAtOnceMax {
			some, more = t.list(some[:0], from)
			for _, w := range some {
				if !yield(w) {
					return
				}
			}
		}
	}
}

func (t *Table[W]) list(dst []Watch[W], from slab.ID) (_ []Watch[W], more bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	last := min(t.entries.Last(), from+entriesAtOnceMax-1)
	for id := from; id <= last; id++ {
		if e := t.entries.At(id); e.kinds != 0 && !t.owners.At(e.owner).dropped {
			dst = append(dst, Watch[W]{t.owners.At(e.owner).watcher, t.paths.At(e.path).name, e.kinds})
		}
	}
	return dst, last < t.entries.Last()
}
