package leadership

import (
	"slices"
	"testing"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
)

// newFollower returns server 1, which has greeted its leader, server 3.
func newFollower(t *testing.T) (*Node, *fake) {
	n, f := newNode()
	n.follow(member(3), 1)
	roleOf[*Follower](t, n).Greet()
	return n, f
}

func receiveHandOff(n *Node, successor membership.Member) {
	receive(n, dialledLink, Message{Kind: kindHandOff, Body: appendMember(nil, successor)})
}

func TestWhomALookingServerFollows(t *testing.T) {
	next, same := history.Promise{Epoch: 2, Leader: 2}, history.Promise{Epoch: 1, Leader: 2}
	for name, c := range map[string]struct {
		heard   notification
		follows bool
	}{
		"a candidate":            {notification{state: stateCandidate, promise: next, last: 10}, true},
		"one with a shorter log": {notification{state: stateCandidate, promise: next, last: 9}, false},
		"a rival for its epoch":  {notification{state: stateCandidate, promise: same, last: 10}, false},
		"that rival, having won": {notification{state: stateLeading, promise: same, last: 9}, true},
		"an earlier leader":      {notification{state: stateLeading, last: 10}, false},
		"a foreign leader":       {notification{state: stateLeading, promise: next, ensemble: 2}, false},
	} {
		t.Run(name, func(t *testing.T) {
			n, _ := newNode()
			c.heard.from = member(2)
			n.Notification(c.heard.append(nil), "h")
			if _, follows := n.Role().(*Follower); follows != c.follows {
				t.Errorf("follows is %v, want %v", follows, c.follows)
			}
		})
	}
}

func TestFollowerGreetsOnceAndOnlyWithADurablePromise(t *testing.T) {
	n, f := newNode()
	n.follow(member(2), 2)
	follower := roleOf[*Follower](t, n)
	follower.Greet()
	if len(f.sent) > 0 {
		t.Fatal("it greeted while its promise was being written")
	}
	f.writing = false
	follower.Greet()
	follower.Greet()
	if len(f.sent) != 1 || helloOf(f.sent[0]).promise != (history.Promise{Epoch: 2, Leader: 2}) {
		t.Fatalf("it sent %v, want one hello with its promise", f.sent)
	}
}

func TestFollowerGivesUpASilentLeaderAtSyncLimit(t *testing.T) {
	n, _ := newFollower(t)
	follower := roleOf[*Follower](t, n)
	for now := ordering.Instant(0); now <= ordering.Instant(n.SyncLimit); now += ordering.Instant(n.Heartbeat) {
		roleOf[*Follower](t, n)
		n.Advance(now)
		follower.Tick()
	}
	roleOf[*Election](t, n)
}

func TestHandOffToAnotherIsAPromiseToIt(t *testing.T) {
	n, f := newFollower(t)
	receiveHandOff(n, member(2))
	roleOf[*Follower](t, n)
	if want := (history.Promise{Epoch: 2, Leader: 2}); n.Promise != want || !f.writing {
		t.Errorf("its promise is %v, want %v on its way to disk", n.Promise, want)
	}
	if !slices.Contains(f.dialled, member(2).Quorum) {
		t.Errorf("it dialled %v, and not the successor", f.dialled)
	}
}

func TestHandOffToNobodyStartsAnElection(t *testing.T) {
	n, _ := newFollower(t)
	receiveHandOff(n, membership.Member{ID: membership.Nobody})
	if lost := roleOf[*Election](t, n).lost; lost != 3 {
		t.Errorf("the leader that it does not wait for is %d, want 3", lost)
	}
}

func TestSuccessorStillNeedsPromises(t *testing.T) {
	n, f := newFollower(t)
	receiveHandOff(n, member(1))
	f.writing = false
	l := roleOf[*Leader](t, n)
	l.CountPromises()
	if l.Won() {
		t.Fatal("it won on the hand-off alone")
	}
	receiveHellos(n, helloFrom(2))
	l.CountPromises()
	if !l.Won() {
		t.Fatal("it did not win with a quorum")
	}
}

func TestSuccessorKeepsAHelloThatComesBeforeTheHandOff(t *testing.T) {
	n, f := newFollower(t)
	receiveHellos(n, helloFrom(2))
	receiveHandOff(n, member(1))
	if roleOf[*Leader](t, n).Learner(2) == nil || slices.Contains(f.closed, 2) {
		t.Error("it lost the link of the server that heard first")
	}
}
