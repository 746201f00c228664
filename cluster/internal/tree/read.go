package tree

import (
	"bytes"
	"slices"
	"strings"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/tree/acl"
	"zklab/cluster/internal/tree/watch"
	"zklab/internal/wire"
)

// Read answers every Local request but setWatches and setWatches2. It appends
// the body of the reply, and nothing unless the code is OK.
func (t *Tree) Read(dst []byte, w Watcher, op wire.Op, body []byte) ([]byte, wire.Code) {
	d := wire.NewDecoder(body)
	switch op {
	case wire.OpGetData, wire.OpExists, wire.OpGetChildren, wire.OpGetChildren2, wire.OpGetACL, wire.OpGetAllChildrenNumber:
		path := d.Buffer()
		watching := op != wire.OpGetACL && op != wire.OpGetAllChildrenNumber && d.Bool()
		if d.Err() != nil {
			return dst, wire.MarshallingError
		}
		return t.readNode(dst, w, op, path, watching)
	case wire.OpMultiRead:
		return t.multiRead(dst, w, d)
	case wire.OpGetEphemerals:
		return t.getEphemerals(dst, w, &d)
	case wire.OpAddWatch:
		return t.addWatch(dst, w, &d)
	case wire.OpCheckWatches, wire.OpRemoveWatches:
		return dst, t.findWatches(w, &d, op == wire.OpRemoveWatches)
	case wire.OpWhoAmI:
		return w.Identities().AppendWhoAmI(dst), wire.OK
	case wire.OpPing:
		t.watches.Reap() // an idle server has no other occasion
		return dst, wire.OK
	}
	return dst, wire.Unimplemented
}

// mayRead asks for the connection's identities only when they matter.
func (t *Tree) mayRead(w Watcher, list *acl.List, perms wire.Perms) bool {
	return list.AllowsAnyone(perms) || t.options.allows(list, w.Identities(), perms)
}

func (t *Tree) readNode(dst []byte, w Watcher, op wire.Op, path []byte, watching bool) ([]byte, wire.Code) {
	kind, perms := watch.Data, wire.PermRead
	switch op {
	case wire.OpGetChildren, wire.OpGetChildren2:
		kind = watch.Child
	case wire.OpGetACL:
		perms |= wire.PermAdmin
	case wire.OpExists:
		if bytes.IndexByte(path, 0) >= 0 {
			return dst, wire.BadArguments
		}
	}
	id := t.find(path)
	if id != 0 && !t.mayRead(w, t.aclOf(id), perms) {
		return dst, wire.NoAuth
	}
	if watching && (id != 0 || op == wire.OpExists) && !t.watches.Add(w, path, kind) {
		return dst, wire.QuotaExceeded
	}
	if id == 0 {
		return dst, wire.NoNode
	}
	if op == wire.OpGetAllChildrenNumber && len(path) == 0 { // Apache counts "/" as lying below ""
		return wire.AppendInt32(dst, t.extraOf(t.nodes.At(id)).descendants+1), wire.OK
	}
	return t.appendAnswer(dst, w, op, id), wire.OK
}

func (t *Tree) appendAnswer(dst []byte, w Watcher, op wire.Op, id nodeID) []byte {
	switch op {
	case wire.OpGetData:
		return t.appendDataAndStat(dst, id)
	case wire.OpGetAllChildrenNumber:
		return wire.AppendInt32(dst, t.extraOf(t.nodes.At(id)).descendants)
	case wire.OpGetChildren:
		return t.appendChildren(dst, id)
	case wire.OpGetChildren2:
		dst = t.appendChildren(dst, id)
	case wire.OpGetACL:
		if list := t.aclOf(id); t.mayRead(w, list, wire.PermAdmin) {
			dst = append(dst, list.Encoded()...)
		} else {
			dst = list.AppendMasked(dst)
		}
	}
	return t.appendStat(dst, id)
}

func (t *Tree) appendChildren(dst []byte, id nodeID) []byte {
	left := int(t.extraOf(t.nodes.At(id)).numChildren)
	dst = wire.AppendInt32(dst, int32(left))
	for child := range t.children(id) {
		name := t.name(t.nodes.At(child))
		// Siblings tend to have names of one length, so a long list is seldom copied to grow.
		const guessBytesMax = 64
		if size := wire.LengthBytes + len(name); cap(dst)-len(dst) < size {
			dst = slices.Grow(dst, left*min(size, guessBytesMax))
		}
		dst = wire.AppendString(dst, name)
		left--
	}
	return dst
}

func (t *Tree) multiRead(dst []byte, w Watcher, d wire.Decoder) ([]byte, wire.Code) {
	reply := dst
	for header := d.MultiHeader(); !header.Done; header = d.MultiHeader() {
		path, _ := d.Buffer(), d.Bool()
		known := header.Op == wire.OpGetData || header.Op == wire.OpGetChildren
		if d.Err() != nil || !known || len(reply)-len(dst) > limit.MultiReadBytes {
			return dst, wire.MarshallingError
		}
		result, code := t.readNode(wire.MultiHeader{Op: header.Op}.Append(reply), w, header.Op, path, false)
		if code != wire.OK {
			result = wire.AppendMultiError(reply, code)
		}
		reply = result
	}
	if d.Err() != nil {
		return dst, wire.MarshallingError
	}
	return wire.AppendMultiEnd(reply), wire.OK
}

func (t *Tree) getEphemerals(dst []byte, w Watcher, d *wire.Decoder) ([]byte, wire.Code) {
	prefix := d.Text()
	if d.Err() != nil {
		return dst, wire.MarshallingError
	}
	if bare := strings.TrimFunc(prefix, func(r rune) bool { return r <= ' ' }); bare == "" || bare == "/" {
		prefix = ""
	}
	paths := slices.DeleteFunc(t.Ephemerals(w.Session()), func(path string) bool { return !strings.HasPrefix(path, prefix) })
	return wire.AppendStrings(dst, paths), wire.OK
}
