package loadgen

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"zklab/internal/wire"
)

// allowance is what one client may add to the ensemble as it runs.
type allowance struct {
	// bytes is for its children and its watches together, at childBytes and watchBytes each.
	bytes, childBytes, watchBytes int64
	children, ephemerals          int
}

// watchesMax leaves half of the allowance to children, as a watch never gives its part back.
func (a allowance) watchesMax() int64 { return a.bytes / 2 / a.watchBytes }

// childKind sorts the children of a client's own node.
type childKind uint8

const (
	plainChild childKind = iota
	ephemeralChild
	sequentialChild
	childKinds
)

func kindOf(mode wire.CreateMode) childKind {
	switch mode {
	case wire.Ephemeral:
		return ephemeralChild
	case wire.PersistentSequential:
		return sequentialChild
	default:
		return plainChild
	}
}

// holdings keeps one client's children and watches within its allowance.
//
// A child counts from the moment its create is sent until a reply shows that it is not there. So
// the counts are never below the truth: a create whose connection was lost may have been applied,
// and a delete that is in flight may yet be throttled.
type holdings struct {
	allowance allowance
	// deletable has the keys, in rising order, of the children that count and have no delete in flight.
	deletable [childKinds][]key
	next      key
	// children counts all kinds, and ephemerals that one.
	children, ephemerals int
	// lasting is never above the number of children that outlive the session.
	lasting int
	// watched has the nodes of the preloaded tree on which the client has ever set a watch.
	watched map[key]struct{}
}

func (h *holdings) hasRoomFor(bytes int64) bool {
	used := int64(h.children)*h.allowance.childBytes + int64(len(h.watched))*h.allowance.watchBytes
	return used+bytes <= h.allowance.bytes
}

// create gives a create its child. At a bound it makes another write of it: a delete,
// which leaves room for the next create, or a setData if there is nothing to delete.
func (h *holdings) create(r request) request {
	r.child = kindOf(operations[r.op].mode)
	full := h.children >= h.allowance.children || !h.hasRoomFor(h.allowance.childBytes)
	if !full && (r.child != ephemeralChild || h.ephemerals < h.allowance.ephemerals) {
		return h.add(r)
	}
	r.replaced = true
	for _, kind := range [...]childKind{r.child, plainChild, ephemeralChild, sequentialChild} {
		if len(h.deletable[kind]) > 0 && (full || kind == r.child) {
			return h.deleteOldest(r, kind)
		}
	}
	r.op = opSetData
	return r
}

func (h *holdings) add(r request) request {
	h.children++
	if r.child == ephemeralChild {
		h.ephemerals++
	}
	// Only its reply names a sequential child.
	if r.child != sequentialChild {
		r.key = h.next
		h.next++
		h.deletable[r.child] = append(h.deletable[r.child], r.key)
	}
	return r
}

// delete gives a delete the oldest child that is not sequential. If there is none, it makes a create of it.
func (h *holdings) delete(r request) request {
	plain, ephemeral := h.deletable[plainChild], h.deletable[ephemeralChild]
	switch {
	case len(plain) > 0 && (len(ephemeral) == 0 || plain[0] < ephemeral[0]):
		return h.deleteOldest(r, plainChild)
	case len(ephemeral) > 0:
		return h.deleteOldest(r, ephemeralChild)
	}
	r.op = opCreate
	return h.create(r)
}

func (h *holdings) deleteOldest(r request, kind childKind) request {
	r.op, r.child, r.key = opDelete, kind, h.deletable[kind][0]
	h.deletable[kind] = h.deletable[kind][1:]
	return r
}

// watch makes a plain getData of a request that would watch one node too many.
func (h *holdings) watch(r request) request {
	if _, known := h.watched[r.key]; known || h.allowance.bytes == math.MaxInt64 {
		return r
	}
	if int64(len(h.watched)) >= h.allowance.watchesMax() || !h.hasRoomFor(h.allowance.watchBytes) {
		r.op, r.replaced = opGetData, true
		return r
	}
	if h.watched == nil {
		h.watched = map[key]struct{}{}
	}
	h.watched[r.key] = struct{}{}
	return r
}

// inDoubt reports whether a request that ended with code may have been applied all the same.
func inDoubt(code wire.Code) bool {
	return code == wire.ConnectionLoss || code == wire.OperationTimeout || code == wire.SystemError ||
		code == wire.SessionExpired || code == wire.SessionMoved
}

// settle takes in how a request ended. The reply is the body of a successful one.
func (h *holdings) settle(r request, code wire.Code, reply []byte) {
	switch operations[r.op].operand {
	case onOldChild:
		h.settleDelete(r, code)
	case onNewChild, onSequence:
		h.settleCreate(r, code, reply)
	case onKey, onNothing:
	}
}

func (h *holdings) settleDelete(r request, code wire.Code) {
	if r.child != ephemeralChild && (code == wire.OK || inDoubt(code)) {
		h.lasting--
	}
	if code == wire.OK || code == wire.NoNode {
		h.release(r.child)
		return
	}
	at, _ := slices.BinarySearch(h.deletable[r.child], r.key)
	h.deletable[r.child] = slices.Insert(h.deletable[r.child], at, r.key)
}

func (h *holdings) settleCreate(r request, code wire.Code, reply []byte) {
	switch {
	case code == wire.OK:
		// A server may be set to delete containers that never had a child.
		if r.child != ephemeralChild && operations[r.op].mode != wire.Container {
			h.lasting++
		}
		if r.child == sequentialChild {
			h.learnName(reply)
		}
	case inDoubt(code):
	case r.child == sequentialChild:
		h.release(r.child)
	default:
		// If the child is not found, its delete is in flight, and will release it.
		if at, found := slices.BinarySearch(h.deletable[r.child], r.key); found {
			h.deletable[r.child] = slices.Delete(h.deletable[r.child], at, at+1)
			h.release(r.child)
		}
	}
}

// learnName makes a sequential child deletable, which it needs to be only under a bound.
func (h *holdings) learnName(reply []byte) {
	if h.allowance.bytes == math.MaxInt64 {
		return
	}
	d := wire.NewDecoder(reply)
	path := d.Text()
	digits := path[strings.LastIndexByte(path, 's')+1:]
	if number, err := strconv.ParseUint(digits, 10, 32); err == nil {
		h.deletable[sequentialChild] = append(h.deletable[sequentialChild], key(number))
	}
}

func (h *holdings) release(kind childKind) {
	h.children--
	if kind == ephemeralChild {
		h.ephemerals--
	}
}
