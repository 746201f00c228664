// Package wire is Apache ZooKeeper's client protocol: its numbers, its
// records and its framing. Encoders append to a slice and decoders alias their
// input, so neither allocates on the request path.
package wire

import (
	"fmt"
	"math"
)

// Epoch numbers the reign of one leader.
type Epoch uint32

// Zxid is a transaction's place in the history: an epoch above a counter.
type Zxid int64

const (
	// NoZxid stands in messages that belong to no transaction.
	NoZxid Zxid = -1
	// CounterMax is the last counter of an epoch.
	CounterMax = math.MaxUint32
)

// MakeZxid joins an epoch and a counter.
func MakeZxid(epoch Epoch, counter uint32) Zxid { return Zxid(epoch)<<32 | Zxid(counter) }

// Epoch returns the epoch of the leader that proposed z.
func (z Zxid) Epoch() Epoch { return Epoch(z >> 32) }

// Counter returns the place of z within its epoch.
func (z Zxid) Counter() uint32 { return uint32(z) }

func (z Zxid) String() string { return fmt.Sprintf("0x%x", uint64(z)) }

// SessionID names a session. Zero asks for a new one.
type SessionID int64

func (s SessionID) String() string { return fmt.Sprintf("0x%x", uint64(s)) }

// Password is the secret that resumes a session.
type Password [16]byte

// Xid pairs a reply with its request.
type Xid int32

// The xids that the protocol reserves.
const (
	XidEvent       Xid = -1
	XidPing        Xid = -2
	XidAuth        Xid = -4
	XidSetWatches  Xid = -8
	XidSpeculation Xid = -1001
)

const (
	// AnyVersion matches every version of a node or a configuration.
	AnyVersion = -1
	// ConfigPath is the node that holds the ensemble's configuration.
	ConfigPath = "/zookeeper/config"
	// FrameBytesDefault is Apache's default for jute.maxbuffer.
	FrameBytesDefault = 0xfffff
)

// CreateMode is the flags field of a create. It is an enumeration, not a bit set.
type CreateMode int32

// The kinds of node.
const (
	Persistent CreateMode = iota
	Ephemeral
	PersistentSequential
	EphemeralSequential
	Container
	TTL
	TTLSequential
)

// Perms is a set of permissions in an ACL entry.
type Perms int32

// The permissions.
const (
	PermRead Perms = 1 << iota
	PermWrite
	PermCreate
	PermDelete
	PermAdmin
	PermAll = PermRead | PermWrite | PermCreate | PermDelete | PermAdmin
)

// EventType says what change fired a watch.
type EventType int32

// The events that a server sends.
const (
	NodeCreated EventType = iota + 1
	NodeDeleted
	NodeDataChanged
	NodeChildrenChanged
)
