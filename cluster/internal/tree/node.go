package tree

import (
	"encoding/binary"
	"iter"

	"zklab/cluster/internal/tree/acl"
	"zklab/cluster/internal/tree/slab"
	"zklab/internal/wire"
)

// nodeID is a node's slot in this replica's table. It never leaves the process.
type nodeID = slab.ID

// root is the first node that any tree gets.
const root nodeID = 1

// node is 64 bytes without a pointer: one cache line, which the garbage
// collector never reads. Every change that a snapshot could see goes through Tree.edit.
type node struct {
	czxid, mzxid wire.Zxid
	ctime, mtime int64
	version      int32
	acl          slab.ID
	content      slab.Cell // the name and the data
	extra        slab.ID   // zero until the node needs one
	parent       nodeID
	siblings     slab.Links
	nextInBucket nodeID
}

// extra holds what a persistent leaf has no use for.
type extra struct {
	lifetime
	// pzxid is zero until a child is created or deleted.
	pzxid    wire.Zxid
	aversion int32
	// creates counts the children ever created.
	creates                  int32
	numChildren, descendants int32
	children                 slab.List // oldest first
	sweepPlace               int32     // the index in the sweep queue, plus 1
}

// lifetime says what, other than a client, deletes a node. At most one field is set.
type lifetime struct {
	owner     wire.SessionID
	ttl       int64 // milliseconds
	container bool
}

const ttlMax = 1<<40 - 1

func (l lifetime) append(dst []byte) []byte {
	return wire.AppendBool(wire.AppendInt64(wire.AppendInt64(dst, l.owner), l.ttl), l.container)
}

func decodeLifetime(d *wire.Decoder) lifetime {
	l := lifetime{wire.SessionID(d.Int64()), d.Int64(), d.Bool()}
	mixed := l != lifetime{owner: l.owner} && l != lifetime{ttl: l.ttl} && l != lifetime{container: true}
	if mixed || l.ttl < 0 || l.ttl > ttlMax {
		d.Fail()
	}
	return l
}

var noExtra extra

// extraOf is for reading only.
func (t *Tree) extraOf(n *node) *extra {
	if n.extra == 0 {
		return &noExtra
	}
	return t.extras.At(n.extra)
}

// edit returns a node to change, once each open snapshot has what it needs of it.
func (t *Tree) edit(id nodeID) *node {
	for _, s := range t.snapshots {
		s.preserve(id)
	}
	return t.nodes.At(id)
}

func (t *Tree) editExtra(id nodeID) *extra {
	n := t.edit(id)
	if n.extra == 0 {
		n.extra = t.extras.Add(extra{})
	}
	return t.extras.At(n.extra)
}

func (t *Tree) editSiblings(id nodeID) *slab.Links { return &t.edit(id).siblings }

// content returns a node's name and data, which are valid until it changes. A
// cell holds two varints and then these. The first is the length of the name;
// the second is 0 for null data, or else its length plus 1.
func (t *Tree) content(n *node) (name, data []byte) {
	cell := t.cells.Bytes(n.content)
	nameBytes, i := binary.Uvarint(cell)
	dataBytes, j := binary.Uvarint(cell[i:])
	name, data = cell[i+j:][:nameBytes], cell[i+j:][nameBytes:]
	if dataBytes == 0 {
		return name, nil
	}
	return name, data[:dataBytes-1]
}

func (t *Tree) name(n *node) []byte {
	name, _ := t.content(n)
	return name
}

// setContent overwrites the node's cell if that leaves under half of it
// unused, and otherwise takes a new one. The name may lie in the old cell.
func (t *Tree) setContent(n *node, name, data []byte) {
	var room [2 * binary.MaxVarintLen64]byte
	header := binary.AppendUvarint(room[:0], uint64(len(name)))
	if data == nil {
		header = append(header, 0)
	} else {
		header = binary.AppendUvarint(header, uint64(len(data))+1)
	}
	size, old := len(header)+len(name)+len(data), n.content
	var cell []byte
	if old != 0 {
		cell = t.cells.Bytes(old)
		t.dataBytes -= t.contentBytes(n)
	}
	if size > len(cell) || size < len(cell)/2-8 {
		n.content = t.cells.Add(size)
		cell = t.cells.Bytes(n.content)
	}
	copy(cell[len(header):], name) // first, as a longer header would run into it
	copy(cell, header)
	copy(cell[len(header)+len(name):], data)
	t.dataBytes += int64(len(name) + len(data))
	if old != 0 && old != n.content {
		t.cells.Remove(old)
	}
}

func (t *Tree) contentBytes(n *node) int64 {
	name, data := t.content(n)
	return int64(len(name) + len(data))
}

// shownData is the data that this server's clients see.
func (t *Tree) shownData(id nodeID) []byte {
	if id == t.config {
		if seed := t.seedConfig.Load(); seed != nil {
			return *seed
		}
	}
	_, data := t.content(t.nodes.At(id))
	return data
}

func (t *Tree) stat(id nodeID, data []byte) wire.Stat {
	n := t.nodes.At(id)
	x := t.extraOf(n)
	return wire.Stat{
		Czxid: n.czxid, Mzxid: n.mzxid, Pzxid: max(n.czxid, x.pzxid),
		Ctime: n.ctime, Mtime: n.mtime,
		// Each child counted once when it was created and once more if it is gone.
		Version: n.version, Cversion: 2*x.creates - x.numChildren, Aversion: x.aversion,
		EphemeralOwner: x.owner, DataLength: int32(len(data)), NumChildren: x.numChildren,
	}
}

func (t *Tree) appendStat(dst []byte, id nodeID) []byte {
	stat := t.stat(id, t.shownData(id))
	return stat.Append(dst)
}

func (t *Tree) appendDataAndStat(dst []byte, id nodeID) []byte {
	data := t.shownData(id)
	stat := t.stat(id, data)
	return stat.Append(wire.AppendBuffer(dst, data))
}

func (t *Tree) aclOf(id nodeID) *acl.List { return t.acls.at(t.nodes.At(id).acl) }

func (t *Tree) children(id nodeID) iter.Seq[nodeID] {
	return func(yield func(nodeID) bool) {
		child := t.extraOf(t.nodes.At(id)).children.First
		for child != 0 && yield(child) {
			child = t.nodes.At(child).siblings.Next
		}
	}
}

// insert makes n the last child of its parent, and enters it in every index.
func (t *Tree) insert(n node, x extra, name, data []byte, list *acl.List) nodeID {
	n.acl = t.acls.acquire(list)
	t.setContent(&n, name, data)
	if x != noExtra {
		n.extra = t.extras.Add(x)
	}
	id := t.nodes.Add(n)
	if n.parent != 0 {
		parent := t.editExtra(n.parent)
		parent.children.Push(id, t.editSiblings)
		parent.numChildren++
		t.index(id)
	}
	if x.owner != 0 {
		if t.ephemerals[x.owner] == nil {
			t.ephemerals[x.owner] = map[nodeID]struct{}{}
		}
		t.ephemerals[x.owner][id] = struct{}{}
		t.ephemeralCount++
	}
	t.sweepable.update(id)
	return id
}

// remove undoes the insert of a node that has no children.
func (t *Tree) remove(id nodeID) {
	n := t.edit(id)
	x := t.extraOf(n)
	t.sweepable.remove(x)
	if x.owner != 0 {
		if delete(t.ephemerals[x.owner], id); len(t.ephemerals[x.owner]) == 0 {
			delete(t.ephemerals, x.owner)
		}
		t.ephemeralCount--
	}
	t.unindex(id)
	parent := t.editExtra(n.parent)
	parent.children.Remove(id, t.editSiblings)
	parent.numChildren--
	if n.extra != 0 {
		t.extras.Remove(n.extra)
	}
	t.dataBytes -= t.contentBytes(n)
	t.cells.Remove(n.content)
	t.acls.release(n.acl)
	t.nodes.Remove(id)
}

// nextVersion skips AnyVersion, which a client could not make a write depend on.
func nextVersion(version int32) int32 {
	if version+1 == wire.AnyVersion {
		return 0
	}
	return version + 1
}
