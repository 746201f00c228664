package leadership

import (
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Heartbeats travel twice: on a learner's link, among the proposals, and on a
// heartbeat link, which carries nothing else and so never waits behind data, in
// this process or in the kernel. Either is proof of contact. The difference
// between the two is how long the link takes to drain (congestion.go).
//
// A leader returns a learner's stamp only once it has all the activity before that stamp. So
// a learner sends every echo on both links, with the same activity. And stamps on a heartbeat
// link count only once the other link has brought the activity from before it was dialled.
//
// A leader that does not know heartbeat links closes them, and the learner does without until it tries again.

// IsHeartbeat reports whether a message only keeps a link alive, and so adds nothing to the log.
func IsHeartbeat(encoded []byte) bool {
	m, err := Decode(encoded)
	return err == nil && (m.Kind == kindHeartbeat || m.Kind == kindEcho || m.Kind >= kindHeartbeatLink)
}

// heartbeat sends one on each of a learner's links. It says how far the leader has committed.
func (l *Leader) heartbeat(to *Learner) {
	m := Message{Kind: kindHeartbeat, Zxid: l.protocol.Committed()}
	b := beat{stamp: l.Now, echo: to.stamp, age: l.Now.Since(l.Leading.Backing())}
	l.SendWith(to.Link, m, b.append)
	if to.heartbeatLink != 0 {
		m.Body = wire.AppendInt64(nil, l.queueingFor(to))
		l.SendWith(to.heartbeatLink, m, b.append)
	}
}

// attachHeartbeatLink pairs a new link with the learner that names it by the stamp of its hello.
func (l *Leader) attachHeartbeatLink(link ordering.Link, m Message) (attached bool) {
	d := wire.NewDecoder(m.Body)
	learner := l.Learner(membership.ID(d.Int64()))
	helloStamp, dialled := ordering.Instant(d.Int64()), ordering.Instant(d.Int64())
	if d.Err() != nil || learner == nil || learner.Hello.stamp != helloStamp || dialled <= learner.dialled {
		return false
	}
	l.Env.Network.Close(learner.heartbeatLink)
	learner.heartbeatLink, learner.dialled = link, dialled
	return true
}

func (l *Leader) takeEcho(from *Learner, link ordering.Link, m Message) {
	d := wire.NewDecoder(m.Body)
	theirs := decodeBeat(&d)
	if d.Err() != nil {
		return
	}
	if link == from.Link || from.stamp > from.dialled {
		from.stamp = max(from.stamp, theirs.stamp)
	}
	from.echo = max(from.echo, theirs.echo)
	if link == from.Link && theirs.echo > from.linkEcho {
		from.linkEcho, from.movedAt = theirs.echo, l.Now
	}
	l.Env.Machine.Active(d.Rest())
}

// isSilent reports whether a learner has been quiet for too long. Its link
// alone may be quiet for longer, since a large message can take that long.
func (l *Leader) isSilent(learner *Learner) bool {
	if l.Now.Since(learner.linkHeard) > max(l.InitLimit, l.SyncLimit) {
		return true
	}
	return learner.Synced() && !learner.Loading && l.Now.Since(learner.heard) > l.SyncLimit
}

// dialHeartbeats opens a heartbeat link, if one is missing and due.
func (f *Follower) dialHeartbeats() {
	if f.heartbeatLink != 0 || f.dialAt == 0 || f.Now < f.dialAt {
		return
	}
	f.dialAt = f.Now + ordering.Instant(f.stallLimit())
	// The leader's port may have moved since the link was opened.
	address := f.Leader.Quorum
	if listed, ok := f.Active().Member(f.Leader.ID); ok && f.serving && !listed.Quorum.IsWildcard() {
		address = listed.Quorum
	}
	f.heartbeatLink, f.heartbeatStamp = f.Env.Network.Dial(address), 0
	body := wire.AppendInt64(wire.AppendInt64(wire.AppendInt64(nil, f.Self.ID), f.helloStamp), f.Now)
	f.Send(f.heartbeatLink, Message{Kind: kindHeartbeatLink, Body: body})
}

func (f *Follower) takeHeartbeat(link ordering.Link, m Message) error {
	d := wire.NewDecoder(m.Body)
	leaders := decodeBeat(&d)
	if link == f.Link {
		f.linkStamp = leaders.stamp
	} else {
		f.heartbeatStamp = leaders.stamp
		f.queueing = ordering.Instant(d.Int64()).Since(0)
	}
	if m.Kind != kindHeartbeat || d.Err() != nil {
		return m.OutOfTurn()
	}
	if !f.isLeftBehind(m.Zxid) && f.SyncPoint != 0 {
		f.contact = max(f.contact, leaders.echo-ordering.Instant(leaders.age))
	}
	echo := Message{Kind: kindEcho, Body: f.Env.Machine.Activity(nil)}
	f.SendWith(f.Link, echo, beat{stamp: f.Now, echo: f.linkStamp}.append)
	if f.heartbeatLink != 0 {
		f.SendWith(f.heartbeatLink, echo, beat{stamp: f.Now, echo: f.heartbeatStamp}.append)
	}
	return nil
}

// silenceDeadline returns when the leader will have been quiet for too long.
func (f *Follower) silenceDeadline() ordering.Instant {
	// A server whose disk is behind stops reading its link, and one whose loop
	// was away has read nothing. Neither is the leader's doing.
	if f.diskIsBehind() {
		f.linkHeard = f.Now
	}
	deadline := f.linkHeard + ordering.Instant(f.SyncLimit)
	if f.heartbeatLink != 0 && f.heartbeatStamp != 0 {
		onLink := f.linkHeard + ordering.Instant(max(f.InitLimit, f.SyncLimit))
		deadline = min(onLink, f.heard+ordering.Instant(f.SyncLimit))
	}
	return max(deadline, f.listeningSince+ordering.Instant(graceHeartbeats*f.Heartbeat))
}
