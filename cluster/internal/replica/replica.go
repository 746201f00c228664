// Package replica is one server without its I/O: the tree, the ordering
// engine, and the client connections between them. The real server and the
// simulator drive this same code.
//
// One goroutine, the loop, calls the methods of Replica. Each connection's
// own goroutine may call those of its Conn.
package replica

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/tree"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Options configure a Replica.
type Options struct {
	Tree        tree.Options
	SuperDigest string
	// Standalone leaves /zookeeper/config empty.
	Standalone bool
	// DropClients closes every connection when the leader changes, as Apache does.
	DropClients bool
	// RepeatWrites allows wire.OpRepeatWrite. It implies DropClients, as a new
	// leader's history does not say how many of a request's copies it has.
	RepeatWrites bool

	SessionTimeoutMin, SessionTimeoutMax time.Duration
	// Heartbeat is how often sessions and connections are looked over.
	Heartbeat time.Duration
	// DrainTime is how long data may queue on the links between servers.
	DrainTime time.Duration
	// FirstWindowBytes of writes may be submitted before anything is known of those links.
	FirstWindowBytes int
	// OutstandingMax is the number of queued requests at which connections stop being read.
	OutstandingMax int

	// A snapshot is due after about SnapshotEntries transactions or SnapshotBytes of log.
	SnapshotEntries, SnapshotBytes int64
	// Every SweepInterval the leader deletes up to SweepMax container and TTL nodes.
	SweepInterval time.Duration
	SweepMax      int

	// Random gives session passwords, so a real server needs a secure source.
	Random *rand.Rand
	Logger hclog.Logger
}

// Host does what a replica needs beside its engine's I/O. Its methods never block.
type Host interface {
	// SaveSnapshot writes a snapshot, closes it, and leads to Replica.SnapshotSaved.
	SaveSnapshot(zxid wire.Zxid, snapshot ordering.Snapshot)
	// LogBytes returns how much the log on disk has grown.
	LogBytes() int64
	// Configured moves the server's ports and files to a new configuration.
	Configured(membership.Config)
}

// Replica is the state of one server.
type Replica struct {
	options Options
	host    Host
	engine  ordering.Engine
	now     ordering.Instant
	wall    time.Time

	tree *tree.Tree
	// locked says that the loop holds the tree's lock. It takes it once for a whole batch.
	locked bool
	// primary is nil but on a leader that is serving.
	primary *primary
	// executor is nil until the engine has this replica execute a request.
	executor *tree.Preparer

	// serving, contact and outstanding are shared with the connections.
	serving              atomic.Bool
	contact, outstanding atomic.Int64
	// resumed says that the connections have yet to catch up with a new leader.
	resumed bool
	clients

	window window

	reviewAt ordering.Instant
	// reviewedZxid is the tree's at the last review, and appliedAt when that was new.
	reviewedZxid wire.Zxid
	appliedAt    ordering.Instant
	snapshots    snapshotPolicy
}

// New returns a replica with an empty tree, around the engine that newEngine makes.
func New(options Options, host Host, newEngine func(ordering.Machine) ordering.Engine) *Replica {
	r := &Replica{options: options, host: host, tree: tree.New(options.Tree), clients: newClients(options.Random)}
	r.window = window{bytes: options.FirstWindowBytes, firstBytes: options.FirstWindowBytes}
	r.snapshots.restart(options.Random, 0)
	r.engine = newEngine((*machine)(r))
	return r
}

// LoadChunk implements storage.Restorer.
func (r *Replica) LoadChunk(chunk []byte) error {
	r.snapshots.lastBytes += int64(len(chunk))
	return r.engine.LoadChunk(chunk)
}

// Loaded implements storage.Restorer.
func (r *Replica) Loaded(zxid wire.Zxid) error { return r.engine.Loaded(zxid) }

// Replay implements storage.Restorer.
func (r *Replica) Replay(batch history.Batch) error {
	defer r.unlock()
	return r.engine.Replay(batch)
}

// Start ends the recovery.
func (r *Replica) Start(recovered history.Recovered) error { return r.engine.Start(recovered) }

// Engine returns the engine, to feed it messages and disk completions. Flush must follow.
func (r *Replica) Engine() ordering.Engine { return r.engine }

// Tree returns the state, for the loop to look at.
func (r *Replica) Tree() *tree.Tree { return r.tree }

// SnapshotSaved says that the snapshot of Host.SaveSnapshot is on disk.
func (r *Replica) SnapshotSaved(bytes int64) {
	r.snapshots.saving, r.snapshots.lastBytes = false, bytes
}

// HasRoom reports whether connections may queue more requests. Any goroutine may call it.
func (r *Replica) HasRoom() bool { return r.room() > 0 }

func (r *Replica) room() int { return r.options.OutstandingMax - int(r.outstanding.Load()) }

func (r *Replica) lock() {
	if !r.locked {
		r.tree.Lock()
		r.locked = true
	}
}

func (r *Replica) unlock() {
	if r.locked {
		r.locked = false
		r.tree.Unlock()
	}
}

// snapshotPolicy decides when the log has grown enough for a snapshot.
type snapshotPolicy struct {
	// entries counts from the last snapshot, at which the log had logBytes.
	entries, logBytes int64
	// share is how much of the limits this round waits for. It is random so
	// that the servers of an ensemble do not all take their snapshots at once.
	share     float64
	lastBytes int64
	saving    bool
}

func (p *snapshotPolicy) restart(random *rand.Rand, logBytes int64) {
	p.entries, p.logBytes, p.share = 0, logBytes, 0.5+random.Float64()/2
}

// due also waits for the log to outgrow the last snapshot, which keeps the
// work of snapshots in proportion to that of writes, however large the tree.
func (p *snapshotPolicy) due(o *Options, logBytes int64) bool {
	grown := logBytes - p.logBytes
	reached := float64(p.entries) >= p.share*float64(o.SnapshotEntries) || float64(grown) >= p.share*float64(o.SnapshotBytes)
	return reached && !p.saving && grown >= p.lastBytes
}
