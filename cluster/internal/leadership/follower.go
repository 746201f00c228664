package leadership

import (
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Following is a protocol's part in one link to a leader.
type Following interface {
	// Detail returns that of the Hello. The disk is idle, so it tells the durable truth.
	Detail() []byte
	// Obey takes a message that this package does not handle. An error ends the link.
	Obey(Message) error
	Leave()
}

// Follower is the role of every learner: voter, observer or non-voting follower.
type Follower struct {
	*Node
	Leader membership.Member
	Link   ordering.Link
	// SyncPoint is 0 until the leader names it.
	SyncPoint wire.Zxid
	// Following is what Protocol.Follow returned.
	Following Following

	greeted    bool
	helloStamp ordering.Instant
	// heartbeatLink is 0 while there is none, and dialAt is when one may next be opened.
	heartbeatLink ordering.Link
	dialAt        ordering.Instant
	// heard is when either link last brought something, and linkHeard when Link did.
	heard, linkHeard ordering.Instant
	// linkStamp and heartbeatStamp are the leader's last on each.
	linkStamp, heartbeatStamp ordering.Instant
	applying                  lag
	// early holds the hellos of servers that heard of a hand-off to this one before it did.
	early []earlyHello
}

type earlyHello struct {
	link  ordering.Link
	hello Message
}

func (n *Node) follow(leader membership.Member, epoch wire.Epoch) {
	n.Logger.Info("following", "leader", leader.ID, "epoch", epoch)
	f := &Follower{Node: n, Leader: leader, heard: n.Now, linkHeard: n.Now}
	n.become(f)
	f.Link, f.Following = n.Env.Network.Dial(leader.Quorum), n.protocol.Follow(f)
	if theirs := (history.Promise{Epoch: epoch, Leader: leader.ID}); n.protocol.Outranks(theirs, n.Promise) {
		n.makePromise(theirs)
	}
}

func (f *Follower) describe(m *notification) { m.state, m.leader = stateFollowing, f.Leader }

func (f *Follower) leave() {
	f.Following.Leave()
	f.Env.Network.Close(f.Link)
	f.Env.Network.Close(f.heartbeatLink)
	for _, early := range f.early {
		f.Env.Network.Close(early.link)
	}
}

// GiveUp ends the link, and looks for a leader.
func (f *Follower) GiveUp(reason string) {
	served := f.serving
	e := f.look(reason)
	if e.lost = f.Leader.ID; !served {
		e.shunned = f.Leader.ID
	}
}

func (f *Follower) linkClosed(link ordering.Link) {
	if link == f.Link {
		f.GiveUp("the link to the leader closed")
	}
	if link == f.heartbeatLink {
		f.Logger.Debug("the heartbeat link closed", "leader", f.Leader.ID)
		f.heartbeatLink, f.queueing = 0, 0
	}
	f.early = slices.DeleteFunc(f.early, func(e earlyHello) bool { return e.link == link })
}

func (f *Follower) notified(p *peer) {
	f.reportLooking(p)
	if p.state == stateLeading && f.protocol.Outranks(p.promise, f.Promise) {
		f.follow(p.from, p.promise.Epoch)
	}
}

// Tick gives up a leader that has been silent. It returns when it next needs to run.
func (f *Follower) Tick() ordering.Instant {
	f.dialHeartbeats()
	deadline := f.silenceDeadline()
	if f.Now >= deadline {
		f.GiveUp("the leader was silent for syncLimit")
	}
	return deadline
}

func (f *Follower) receive(link ordering.Link, m Message) {
	if link == f.Link || link == f.heartbeatLink {
		f.heard = f.Now
		if err := f.obey(link, m); err != nil {
			f.GiveUp(err.Error())
		}
	} else if h := helloOf(m); h != nil && h.promise.Epoch > f.Promise.Epoch && len(f.early) < membership.MembersMax {
		f.early = append(f.early, earlyHello{link, m})
	} else {
		f.Env.Network.Close(link)
	}
}

func (f *Follower) obey(link ordering.Link, m Message) error {
	if link == f.heartbeatLink {
		return f.takeHeartbeat(link, m)
	}
	f.linkHeard = f.Now
	if f.dialAt == 0 {
		// The leader has taken the hello. Waiting a little more keeps the dial from adding to an outage.
		f.dialAt = f.Now + ordering.Instant(f.Heartbeat/2)
	}
	d := wire.NewDecoder(m.Body)
	switch {
	case !f.greeted:
		return m.OutOfTurn()
	case m.Kind == kindSyncPoint:
		f.SyncPoint = m.Zxid
	case m.Kind == kindHeartbeat:
		return f.takeHeartbeat(link, m)
	case m.Kind == kindHandOff:
		successor, early := decodeMember(&d), f.early
		if d.Err() != nil {
			break
		}
		f.early = nil
		f.succeed(f.Leader.ID, successor)
		for _, e := range early {
			f.role.receive(e.link, e.hello)
		}
	default:
		return f.Following.Obey(m)
	}
	return d.Err()
}

// Forward sends the leader the requests that were submitted since the last round.
func (f *Follower) Forward() {
	f.takeSubmitted(func(requests []byte) {
		f.Send(f.Link, Message{Kind: kindForward, Body: requests})
	})
}

// Greet sends the hello, once. It waits until the disk is idle, since the leader
// will count on the promise and the history that the hello describes.
func (f *Follower) Greet() {
	if f.greeted || !f.protocol.Idle() {
		return
	}
	f.greeted = true
	f.helloStamp = f.Now
	// The leader's time to answer runs from here, however long the promise took.
	f.heard, f.linkHeard = f.Now, f.Now
	hello := Hello{
		ID:         f.Self.ID,
		Last:       f.protocol.Last(),
		Detail:     f.Following.Detail(),
		ensemble:   f.protocol.EnsembleID(),
		promise:    f.Promise,
		offer:      f.offer(),
		leaderHost: f.Leader.Quorum.Host,
		stamp:      f.Now,
	}
	f.Send(f.Link, hello.message())
}

// Serve starts the service once the state includes the sync point,
// and tells the machine of any new configuration.
func (f *Follower) Serve() {
	if f.SyncPoint != 0 {
		f.serveFrom(f.SyncPoint, f.Leader.ID)
	}
}
