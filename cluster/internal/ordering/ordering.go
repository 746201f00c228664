// Package ordering is the seam between a server and the engine that puts its
// requests in one order with those of every other server.
//
// An engine is a pure state machine. One goroutine feeds it messages, the time
// and disk completions, and it acts only through an Environment, whose methods
// queue work and return. None of them gives the engine an input. The machine may only
// ask it questions: for a Judge's verdict on a reconfig, and for its Contact.
package ordering

import (
	"time"

	"zklab/cluster/internal/history"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Instant is a reading of a server's monotonic clock. It means nothing on another server.
type Instant time.Duration

// Since returns the time from earlier to i.
func (i Instant) Since(earlier Instant) time.Duration { return time.Duration(i - earlier) }

// Link names one connection to a peer. It is never 0, and never used again for another.
type Link uint64

// Engine orders requests.
type Engine interface {
	// LoadChunk, Loaded and Replay restore the state from disk, and Start ends that.
	LoadChunk(chunk []byte) error
	Loaded(zxid wire.Zxid) error
	Replay(history.Batch) error
	Start(history.Recovered) error

	// Advance sets the time for the inputs that follow, and fires what is due.
	Advance(now Instant)
	// Submit copies a request, to be ordered after all submitted before it.
	// It may be called only between Machine.Resumed and Machine.Suspended.
	Submit(request []byte)
	// Receive takes over a message from a link. The first announces the link.
	Receive(link Link, message []byte)
	// LinkClosed says that nothing more will come from a link or reach its peer.
	LinkClosed(link Link)
	// Notification delivers what a peer passed to Network.Notify, and the host that it came from.
	Notification(message []byte, host string)
	// Durable says that every write up to id is synced.
	Durable(id history.WriteID)
	// Flush acts on the inputs so far, as one batch. It returns the latest time
	// for the next Advance. After an error the engine is unusable.
	Flush() (wake Instant, err error)

	// Snapshot returns the state as of the last applied entry, for LoadChunk.
	Snapshot() (wire.Zxid, Snapshot)
	// Contact returns the last time at which a quorum is known to have backed
	// this server's leader, and the leader to have heard this server's activity.
	Contact() Instant
	// Queueing returns how long data now waits on the links that this server's requests need.
	Queueing() time.Duration
	// Status describes the engine for monitoring.
	Status() Status
}

// Environment is all that an engine can touch.
type Environment struct {
	Network Network
	Log     Log
	Machine Machine
}

// Network carries messages between servers.
type Network interface {
	// Notify sends one message to a server's election port. It may be lost.
	Notify(to membership.Address, message []byte)
	// Dial opens a link to a server's quorum port. A link delivers in order until it closes.
	Dial(to membership.Address) Link
	// Send queues head and body as one message. It copies head and keeps body.
	Send(link Link, head, body []byte)
	// Stream queues each chunk of a snapshot as a message, and then closes the snapshot.
	Stream(link Link, snapshot Snapshot)
	// Close ends a link after what is queued on it. It ignores one that is not open.
	Close(link Link)
}

// Log makes writes durable, in order, and reports each through Engine.Durable.
type Log interface {
	Append(history.Write)
	// Install replaces the whole history by a snapshot, and then closes the snapshot.
	Install(id history.WriteID, zxid wire.Zxid, snapshot Snapshot)
}

// Snapshot is a point-in-time state. Any one goroutine may read it.
type Snapshot interface {
	// Next appends the next chunk.
	Next(dst []byte) (_ []byte, more bool)
	Close()
}

// Loader builds a state from the chunks of a Snapshot, beside the one in use.
type Loader interface {
	Add(chunk []byte) error
	// Finish puts the new state in place of the old.
	Finish() error
}

// Machine is the state that the engine replicates. Requests and transactions
// are opaque to the engine. One with primary order has its leader Prepare
// each request. Any other has it Stamp them, and every replica Transact them.
type Machine interface {
	// Prepare appends the transaction that a request comes to, once all that
	// were prepared before it are applied.
	Prepare(dst, request []byte, zxid wire.Zxid, judge Judge) (_ []byte, reconfigures bool)
	// Stamp appends a request with all that replicas could not know alike, such as the time.
	Stamp(dst, request []byte) []byte
	// Reconfig reports whether a request is a reconfig, and whether its session has the right to it now.
	Reconfig(request []byte) (change wire.Reconfig, allowed, is bool)
	// Transact appends the transaction that a stamped request comes to in the current state. Apply must follow.
	Transact(dst, stamped []byte, zxid wire.Zxid, judge Judge) (_ []byte, reconfigures bool)
	// Branched and Speculated tell of a branch, and of a stamped request that it has agreed on. They change no state.
	Branched(Branch)
	Speculated(stamped []byte, branch Branch)
	// PrepareMark appends a transaction for an entry of the engine's own. It
	// publishes config, unless that is "".
	PrepareMark(dst []byte, config string) []byte
	// Apply runs a committed transaction.
	Apply(zxid wire.Zxid, txn []byte) error
	Snapshot() Snapshot
	NewLoader() Loader

	// Activity appends what the leader should know of this server's sessions,
	// which Active takes in there.
	Activity(dst []byte) []byte
	Active(activity []byte)

	// Resumed says that requests can be ordered. Any request submitted before
	// has by now been applied, or never will be.
	Resumed(leading bool)
	// Suspended says that the server has lost its leader, or the lead.
	Suspended()
	// Configured says that config is now the active configuration.
	Configured(config membership.Config)
}

// Branch names the slots that a proposed configuration orders before it is agreed: by the slot and the ballot of that proposal.
type Branch struct {
	Slot   wire.Zxid
	Ballot history.Promise
}

// Append encodes b for DecodeBranch.
func (b Branch) Append(dst []byte) []byte {
	return history.AppendPromise(wire.AppendInt64(dst, b.Slot), b.Ballot)
}

// DecodeBranch reads a branch.
func DecodeBranch(d *wire.Decoder) Branch { return Branch{d.Zxid(), history.DecodePromise(d)} }

// Judge is the engine's say in a reconfig request: the text of the
// configuration that it would make, or why not.
type Judge interface {
	Judge(request wire.Reconfig, zxid wire.Zxid) (config string, verdict wire.Code)
}

// Mode is a server's part in the ensemble.
type Mode uint8

// The modes. A server that is not in the configuration is a Follower, without a vote.
const (
	Looking Mode = iota
	Follower
	Observer
	Leader
)

func (m Mode) String() string { return [...]string{"looking", "follower", "observer", "leader"}[m] }

// Status is a summary of an engine.
type Status struct {
	// Mode is Looking whenever the server is not serving.
	Mode  Mode
	Epoch wire.Epoch
	// Config is active, and Latest the last proposed, which is the same unless a change is pending.
	Config, Latest membership.Config
	// Counts is nil for an engine without them.
	Counts *Counts
	// The rest is zero but on a leader.
	Learners                                          int
	SyncedFollowers, SyncedNonVoting, SyncedObservers int
	ProposalBytes                                     Sizes
}

// Counts are what a server of Paxos has seen since it started.
type Counts struct {
	// Branches had values here before they were valid. Of those, Nested grew from another such, and Competing beside one.
	Branches, Nested, Competing, Discarded int
	// IdleTransfers are the states that it sent without being a voter, and Recruits the changes that its policy made.
	IdleTransfers, Recruits int
}

// Sizes summarises a series of sizes in bytes.
type Sizes struct{ Last, Min, Max int }

// Add takes in the next size, which is positive.
func (s *Sizes) Add(size int) {
	if s.Min == 0 || size < s.Min {
		s.Min = size
	}
	s.Last, s.Max = size, max(s.Max, size)
}
