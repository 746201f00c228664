package zab

import (
	"fmt"
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// followerPhase is how far a follower has come with its leader.
type followerPhase uint8

const (
	// phasePromising waits for the disk, so that the hello tells the durable truth.
	phasePromising followerPhase = iota
	// phaseGreeted waits to hear where its history parts from the leader's.
	phaseGreeted
	// phaseMatched holds a prefix of the leader's history, and extends it.
	phaseMatched
)

// follower is the role of every learner: voter, observer or non-voting follower.
type follower struct {
	*Node
	leader membership.Member
	link   ordering.Link
	phase  followerPhase
	heard  ordering.Instant
	// syncPoint is 0 until the leader names it.
	syncPoint wire.Zxid
	acked     wire.Zxid
	// early holds the hellos of servers that heard of a hand-off to this one before it did.
	early []earlyHello
}

type earlyHello struct {
	link  ordering.Link
	hello *hello
}

func (n *Node) follow(leader membership.Member, epoch wire.Epoch) {
	n.Logger.Info("following", "leader", leader.ID, "epoch", epoch)
	f := &follower{Node: n, leader: leader, heard: n.now}
	n.become(f)
	f.link = n.env.Network.Dial(leader.Quorum)
	if epoch > n.promise.Epoch {
		n.makePromise(history.Promise{Epoch: epoch, Leader: leader.ID})
	}
}

func (f *follower) describe(m *notice) { m.stance, m.leader = stanceFollowing, f.leader }

func (f *follower) leave() {
	f.restoring = nil
	f.env.Network.Close(f.link)
	for _, early := range f.early {
		f.env.Network.Close(early.link)
	}
}

func (f *follower) giveUp(reason string) {
	served := f.serving
	e := f.look(reason)
	if e.lost = f.leader.ID; !served {
		e.shunned = f.leader.ID
	}
}

func (f *follower) linkClosed(link ordering.Link) {
	if link == f.link {
		f.giveUp("the link to the leader closed")
	}
	f.early = slices.DeleteFunc(f.early, func(e earlyHello) bool { return e.link == link })
}

func (f *follower) noticed(p *peer) {
	if p.stance == stanceLeading && p.promise.Epoch > f.promise.Epoch {
		f.follow(p.from, p.promise.Epoch)
	}
}

func (f *follower) tick() ordering.Instant {
	deadline := f.heard + ordering.Instant(f.SyncLimit)
	if f.now >= deadline {
		f.giveUp("the leader was silent for syncLimit")
	}
	return deadline
}

func (f *follower) receive(link ordering.Link, m message) {
	switch {
	case link == f.link:
		f.heard = f.now
		if err := f.obey(m); err != nil {
			f.giveUp(err.Error())
		}
	case m.kind == kindHello && m.hello.promise.Epoch > f.promise.Epoch && len(f.early) < membership.MembersMax:
		f.early = append(f.early, earlyHello{link, m.hello})
	default:
		f.env.Network.Close(link)
	}
}

func (f *follower) obey(m message) error {
	switch f.phase {
	case phaseGreeted:
		return f.match(m)
	case phaseMatched:
		return f.extend(m)
	}
	return outOfTurn(m)
}

func outOfTurn(m message) error {
	return fmt.Errorf("the leader sent a message of kind %d out of turn", m.kind)
}

// match makes the history a prefix of the leader's.
func (f *follower) match(m message) error {
	switch m.kind {
	case kindHeartbeat:
		f.echo(m.beat)
	case kindChunk:
		return f.LoadChunk(m.body)
	case kindInstall:
		f.Logger.Info("installing the leader's snapshot", "zxid", m.zxid.String())
		f.phase = phaseMatched
		return f.install(m.zxid)
	case kindTruncate:
		f.phase = phaseMatched
		if err := f.log.truncate(m.zxid); err != nil {
			f.fail(err)
		}
	default:
		return outOfTurn(m)
	}
	return nil
}

func (f *follower) extend(m message) error {
	switch m.kind {
	case kindPropose:
		// Committing first puts the newer mark in this batch's write.
		f.log.commit(m.zxid)
		if !m.batch.Empty() {
			if err := f.log.append(m.batch); err != nil {
				return err
			}
			f.log.commit(m.zxid)
		}
	case kindSyncPoint:
		f.syncPoint = m.zxid
	case kindHeartbeat:
		f.contact = max(f.contact, m.beat.echo-ordering.Instant(m.beat.age))
		f.echo(m.beat)
	case kindHandOff:
		early := f.early
		f.early = nil
		f.succeed(f.leader.ID, m.successor)
		for _, e := range early {
			f.role.receive(e.link, message{kind: kindHello, hello: e.hello})
		}
	default:
		return outOfTurn(m)
	}
	return nil
}

func (f *follower) echo(leaders beat) {
	f.send(f.link, message{kind: kindEcho, beat: beat{stamp: f.now, echo: leaders.stamp}, body: f.env.Machine.Activity(nil)})
}

func (f *follower) flush() {
	if f.phase == phasePromising && f.log.idle() {
		f.phase = phaseGreeted
		f.send(f.link, message{kind: kindHello, hello: &hello{
			id: f.Self.ID, ensemble: f.log.appliedView.ensemble, promise: f.promise, abstains: f.abstains(),
			ends: f.log.epochEnds(f.log.committed), leaderHost: f.leader.Quorum.Host, stamp: f.now,
		}})
	}
	if f.phase == phaseMatched && f.log.durable > f.acked && f.acknowledges() {
		f.acked = f.log.durable
		f.send(f.link, message{kind: kindAck, zxid: f.acked})
	}
	f.takeSubmitted(func(requests []byte) { f.send(f.link, message{kind: kindForward, body: requests}) })
	f.apply()
	if f.syncPoint != 0 {
		f.serveFrom(f.syncPoint, f.leader.ID)
	}
}

// acknowledges spares the leader an observer's acks, once they have shown it
// synced. A voter that was just made an observer is still needed, for the
// entries before the activation.
func (f *follower) acknowledges() bool {
	id := f.Self.ID
	return !f.serving || f.acked < f.syncPoint || len(f.log.views) > 0 || !f.active().IsObserver(id) || !f.latest().IsObserver(id)
}
