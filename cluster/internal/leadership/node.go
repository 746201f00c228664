// Package leadership is the part of an ordering engine that Zab and Paxos share:
// finding a leader, the links and heartbeats around it, forwarding requests, and
// the hand-off. It is a pure state machine, and a Protocol does the ordering.
//
// A node is looking (election.go), following (follower.go) or leading
// (leader.go). A candidate wins its epoch with promises from a quorum of its
// active configuration and of its pending one, counting only servers whose
// history is no longer than its own. A promise is durable before it is counted.
//
// The protocol runs each round (zab/round.go, paxos/round.go), and calls the steps that it needs
// from this package. Messages come in between rounds, and those that are not for this package
// are passed on to the protocol.
package leadership

import (
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Protocol is what a Node needs of the protocol that orders.
type Protocol interface {
	// Last says how long the history is, or 0 if there is none. Whole says that this server could lead on it.
	Last() wire.Zxid
	Whole() bool
	// EnsembleID is that of the applied history, and Logged the configurations that the history gives, if any.
	EnsembleID() EnsembleID
	Logged() (active, pending *membership.Config)
	// Committed is how far the history is known to be final. Only the disk keeps a leader from applying that.
	Committed() wire.Zxid
	// Applied is how far the state has come, and Settled says that a restart would find a configuration in force.
	Applied() wire.Zxid
	Settled(*membership.Config) bool
	// Apply runs all that may be run. Only a hand-off calls for it here.
	Apply()

	// Outranks reports whether a server that has promised b must leave that for a.
	Outranks(a, b history.Promise) bool
	// Store starts a write that has no entries. It is durable once the disk is Idle.
	Store(history.Write)
	Idle() bool

	Lead(*Leader) Leading
	Follow(*Follower) Following
}

// Role is a server's *Election, *Follower or *Leader. Each change of role makes a new one.
type Role interface {
	receive(link ordering.Link, m Message)
	linkClosed(link ordering.Link)
	notified(peer *peer)
	// describe fills in the role's part of a notification.
	describe(*notification)
	// leave closes the role's links.
	leave()
}

// Node is one server's part in choosing and keeping a leader. It has the methods of an ordering.Engine that no protocol changes.
type Node struct {
	Options
	Env     ordering.Environment
	Now     ordering.Instant
	Promise history.Promise

	protocol Protocol
	role     Role
	err      error
	peers    peers
	gossip   gossip
	disk     diskWatch
	// listeningSince is when the loop last came back from a long absence.
	listeningSince ordering.Instant

	// seedVersion is the configuration of the log that Seed stands in for.
	seedVersion wire.Zxid
	// expectedVersion is a configuration that this server's files prove it once logged.
	expectedVersion wire.Zxid
	// blank says that its log began empty, and that it has not served since.
	blank bool
	// announced is the last configuration that the machine was told of.
	announced *membership.Config

	serving  bool
	contact  ordering.Instant
	queueing time.Duration
	// submitted holds this server's requests, one frame each, until the next flush.
	submitted [][]byte
	head      []byte // scratch for encoding
}

// New returns a node that waits for Begin.
func New(options Options, env ordering.Environment, protocol Protocol) *Node {
	return &Node{Options: options, Env: env, protocol: protocol}
}

// Begin looks for a leader, once the protocol has restored its history.
func (n *Node) Begin(recovered history.Recovered) {
	n.Promise, n.blank = recovered.Promise, recovered.Blank
	n.adoptSeed()
	n.look("starting")
}

// Advance implements ordering.Engine.
func (n *Node) Advance(now ordering.Instant) {
	if now.Since(n.Now) > graceHeartbeats*n.Heartbeat {
		n.listeningSince = now
	}
	if n.protocol.Idle() {
		n.disk.movedAt = now
	}
	n.Now = now
}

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
	m, err := Decode(encoded)
	if err != nil {
		n.Logger.Warn("closing a link that sent garbage", "error", err)
		n.Env.Network.Close(link)
		n.role.linkClosed(link)
		return
	}
	n.role.receive(link, m)
}

// LinkClosed implements ordering.Engine.
func (n *Node) LinkClosed(link ordering.Link) { n.role.linkClosed(link) }

// Role returns the current role.
func (n *Node) Role() Role { return n.role }

// Contact implements ordering.Engine.
func (n *Node) Contact() ordering.Instant { return n.contact }

// Status implements ordering.Engine.
func (n *Node) Status() ordering.Status {
	status := ordering.Status{Epoch: n.Promise.Epoch, Config: *n.Active(), Latest: *n.Latest()}
	l, leading := n.role.(*Leader)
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

// Serving reports whether requests can be ordered.
func (n *Node) Serving() bool { return n.serving }

// Look gives up the current role, and looks for a leader.
func (n *Node) Look(reason string) { n.look(reason) }

// become ends the current role, and with it the service.
func (n *Node) become(next Role) {
	if n.role != nil {
		n.role.leave()
	}
	n.role, n.queueing = next, 0
	n.takeSubmitted(func([]byte) {})
	if n.serving {
		n.serving = false
		n.Env.Machine.Suspended()
	}
}

// serveFrom starts the service once the state includes syncPoint.
func (n *Node) serveFrom(syncPoint wire.Zxid, leaderID membership.ID) {
	if !n.serving && n.protocol.Applied() >= syncPoint {
		if n.blank {
			n.protocol.Store(history.Write{Synced: true})
		}
		n.serving, n.expectedVersion, n.blank = true, 0, false
		n.Logger.Info("serving", "leader", leaderID, "epoch", n.Promise.Epoch, "zxid", n.protocol.Applied().String())
		n.Env.Machine.Resumed(leaderID == n.Self.ID)
	}
	n.announce()
}

// announce tells the machine of a new active configuration. A server that is
// not serving keeps quiet: in catching up, it passes through some long gone.
func (n *Node) announce() {
	active := n.Active()
	if !n.serving || active == n.announced || !n.protocol.Settled(active) {
		return
	}
	n.announced = active
	if self, ok := active.Member(n.Self.ID); ok {
		n.Self = self
	}
	n.Env.Machine.Configured(*active)
}

// StateReplaced says that a snapshot has been loaded, which knows nothing of a configuration that came from a file.
func (n *Node) StateReplaced() { n.announced = nil }

// makePromise starts to make a promise durable. Nobody may count it before the disk is idle.
func (n *Node) makePromise(promise history.Promise) {
	n.Promise = promise
	n.protocol.Store(history.Write{Promise: promise})
}

// Fail stops the engine for a broken invariant.
func (n *Node) Fail(err error) {
	if n.err == nil {
		n.err = err
	}
}

// Err returns the first broken invariant.
func (n *Node) Err() error { return n.err }
