package leadership

import (
	"zklab/internal/membership"
)

// HandOff ends the epoch, and names a voter to lead the next, or Nobody. The message follows every
// proposal on each link, so all who get it have the same history, and none is ahead of the successor.
func (l *Leader) HandOff(id membership.ID) {
	successor, named := l.Active().Member(id)
	if !named || l.Reconfig.Election && id != l.Self.ID {
		successor = membership.Member{ID: membership.Nobody}
	}
	for _, learner := range l.Learners {
		l.Send(learner.Link, Message{Kind: kindHandOff, Body: appendMember(nil, successor)})
	}
	l.succeed(l.Self.ID, successor)
}

// succeed carries out a hand-off. The successor skips the election and need
// not ask for promises, since each server makes its own on hearing the name.
// It still has to collect them: a server that missed the message may be
// standing for the same epoch.
func (n *Node) succeed(departed membership.ID, successor membership.Member) {
	// What the old leader committed is answered now, whoever leads next.
	n.protocol.Apply()
	n.announce()
	switch successor.ID {
	case membership.Nobody:
		n.look("the leader stepped down").lost = departed
	case n.Self.ID:
		n.peers.fresh = nil
		n.stand(n.Promise.Epoch + 1).designated = true
	default:
		n.follow(successor, n.Promise.Epoch+1)
	}
}
