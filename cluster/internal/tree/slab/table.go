// Package slab keeps millions of small things in a few large allocations.
// They refer to each other by number, so the garbage collector has nothing to
// trace, and growth adds a page without moving what is there.
package slab

// ID names an item of a Table. Zero names none.
type ID uint32

const pageItems = 64

// Table holds items at fixed addresses. The zero Table is empty.
type Table[T any] struct {
	pages []*[pageItems]T
	last  ID
	free  []ID
}

// At returns the item that Add gave id to, which is zero if it was removed.
func (t *Table[T]) At(id ID) *T { return &t.pages[id/pageItems][id%pageItems] }

// Add stores item. Until something is removed, ids count up from 1.
func (t *Table[T]) Add(item T) ID {
	var id ID
	if n := len(t.free); n > 0 {
		id, t.free = t.free[n-1], t.free[:n-1]
	} else {
		t.last++
		id = t.last
	}
	if int(id/pageItems) == len(t.pages) {
		t.pages = append(t.pages, new([pageItems]T))
	}
	*t.At(id) = item
	return id
}

// Remove frees id for a later Add.
func (t *Table[T]) Remove(id ID) {
	var zero T
	*t.At(id) = zero
	t.free = append(t.free, id)
}

// Len returns the number of items.
func (t *Table[T]) Len() int { return int(t.last) - len(t.free) }

// Last returns the highest id ever given.
func (t *Table[T]) Last() ID { return t.last }

// Links is an item's place in a List.
type Links struct {
	prev ID // the first item's is the last item
	Next ID
}

// List chains items in the order they were pushed. Its methods take the
// function that finds an item's Links.
type List struct{ First ID }

// Push puts id at the end.
func (l *List) Push(id ID, links func(ID) *Links) {
	if l.First == 0 {
		*links(id), l.First = Links{prev: id}, id
		return
	}
	first := links(l.First)
	*links(id) = Links{prev: first.prev}
	links(first.prev).Next = id
	first.prev = id
}

// Remove takes id out.
func (l *List) Remove(id ID, links func(ID) *Links) {
	item := *links(id)
	if item.Next != 0 {
		links(item.Next).prev = item.prev
	} else {
		links(l.First).prev = item.prev
	}
	if id == l.First {
		l.First = item.Next
	} else {
		links(item.prev).Next = item.Next
	}
}
