package leadership

import (
	"slices"
	"testing"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

func TestWhichPromisesWinAnEpoch(t *testing.T) {
	two, three, four := helloFrom(2), helloFrom(3), helloFrom(4)
	twoWith := func(change func(*Hello)) *Hello {
		h := helloFrom(2)
		change(h)
		return h
	}
	blank := twoWith(func(h *Hello) { h.offer = supportBlank })
	blankToo := *blank
	blankToo.ID = 3
	for name, c := range map[string]struct {
		pending *membership.Config
		hellos  []*Hello
		wins    bool
	}{
		"its own alone":          {},
		"a quorum":               {hellos: []*Hello{two}, wins: true},
		"one without a vote":     {hellos: []*Hello{four}},
		"a shorter history":      {hellos: []*Hello{twoWith(func(h *Hello) { h.Last-- })}, wins: true},
		"a longer history":       {hellos: []*Hello{twoWith(func(h *Hello) { h.Last++ })}},
		"one made to a rival":    {hellos: []*Hello{twoWith(func(h *Hello) { h.promise.Leader = 3 })}},
		"another ensemble's":     {hellos: []*Hello{twoWith(func(h *Hello) { h.ensemble = 2 })}},
		"a blank server":         {hellos: []*Hello{blank}},
		"every voter, all blank": {hellos: []*Hello{blank, &blankToo}, wins: true},
		"the old quorum alone":   {pending: voters(1, 4, 5), hellos: []*Hello{two, three}},
		"the new quorum alone":   {pending: voters(1, 4, 5), hellos: []*Hello{four}},
		"both quorums":           {pending: voters(1, 4, 5), hellos: []*Hello{two, four}, wins: true},
	} {
		t.Run(name, func(t *testing.T) {
			n, f := newNode()
			f.pending = c.pending
			l := n.stand(2)
			f.writing = false
			receiveHellos(n, c.hellos...)
			l.CountPromises()
			if l.Won() != c.wins {
				t.Errorf("won is %v, want %v", l.Won(), c.wins)
			}
		})
	}
}

func TestCandidateWaitsForItsOwnPromiseToBeDurable(t *testing.T) {
	n, f := newNode()
	l := n.stand(2)
	receiveHellos(n, helloFrom(2), helloFrom(3))
	l.CountPromises()
	if l.Won() {
		t.Fatal("it won while its promise was being written")
	}
	f.writing = false
	l.CountPromises()
	if !l.Won() {
		t.Fatal("it did not win once its promise was durable")
	}
}

func TestAckedByIsHowFarAQuorumHasCome(t *testing.T) {
	n, _ := newNode()
	l := n.stand(2)
	receiveHellos(n, helloFrom(2), helloFrom(3), helloFrom(4))
	l.Learner(2).Acked, l.Learner(3).Acked, l.Learner(4).Acked = 5, 7, 9
	for _, c := range []struct {
		config    *membership.Config
		own, want wire.Zxid
	}{
		{voters(1, 2, 3), 10, 7},
		{voters(1, 2, 3), 0, 5},
		{voters(2, 3, 4), 10, 7},
		{voters(1, 5, 6), 10, 0},
	} {
		if got := l.AckedBy(c.config, c.own); got != c.want {
			t.Errorf("%v, with its own disk at %d: got %d, want %d", c.config.Voters(), c.own, got, c.want)
		}
	}
}

// The learner will submit them again, so they would otherwise apply twice.
func TestRequestsOfALostLearnerLeaveTheQueue(t *testing.T) {
	n, _ := newNode()
	l := n.stand(2)
	receiveHellos(n, helloFrom(2), helloFrom(3))
	l.Learner(2).SyncPoint, l.Learner(3).SyncPoint = 10, 10
	receive(n, 2, Message{Kind: kindForward, Body: wire.AppendString(nil, "lost")})
	receive(n, 3, Message{Kind: kindForward, Body: wire.AppendString(nil, "forwarded")})
	n.Submit([]byte("own"))
	l.QueueSubmitted()
	n.LinkClosed(2)

	var got []string
	for request, ok := l.Queue.Peek(); ok; request, ok = l.Queue.Peek() {
		got = append(got, string(request))
		l.Queue.Pop()
	}
	if want := []string{"forwarded", "own"}; !slices.Equal(got, want) {
		t.Errorf("the queue has %q, want %q", got, want)
	}
}
