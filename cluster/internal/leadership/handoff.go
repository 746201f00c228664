package leadership

import (
	"zklab/internal/membership"
)

// HandOff ends the epoch, and names a voter to lead the next, or Nobody.
//
// Invariant: a hand-off skips the election, but never the promises. The successor wins its epoch
// as any candidate does, so a hand-off that is lost or late costs only time.
//
// Example: in epoch 1, leader A removes itself from {A, B, C}, and names B.
//
//	A  sends its last proposals, and then the hand-off, on each link
//	B  promises epoch 2 to itself, and waits for links
//	C  promises epoch 2 to B, dials it, and says hello once that is durable
//	B  has promises from a quorum of {B, C}, and opens epoch 2
//
// The hand-off follows every proposal on its link, so B and C have the same history, and C's
// promise counts. Had C missed the message, it could be standing for epoch 2 itself. Were B to
// lead on A's say alone, that epoch could have two leaders. zab/testdata/handoff.txt plays this.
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
