package tree

import (
	"slices"

	"zklab/cluster/internal/tree/acl"
	"zklab/internal/wire"
)

// A snapshot is a series of chunks. Each holds the format's version, the zxid,
// its own number from 0, and then whole records. The sessions come first, then
// the nodes, depth first and oldest child first, and then the end. So replicas
// at one zxid write the same bytes.
const (
	snapshotVersion = 1
	chunkBytes      = 256 << 10
)

// recordKind is the first byte of a record.
type recordKind byte

const (
	recordSession recordKind = 1 // session
	recordNode    recordKind = 2 // depth, ACL, what appendNode writes
	recordEnd     recordKind = 3
)

// Snapshot reads out the state at one zxid while the tree moves on. Before the
// tree changes a node that the snapshot has yet to reach, it leaves a copy here.
type Snapshot struct {
	tree *Tree
	zxid wire.Zxid

	// The rest changes under the tree's Lock, or in Next under its RLock.
	chunks   int32
	sessions []Session
	// ahead is a stack of the nodes to write next.
	ahead []place
	// settled has a bit for each id there was, set once that node is written or saved.
	settled []uint64
	saved   map[nodeID]savedNode
	lastACL *acl.List
}

type place struct {
	id    nodeID
	depth int32
}

type savedNode struct {
	acl                     *acl.List
	firstChild, nextSibling nodeID
	encoded                 []byte
}

// Snapshot fixes the present state. The caller must not hold the lock, and must Close the result.
func (t *Tree) Snapshot() *Snapshot {
	t.Lock()
	defer t.Unlock()
	s := &Snapshot{
		tree:     t,
		zxid:     t.zxid,
		sessions: slices.Clone(t.sessions),
		ahead:    []place{{id: root}},
		settled:  make([]uint64, t.nodes.Last()/64+1),
		saved:    map[nodeID]savedNode{},
	}
	t.snapshots = append(t.snapshots, s)
	return s
}

// Zxid returns the last transaction that the snapshot includes.
func (s *Snapshot) Zxid() wire.Zxid { return s.zxid }

// Close frees the snapshot, finished or not. It may be repeated. The caller must not hold the lock.
func (s *Snapshot) Close() {
	t := s.tree
	t.Lock()
	defer t.Unlock()
	t.snapshots = slices.DeleteFunc(t.snapshots, func(open *Snapshot) bool { return open == s })
	s.sessions, s.ahead, s.settled, s.saved = nil, nil, nil, nil
}

// Next appends a chunk and reports whether another follows. After the last, or
// after Close, it appends nothing. One goroutine at a time may call it, without the lock.
func (s *Snapshot) Next(dst []byte) (_ []byte, more bool) { return s.next(dst, chunkBytes) }

func (s *Snapshot) next(dst []byte, recordBytes int) (_ []byte, more bool) {
	s.tree.RLock()
	defer s.tree.RUnlock()
	if len(s.ahead) == 0 {
		return dst, false
	}
	dst = wire.AppendInt32(wire.AppendInt64(wire.AppendInt32(dst, int32(snapshotVersion)), s.zxid), s.chunks)
	s.chunks++
	full := len(dst) + recordBytes
	for ; len(s.sessions) > 0 && len(dst) < full; s.sessions = s.sessions[1:] {
		dst = s.sessions[0].append(append(dst, byte(recordSession)))
	}
	for len(s.ahead) > 0 && len(dst) < full {
		dst = s.appendNextNode(dst)
	}
	if len(s.ahead) > 0 {
		return dst, true
	}
	return append(dst, byte(recordEnd)), false
}

func (s *Snapshot) appendNextNode(dst []byte) []byte {
	at := s.ahead[len(s.ahead)-1]
	s.ahead = s.ahead[:len(s.ahead)-1]
	var n savedNode
	unchanged := s.settle(at.id)
	if unchanged {
		n = s.outline(at.id)
	} else {
		n = s.saved[at.id]
		delete(s.saved, at.id)
	}
	if n.nextSibling != 0 {
		s.ahead = append(s.ahead, place{n.nextSibling, at.depth})
	}
	if n.firstChild != 0 {
		s.ahead = append(s.ahead, place{n.firstChild, at.depth + 1})
	}
	dst = wire.AppendInt32(append(dst, byte(recordNode)), at.depth)
	dst = appendACL(dst, n.acl, s.lastACL != nil && n.acl.Encoded() == s.lastACL.Encoded())
	s.lastACL = n.acl
	if unchanged {
		return s.tree.appendNode(dst, at.id)
	}
	return append(dst, n.encoded...)
}

// settle reports whether the snapshot still relied on the tree for a node, and ends that.
func (s *Snapshot) settle(id nodeID) bool {
	word, bit := int(id/64), uint64(1)<<(id%64)
	if word >= len(s.settled) || s.settled[word]&bit != 0 {
		return false
	}
	s.settled[word] |= bit
	return true
}

// preserve may also save a new node whose id was free, which the walk never reaches.
func (s *Snapshot) preserve(id nodeID) {
	if s.settle(id) {
		saved := s.outline(id)
		size := nodeOverheadMax + s.tree.contentBytes(s.tree.nodes.At(id))
		saved.encoded = s.tree.appendNode(make([]byte, 0, size), id)
		s.saved[id] = saved
	}
}

func (s *Snapshot) outline(id nodeID) savedNode {
	n := s.tree.nodes.At(id)
	return savedNode{acl: s.tree.acls.at(n.acl), firstChild: s.tree.extraOf(n).children.First, nextSibling: n.siblings.Next}
}

// nodeOverheadMax is the most that appendNode writes beside the name and the data.
const nodeOverheadMax = 78

func (t *Tree) appendNode(dst []byte, id nodeID) []byte {
	n := t.nodes.At(id)
	name, data := t.content(n)
	dst = wire.AppendBuffer(wire.AppendString(dst, name), data)
	dst = wire.AppendInt64(wire.AppendInt64(dst, n.czxid), n.mzxid)
	dst = wire.AppendInt64(wire.AppendInt64(dst, n.ctime), n.mtime)
	dst = wire.AppendInt32(dst, n.version)
	x := t.extraOf(n)
	hasExtra := x.lifetime != lifetime{} || x.pzxid != 0 || x.aversion != 0 || x.creates != 0
	if dst = wire.AppendBool(dst, hasExtra); !hasExtra {
		return dst
	}
	dst = wire.AppendInt64(x.append(dst), x.pzxid)
	return wire.AppendInt32(wire.AppendInt32(dst, x.aversion), x.creates)
}

func decodeNode(d *wire.Decoder) (n node, x extra, name, data []byte) {
	name, data = d.Buffer(), d.Buffer()
	n = node{czxid: d.Zxid(), mzxid: d.Zxid(), ctime: d.Int64(), mtime: d.Int64(), version: d.Int32()}
	if d.Bool() {
		x = extra{lifetime: decodeLifetime(d), pzxid: d.Zxid(), aversion: d.Int32(), creates: d.Int32()}
	}
	return n, x, name, data
}
