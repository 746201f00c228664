package tree

import (
	"iter"

	"zklab/internal/wire"
)

const (
	journalEntriesMin = 8
	// A journal keeps this much for reuse, and gives back what a burst took beyond it.
	journalEntriesKept = 1 << 16
	pathBytesKept      = 256
)

// journal is a queue of changes that are prepared and not yet applied, in zxid
// order, with an index by key. In a steady state it does not allocate.
type journal[K comparable, V any] struct {
	// Entries are numbered from 1. Those after forgotten, up to last, are live,
	// each at its number modulo the size of the ring, which is a power of two.
	ring            []journalEntry[K, V]
	forgotten, last int
	newest          map[K]int
}

type journalEntry[K comparable, V any] struct {
	key   K
	zxid  wire.Zxid
	older int // the previous entry with this key
	path  []byte
	value V
}

func (j *journal[K, V]) at(number int) *journalEntry[K, V] { return &j.ring[number&(len(j.ring)-1)] }

// push copies path.
func (j *journal[K, V]) push(key K, zxid wire.Zxid, path []byte, value V) {
	if j.last-j.forgotten == len(j.ring) {
		j.grow()
	}
	j.last++
	e := j.at(j.last)
	e.key, e.zxid, e.older, e.path, e.value = key, zxid, j.newest[key], append(e.path[:0], path...), value
	j.newest[key] = j.last
}

func (j *journal[K, V]) grow() {
	old := *j
	j.ring = make([]journalEntry[K, V], max(journalEntriesMin, 2*len(old.ring)))
	for number := j.forgotten + 1; number <= j.last; number++ {
		*j.at(number) = *old.at(number)
	}
	if j.newest == nil {
		j.newest = map[K]int{}
	}
}

// history yields the entries with a key, newest first.
func (j *journal[K, V]) history(key K) iter.Seq[*journalEntry[K, V]] {
	return func(yield func(*journalEntry[K, V]) bool) {
		for number := j.newest[key]; number > j.forgotten && yield(j.at(number)); {
			number = j.at(number).older
		}
	}
}

// undo drops the entries of the last transaction, if that is zxid.
func (j *journal[K, V]) undo(zxid wire.Zxid) {
	for ; j.last > j.forgotten && j.at(j.last).zxid == zxid; j.last-- {
		e := j.at(j.last)
		if e.older > j.forgotten {
			j.newest[e.key] = e.older
		} else {
			delete(j.newest, e.key)
		}
		e.release()
	}
}

// forget drops the entries up to and including zxid.
func (j *journal[K, V]) forget(zxid wire.Zxid) {
	for j.forgotten < j.last && j.at(j.forgotten+1).zxid <= zxid {
		j.forgotten++
		e := j.at(j.forgotten)
		if j.newest[e.key] == j.forgotten {
			delete(j.newest, e.key)
		}
		e.release()
	}
	if j.forgotten == j.last && len(j.ring) > journalEntriesKept {
		*j = journal[K, V]{}
	}
}

func (e *journalEntry[K, V]) release() {
	var zero V
	e.value = zero
	if cap(e.path) > pathBytesKept {
		e.path = nil
	}
}
