package tree

import (
	"bytes"
	"hash/maphash"
	"math/bits"

	"zklab/cluster/internal/tree/slab"
)

// The index finds a node by its parent and its name. It is a linear hash table
// (Litwin, 1980), chained through the nodes: it takes 4 bytes a node, and
// grows by splitting one bucket at a time, so it never pauses to rehash.

// hashSeed keeps clients from choosing names that collide. Like a map's own
// seed it affects speed alone: nothing is ever listed in bucket order.
var hashSeed = maphash.MakeSeed()

// bucket returns the head of the chain that a node belongs in.
func (t *Tree) bucket(parent nodeID, name []byte) *nodeID {
	const odd = 0x9e3779b1
	count := uint32(t.buckets.Last())
	mask := uint32(1)<<bits.Len32(count) - 1
	i := (uint32(maphash.Bytes(hashSeed, name)) + uint32(parent)*odd) & mask
	if i >= count { // its bucket has not been split off yet
		i &= mask >> 1
	}
	return t.buckets.At(slab.ID(i + 1))
}

// child returns zero if there is none of that name.
func (t *Tree) child(parent nodeID, name []byte) nodeID {
	id := *t.bucket(parent, name)
	for id != 0 {
		n := t.nodes.At(id)
		if n.parent == parent && bytes.Equal(t.name(n), name) {
			break
		}
		id = n.nextInBucket
	}
	return id
}

func (t *Tree) index(id nodeID) {
	t.chain(id)
	count := uint32(t.buckets.Last())
	if t.nodes.Len() <= int(count) {
		return
	}
	// The new bucket takes its nodes from the one whose number lacks its top bit.
	t.buckets.Add(0)
	source := t.buckets.At(slab.ID(count - 1<<(bits.Len32(count)-1) + 1))
	for id, *source = *source, 0; id != 0; {
		next := t.nodes.At(id).nextInBucket
		t.chain(id)
		id = next
	}
}

func (t *Tree) chain(id nodeID) {
	n := t.nodes.At(id)
	head := t.bucket(n.parent, t.name(n))
	n.nextInBucket, *head = *head, id
}

func (t *Tree) unindex(id nodeID) {
	n := t.nodes.At(id)
	link := t.bucket(n.parent, t.name(n))
	for *link != id {
		link = &t.nodes.At(*link).nextInBucket
	}
	*link = n.nextInBucket
}
