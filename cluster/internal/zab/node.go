// Package zab is ZooKeeper's atomic broadcast, with the reconfiguration of
// Shraer, Reed, Malkhi and Junqueira (USENIX ATC 2012), as a pure state machine.
//
// A node is looking (election.go), following (follower.go) or leading
// (leader.go, broadcast.go, reconfig.go). Safety rests on three rules:
//
//  1. A candidate wins its epoch with promises from a quorum of its active
//     configuration and of its pending one, counting only servers whose
//     history is no longer than its own. A server promises an epoch once.
//  2. The winner's first entry opens the epoch. It is Zab's NEWLEADER, and
//     nothing commits in the epoch before it does. So the epoch of a server's
//     last entry is the papers' e_accept, and is never durable ahead of the
//     history that it vouches for.
//  3. Which configurations are active and pending follows from the log alone
//     (view.go), committed or not.
package zab

import (
	"fmt"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// role is what differs between looking, following and leading.
type role interface {
	// tick fires the role's timers and returns when it next needs to.
	tick() ordering.Instant
	receive(link ordering.Link, m message)
	linkClosed(link ordering.Link)
	noticed(peer *peer)
	flush()
	// describe fills in the role's part of a notice.
	describe(*notice)
	// leave closes the role's links.
	leave()
}

// Node is one server's part in Zab.
type Node struct {
	Options
	env  ordering.Environment
	now  ordering.Instant
	role role
	err  error

	log     log
	promise history.Promise
	peers   peers

	// seedVersion is the configuration of the log that Seed stands in for.
	seedVersion wire.Zxid
	// expectedVersion is a configuration that this server's files prove it once logged.
	expectedVersion wire.Zxid
	// announced is the last configuration that the machine was told of.
	announced *membership.Config

	serving bool
	contact ordering.Instant
	// submitted holds this server's requests, one frame each, until the next flush.
	submitted [][]byte
	restoring *loader
	head      []byte // scratch for encoding
}

var _ ordering.Engine = (*Node)(nil)

// New returns a node with no history. Restore any into it, and then call Start.
func New(options Options, env ordering.Environment) *Node {
	return &Node{Options: options, env: env, log: log{disk: env.Log}}
}

// Replay applies entries that the disk knows to be committed.
func (n *Node) Replay(batch history.Batch) error {
	if err := n.log.restore(batch); err != nil {
		return err
	}
	n.log.commit(batch.Last)
	n.apply()
	return n.err
}

// Start takes over the rest of the log and looks for a leader.
func (n *Node) Start(recovered history.Recovered) error {
	for _, batch := range recovered.Tail {
		if err := n.log.restore(batch); err != nil {
			return err
		}
	}
	n.promise = recovered.Promise
	n.adoptSeed()
	n.look("starting")
	return nil
}

// Advance implements ordering.Engine.
func (n *Node) Advance(now ordering.Instant) { n.now = now }

// Submit implements ordering.Engine.
func (n *Node) Submit(request []byte) {
	last := len(n.submitted) - 1
	if last < 0 || cap(n.submitted[last])-len(n.submitted[last]) < wire.LengthBytes+len(request) {
		// Each buffer is twice the one before, so that a lone request is
		// cheap and a flood is never copied to grow.
		size := 0
		if last >= 0 {
			size = min(2*cap(n.submitted[last]), n.Limits.BatchBytes)
		}
		n.submitted = append(n.submitted, make([]byte, 0, max(size, wire.LengthBytes+len(request))))
		last++
	}
	n.submitted[last] = wire.AppendString(n.submitted[last], request)
}

// takeSubmitted hands over the requests since the last flush.
func (n *Node) takeSubmitted(take func(requests []byte)) {
	for _, requests := range n.submitted {
		take(requests)
	}
	clear(n.submitted)
	n.submitted = n.submitted[:0]
}

// Receive implements ordering.Engine.
func (n *Node) Receive(link ordering.Link, encoded []byte) {
	m, err := decodeMessage(encoded)
	if err != nil {
		n.Logger.Warn("closing a link that sent garbage", "error", err)
		n.env.Network.Close(link)
		n.role.linkClosed(link)
		return
	}
	n.role.receive(link, m)
}

// LinkClosed implements ordering.Engine.
func (n *Node) LinkClosed(link ordering.Link) { n.role.linkClosed(link) }

// Durable implements ordering.Engine.
func (n *Node) Durable(id history.WriteID) { n.log.synced(id) }

// Flush implements ordering.Engine.
func (n *Node) Flush() (wake ordering.Instant, err error) {
	// A role that gives way leaves work for the next.
	for current := role(nil); current != n.role && n.err == nil; {
		current = n.role
		if current.flush(); current == n.role {
			wake = current.tick()
		}
	}
	return wake, n.err
}

// Contact implements ordering.Engine.
func (n *Node) Contact() ordering.Instant { return n.contact }

// Status implements ordering.Engine.
func (n *Node) Status() ordering.Status {
	status := ordering.Status{Epoch: n.promise.Epoch, Config: *n.active(), Latest: *n.latest()}
	l, leading := n.role.(*leader)
	switch {
	case !n.serving:
	case leading:
		l.report(&status)
	case status.Config.IsObserver(n.Self.ID):
		status.Mode = ordering.Observer
	default:
		status.Mode = ordering.Follower
	}
	return status
}

// become ends the current role, and with it the service.
func (n *Node) become(next role) {
	if n.role != nil {
		n.role.leave()
	}
	n.role = next
	n.takeSubmitted(func([]byte) {})
	if n.serving {
		n.serving = false
		n.env.Machine.Suspended()
	}
}

// serveFrom starts the service once the state includes syncPoint and is all on disk.
func (n *Node) serveFrom(syncPoint wire.Zxid, leaderID membership.ID) {
	if !n.serving && min(n.log.applied, n.log.durable) >= syncPoint {
		n.serving, n.expectedVersion = true, 0
		n.Logger.Info("serving", "leader", leaderID, "epoch", n.promise.Epoch, "zxid", n.log.applied.String())
		n.env.Machine.Resumed(leaderID == n.Self.ID)
	}
	n.announce()
}

// announce tells the machine of a new active configuration. A server that is
// not serving keeps quiet: in catching up, it passes through some long gone.
func (n *Node) announce() {
	active := n.active()
	if !n.serving || active == n.announced || active.Version > n.log.applied {
		return
	}
	n.announced = active
	if self, ok := active.Member(n.Self.ID); ok {
		n.Self = self
	}
	n.env.Machine.Configured(*active)
}

// apply runs what is committed and on this server's own disk. The state is
// thus never ahead of what a restart would find.
func (n *Node) apply() {
	for zxid, entry := range n.log.unapplied() {
		if err := n.env.Machine.Apply(zxid, transactionOf(entry)); err != nil {
			n.fail(fmt.Errorf("applying %v: %w", zxid, err))
			return
		}
	}
	n.log.trim(n.Limits.WindowBytes)
}

// makePromise starts to make a promise durable. Nobody may count it before log.idle.
func (n *Node) makePromise(promise history.Promise) {
	n.promise = promise
	n.log.write(history.Write{Promise: promise})
}

func (n *Node) fail(err error) {
	if n.err == nil {
		n.err = err
	}
}
