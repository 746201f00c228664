// Package paxos is Multi-Paxos with two ways to reconfigure, as a pure state
// machine: Lamport's window of alpha slots, and the branching log of FRAPPÉ
// (Bortnikov, Chockler, Perelman, Roytman, Shachor and Shnayderman).
//
// Each slot is an instance of Paxos, and holds one request, which every replica
// executes once the slot is chosen. A slot's number is its zxid. Package
// leadership finds a leader, whose promise is its ballot. Safety rests on these rules:
//
//  1. An acceptor takes values only from the ballot that it has promised, and
//     keeps each until it knows the slot's outcome (acceptor.go).
//  2. A new leader proposes in a slot what the highest ballot of a quorum's
//     reports has there, and learns each configuration by executing the slots
//     before it (recovery.go). Only then does it open a term of its own.
//  3. A command counts only while the slots since its term's opening have all
//     been of that term (view.go). So what is executed of a leader's proposals
//     is a prefix of them, and each session's requests run once and in order.
package paxos

import (
	"fmt"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

const (
	// kindPrepare asks for the values accepted after the zxid. Each kindReport has a run of them, and kindReported ends those.
	kindPrepare = leadership.KindOwn + iota
	kindReport
	kindReported
	// kindStart says that proposals will follow from after the zxid. If the body names a server, the state up to there must come from it.
	kindStart
	// kindAccept carries a run, unless its body is empty, and says that the slots up to the zxid are chosen.
	kindAccept
	// kindAccepted says that the proposals up to the zxid are durable, and whether the learner has the state before them.
	kindAccepted
	// kindJoin names a new branch. kindAgreed says that its own quorum has accepted some of its slots, up to the zxid.
	kindJoin
	kindAgreed
	// kindFetch opens a link to any server, and asks for its state at the zxid or later.
	kindFetch
)

// Options configure a Node.
type Options struct {
	leadership.Options
	// Alpha is how many slots after its own a change takes effect, and how many may be open. With 0, changes branch the log.
	// An ensemble keeps the value that it was founded with.
	Alpha uint32
	// Policy, unless nil, has the leader make changes of its own.
	Policy Policy
}

// Node is one server's part in Paxos. It is an ordering.Engine, and the leadership.Protocol of the node that it embeds.
type Node struct {
	*leadership.Node
	alpha  uint32
	policy Policy

	acceptor
	view view
	transfers
	restoring *loader
	counts    ordering.Counts
	txn       []byte // scratch for executing
}

// New returns a node with no history. Restore any into it, and then call Start.
func New(options Options, env ordering.Environment) *Node {
	n := &Node{alpha: options.Alpha, policy: options.Policy}
	n.acceptor = newAcceptor(env.Log, &n.counts)
	options.Gossip = true
	n.Node = leadership.New(options.Options, env, n)
	return n
}

// Replay takes in records of the journal.
func (n *Node) Replay(batch history.Batch) error {
	for position, encoded := range batch.Entries() {
		r, err := decodeRecord(encoded)
		if err != nil {
			return fmt.Errorf("record %v: %w", position, err)
		}
		n.restore(position, r)
		n.Apply()
	}
	return n.Err()
}

// Start looks for a leader. The journal has no tail, since each record commits itself.
func (n *Node) Start(recovered history.Recovered) error {
	n.counts = ordering.Counts{}
	if n.view.highest != (ballot{}) && n.view.alpha != n.alpha {
		n.Logger.Warn("ignoring replicationAlpha, since an ensemble keeps the value that it was founded with", "alpha", n.view.alpha)
	}
	n.Begin(recovered)
	return nil
}

// Durable implements ordering.Engine.
func (n *Node) Durable(id history.WriteID) {
	n.journal.synced(id)
	n.Wrote()
}

// Receive implements ordering.Engine.
func (n *Node) Receive(link ordering.Link, encoded []byte) {
	if m, err := leadership.Decode(encoded); err != nil || !n.receiveTransfer(link, m) {
		n.Node.Receive(link, encoded)
	}
}

// LinkClosed implements ordering.Engine.
func (n *Node) LinkClosed(link ordering.Link) {
	n.transferClosed(link)
	n.Node.LinkClosed(link)
}

func (n *Node) record(r record, frame []byte) {
	n.journal.wroteAt = n.Now
	n.accept(r, frame)
}

// Status implements ordering.Engine.
func (n *Node) Status() ordering.Status {
	status := n.Node.Status()
	status.Counts = new(n.counts)
	return status
}

// Apply executes the slots that are chosen and on this server's own disk.
func (n *Node) Apply() {
	for n.Whole() && n.applied < n.chosen && n.Err() == nil {
		r, ok := n.next(n.view.branch)
		if !ok {
			n.Fail(fmt.Errorf("slot %v is chosen, and this server has no value for it", n.applied+1))
		}
		if !ok || r.write > n.journal.durable {
			break
		}
		for slot, command := range r.Entries() {
			if slot > n.chosen || n.view.branch != r.branch {
				break
			}
			if err := n.execute(slot, command); err != nil {
				n.Fail(fmt.Errorf("executing %v: %w", slot, err))
				return
			}
			n.applied = slot
		}
		n.retire(r, n.view.branch)
	}
	n.trim(n.Limits.WindowBytes)
}

// Last is the end of the slots whose outcome is known here. Until it has the state
// before them, a server claims only what it lacks: that much a leader must know already.
func (n *Node) Last() wire.Zxid {
	switch {
	case !n.Whole():
		return n.floor
	case n.chosen == origin:
		return 0
	}
	return n.chosen
}

// Whole reports whether no state is still to be transferred.
func (n *Node) Whole() bool { return n.applied >= n.floor }

// EnsembleID implements leadership.Protocol.
func (n *Node) EnsembleID() leadership.EnsembleID { return n.view.ensemble }

// Logged returns the configurations of the executed slots.
func (n *Node) Logged() (active, pending *membership.Config) { return n.view.active, n.view.next }

// Committed implements leadership.Protocol.
func (n *Node) Committed() wire.Zxid { return n.chosen }

// Applied leaves out a transferred state that is not yet on disk.
func (n *Node) Applied() wire.Zxid {
	if n.journal.installed > n.journal.durable {
		return 0
	}
	return n.applied
}

// Settled implements leadership.Protocol.
func (n *Node) Settled(*membership.Config) bool { return n.journal.durableMark >= n.view.since }

// Outranks orders all ballots, since two leaders that know of different configurations can each win the same epoch.
func (*Node) Outranks(a, b history.Promise) bool { return compare(a, b) > 0 }

// Store implements leadership.Protocol.
func (n *Node) Store(w history.Write) { n.journal.write(w) }

// Idle implements leadership.Protocol.
func (n *Node) Idle() bool { return n.journal.durable == n.journal.written }
