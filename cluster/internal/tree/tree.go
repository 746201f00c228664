// Package tree is the replicated state machine of a ZooKeeper server: nodes,
// sessions and ACLs, and the watches that this server's clients have on them.
//
// A write takes two steps. A Preparer turns a Request into a transaction, and
// Tree.Apply turns the transaction into state, events and a reply. Neither has
// a clock, I/O or goroutines, and the same calls always give the same bytes.
//
// One goroutine, the replica, calls Apply, holding Lock. Since nobody else
// changes the state, it needs no lock for a Preparer or to look at the tree.
// Any other goroutine holds RLock. A Snapshot does its own locking.
package tree

import (
	"cmp"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"zklab/cluster/internal/tree/acl"
	"zklab/cluster/internal/tree/slab"
	"zklab/cluster/internal/tree/watch"
	"zklab/internal/wire"
)

// Options are the settings that change how requests are answered. They have
// no effect on the state that a transaction leads to.
type Options struct {
	// SkipACL lets every caller pass every ACL.
	SkipACL bool
	// ExtendedTypes lets clients create TTL nodes.
	ExtendedTypes bool
	// WatchBytesMax, unless 0, bounds the memory of one connection's watches.
	WatchBytesMax int
}

// Tree is the state of one replica.
type Tree struct {
	sync.RWMutex
	options Options

	zxid     wire.Zxid
	sessions []Session // in id order
	nodes    slab.Table[node]
	extras   slab.Table[extra]
	cells    slab.Cells
	acls     aclTable

	// What follows is derived from the nodes.
	buckets        slab.Table[nodeID]
	config         nodeID
	ephemerals     map[wire.SessionID]map[nodeID]struct{}
	ephemeralCount int
	sweepable      sweepQueue
	dataBytes      int64

	// What follows is local to this server.
	seedConfig atomic.Pointer[[]byte]
	watches    watch.Table[Watcher]
	reached    []Watcher
	snapshots  []*Snapshot
}

var (
	openACL   = acl.New(wire.OpenACL()...)
	configACL = acl.New(wire.ACL{Perms: wire.PermRead, Scheme: "world", ID: "anyone"})

	builtInPaths = []string{"/", "/zookeeper", "/zookeeper/quota", wire.ConfigPath}
)

// New returns a tree with the built-in nodes alone, at zxid 0.
func New(options Options) *Tree {
	t := newEmpty(options)
	add := func(parent nodeID, name string, list *acl.List, x extra) nodeID {
		return t.insert(node{parent: parent}, x, []byte(name), []byte{}, list)
	}
	add(0, "", openACL, extra{descendants: 3})
	system := add(root, "zookeeper", openACL, extra{descendants: 2})
	add(system, "quota", openACL, extra{})
	t.config = add(system, "config", configACL, extra{aversion: -1})
	return t
}

func newEmpty(options Options) *Tree {
	t := &Tree{
		options:    options,
		acls:       aclTable{ids: map[string]slab.ID{}},
		ephemerals: map[wire.SessionID]map[nodeID]struct{}{},
	}
	t.sweepable.tree, t.watches.BytesMax = t, options.WatchBytesMax
	t.buckets.Add(0)
	return t
}

// Zxid returns the zxid of the last transaction applied.
func (t *Tree) Zxid() wire.Zxid { return t.zxid }

// SetSeedConfig makes this server show text as the data of /zookeeper/config,
// until a transaction sets that data. It is for a configuration that was read
// from a file: versions and zxids stay as they are, and snapshots and Describe
// leave it out. It may be called with or without the lock.
func (t *Tree) SetSeedConfig(text string) {
	data := append([]byte{}, text...)
	t.seedConfig.Store(&data)
}

// Session is a client's session.
type Session struct {
	// ID is the zxid that opened the session.
	ID       wire.SessionID
	Password wire.Password
	Timeout  time.Duration
	// Grant is the zxid that last opened or resumed the session. Only the
	// connection that it answered may write.
	Grant wire.Zxid
}

// Sessions yields the live sessions in id order.
func (t *Tree) Sessions() iter.Seq[Session] { return slices.Values(t.sessions) }

// Session returns a live session.
func (t *Tree) Session(id wire.SessionID) (Session, bool) {
	if i, live := t.findSession(id); live {
		return t.sessions[i], true
	}
	return Session{}, false
}

func (t *Tree) findSession(id wire.SessionID) (index int, live bool) {
	return slices.BinarySearchFunc(t.sessions, id, func(s Session, id wire.SessionID) int { return cmp.Compare(s.ID, id) })
}

func (s Session) append(dst []byte) []byte {
	dst = append(wire.AppendInt64(dst, s.ID), s.Password[:]...)
	return wire.AppendInt64(wire.AppendInt64(dst, s.Timeout), s.Grant)
}

func decodeSession(d *wire.Decoder) Session {
	s := Session{ID: wire.SessionID(d.Int64())}
	copy(s.Password[:], d.Bytes(len(s.Password)))
	s.Timeout, s.Grant = time.Duration(d.Int64()), d.Zxid()
	return s
}

// Ephemerals returns the sorted paths of the nodes that a session owns.
func (t *Tree) Ephemerals(session wire.SessionID) []string {
	paths := make([]string, 0, len(t.ephemerals[session]))
	var path []byte
	for id := range t.ephemerals[session] {
		path = t.appendPath(path[:0], id)
		paths = append(paths, string(path))
	}
	slices.Sort(paths)
	return paths
}

// Stats is the size of a tree.
type Stats struct {
	// Nodes counts the root twice, as Apache does.
	Nodes, Ephemerals, Sessions int
	Watches                     watch.Counts
	// DataBytes is the length of all names and data.
	DataBytes int64
}

// Stats takes constant time.
func (t *Tree) Stats() Stats {
	return Stats{t.nodes.Len() + 1, t.ephemeralCount, len(t.sessions), t.watches.Counts(), t.dataBytes}
}

// aclTable keeps one copy of each list that some node has.
type aclTable struct {
	lists slab.Table[sharedACL]
	ids   map[string]slab.ID
}

type sharedACL struct {
	list  *acl.List
	users int
}

func (a *aclTable) at(id slab.ID) *acl.List { return a.lists.At(id).list }

// find returns nil unless some node has the list.
func (a *aclTable) find(encoded []byte) *acl.List {
	if id := a.ids[string(encoded)]; id != 0 {
		return a.at(id)
	}
	return nil
}

// decode reads a list that appendACL wrote after previous.
func (a *aclTable) decode(d *wire.Decoder, previous *acl.List) *acl.List {
	list := previous
	if encoded := d.Buffer(); encoded != nil {
		if list = a.find(encoded); list == nil {
			list = acl.Decode(encoded)
		}
	}
	if list == nil {
		d.Fail()
	}
	return list
}

// appendACL writes null for a list that repeats the previous one, as most do.
func appendACL(dst []byte, list *acl.List, repeated bool) []byte {
	if repeated {
		return wire.AppendBuffer(dst, nil)
	}
	return wire.AppendString(dst, list.Encoded())
}

func (a *aclTable) acquire(list *acl.List) slab.ID {
	id := a.ids[list.Encoded()]
	if id == 0 {
		id = a.lists.Add(sharedACL{list: list})
		a.ids[list.Encoded()] = id
	}
	a.lists.At(id).users++
	return id
}

func (a *aclTable) release(id slab.ID) {
	shared := a.lists.At(id)
	if shared.users--; shared.users == 0 {
		delete(a.ids, shared.list.Encoded())
		a.lists.Remove(id)
	}
}

func (o Options) allows(list *acl.List, who Identities, perms wire.Perms) bool {
	return o.SkipACL || list.Allows(who, perms)
}
