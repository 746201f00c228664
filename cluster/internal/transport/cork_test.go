package transport

import (
	"fmt"
	"testing"
)

// The receiver takes nothing at first, so direct writes come to find the socket full, one of them partway.
func TestCorkedMessagesStayInOrderThroughAFullSocket(t *testing.T) {
	const rounds = 4000
	a, b := open(t), open(t)
	link, _ := a.linkTo(b, b.Self.Quorum)
	body := func(round int) string { return fmt.Sprintf("%05000d", round) }
	for round := range rounds {
		a.Cork()
		a.Send(link, []byte("head"), nil)
		a.Send(link, nil, []byte(body(round)))
		a.Uncork()
	}
	a.Cork()
	a.Send(link, []byte("before"), nil)
	a.Stream(link, &snapshot{chunks: []string{"chunk"}})
	a.Send(link, []byte("after"), nil)
	a.Close(link)
	a.Uncork()
	for round := range rounds {
		b.expect("head")
		b.expect(body(round))
	}
	for _, text := range []string{"before", "chunk", "after"} {
		b.expect(text)
	}
}

// waitingSnapshot closes as the tree's does, once the loop has finished its round.
type waitingSnapshot struct {
	snapshot
	closing, roundOver chan struct{}
}

func (s *waitingSnapshot) Close() {
	close(s.closing)
	<-s.roundOver
}

func TestRoundMayUseALinkThatIsClosingItsSnapshot(t *testing.T) {
	a := open(t)
	l := a.newLink()
	state := &waitingSnapshot{closing: make(chan struct{}), roundOver: make(chan struct{})}
	a.Stream(l.id, state)
	go l.end()
	<-state.closing
	if l.mu.TryLock() {
		l.mu.Unlock()
	} else {
		t.Error("the link is locked while it waits for the loop")
	}
	close(state.roundOver)
	a.expectEnd(l.id)
}
