package leadership

import (
	"zklab/internal/membership"
)

// HandOff ends the epoch, and names a voter to lead the next, or Nobody.
//
// Invariant: a hand-off skips the election, but never the promises. The successor wins its epoch
// as any candidate does, so a hand-off that is lost or late costs only time.
//
// Example: in epoch 1, leader A removes itself from {A, B, C, D}, and names B.
//
//	A     sends its last proposals, and then the hand-off, on each link
//	B     promises epoch 2 to itself, and waits for links
//	C, D  promise epoch 2 to B, dial it, and say hello once that is durable
//	B     has promises from a quorum of {B, C, D}, and opens epoch 2
//
// The hand-off follows every proposal on its link, so all who get it have the same history, and
// their promises count. But if C and D get the proposals and miss the hand-off, they can elect one
// of themselves for epoch 2. If B then led without promises, that epoch would have two leaders.
// zab/testdata/handoff.txt has more cases.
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

// succeed carries out a hand-off, on the leader and on each learner.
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
