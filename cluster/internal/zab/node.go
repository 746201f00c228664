// Package zab is ZooKeeper's atomic broadcast, with the reconfiguration of
// Shraer, Reed, Malkhi and Junqueira (USENIX ATC 2012), as a pure state machine.
//
// Package leadership finds the leader. Start reading at round.go, which has all that a server does
// in one round. Safety rests on three rules:
//
//  1. A candidate wins its epoch with promises from a quorum of its active
//     configuration and of its pending one, counting only servers whose
//     history is no longer than its own. A server promises an epoch once.
//  2. The winner's first entry opens the epoch. It is Zab's NEWLEADER, and
//     nothing commits in the epoch before it does. So the epoch of a server's
//     last entry is the papers' e_accept, and is never durable ahead of the
//     history before it.
//  3. Which configurations are active and pending follows from the log alone
//     (view.go), committed or not.
package zab

import (
	"fmt"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

const (
	// kindAck says that a learner's log is durable up to the zxid.
	kindAck = leadership.KindOwn + iota
	// kindTruncate says that the learner's history is right up to the zxid. A snapshot may come in its place.
	kindTruncate
	// kindPropose carries a batch, which may be empty, and commits up to the zxid.
	kindPropose
)

// Node is one server's part in Zab. It is an ordering.Engine, and the leadership.Protocol of the node that it embeds.
type Node struct {
	*leadership.Node
	log       log
	restoring *loader
}

// New returns a node with no history. Restore any into it, and then call Start.
func New(options leadership.Options, env ordering.Environment) *Node {
	n := &Node{log: log{disk: env.Log}}
	n.Node = leadership.New(options, env, n)
	return n
}

// Replay applies entries that the disk knows to be committed.
func (n *Node) Replay(batch history.Batch) error {
	if err := n.log.restore(batch); err != nil {
		return err
	}
	n.log.commit(batch.Last)
	n.Apply()
	return n.Err()
}

// Start takes over the rest of the log and looks for a leader.
func (n *Node) Start(recovered history.Recovered) error {
	for _, batch := range recovered.Tail {
		if err := n.log.restore(batch); err != nil {
			return err
		}
	}
	n.Begin(recovered)
	return nil
}

// Durable implements ordering.Engine.
func (n *Node) Durable(id history.WriteID) {
	n.log.synced(id)
	n.Wrote()
}

// Apply runs what is committed and on this server's own disk. The state is
// thus never ahead of what a restart would find.
func (n *Node) Apply() {
	for zxid, entry := range n.log.unapplied() {
		if err := n.Env.Machine.Apply(zxid, transactionOf(entry)); err != nil {
			n.Fail(fmt.Errorf("applying %v: %w", zxid, err))
			return
		}
	}
	n.log.trim(n.Limits.WindowBytes)
}

// Last returns the log's last entry.
func (n *Node) Last() wire.Zxid { return n.log.last }

// Whole is always true, since a log has no gaps.
func (*Node) Whole() bool { return true }

// EnsembleID implements leadership.Protocol.
func (n *Node) EnsembleID() leadership.EnsembleID { return n.log.appliedView.ensemble }

// Logged returns the configurations at the end of the log.
func (n *Node) Logged() (active, pending *membership.Config) {
	return n.log.view().active, n.log.view().pending
}

// Committed implements leadership.Protocol.
func (n *Node) Committed() wire.Zxid { return n.log.committed }

// Applied leaves out a snapshot that is not yet on disk.
func (n *Node) Applied() wire.Zxid { return min(n.log.applied, n.log.durable) }

// Settled implements leadership.Protocol.
func (n *Node) Settled(config *membership.Config) bool { return config.Version <= n.log.applied }

// Outranks goes by epochs alone: one has a single winner, whom even its rivals' backers may follow.
func (*Node) Outranks(a, b history.Promise) bool { return a.Epoch > b.Epoch }

// Store implements leadership.Protocol.
func (n *Node) Store(w history.Write) { n.log.write(w) }

// Idle implements leadership.Protocol.
func (n *Node) Idle() bool { return n.log.idle() }
