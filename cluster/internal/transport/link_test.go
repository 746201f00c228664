package transport

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/internal/client"
	"zklab/internal/client/fake"
	"zklab/internal/testensemble"
)

// overBoth runs a test between two peers, over TCP and over TLS.
func overBoth(t *testing.T, test func(t *testing.T, a, b *peer)) {
	t.Run("plain", func(t *testing.T) { test(t, open(t), open(t)) })
	t.Run("TLS", func(t *testing.T) {
		accept, file := fake.MutualTLS(t)
		var e client.Ensemble
		err := e.UseTLS(client.TLSFiles{CA: file, Cert: file})
		dial := e.TLS
		if err != nil {
			t.Fatal(err)
		}
		secure := func(o *Options) { o.AcceptTLS, o.DialTLS = accept, dial }
		test(t, open(t, secure), open(t, secure))
	})
}

func TestLinkKeepsOrderBothWays(t *testing.T) {
	overBoth(t, func(_ *testing.T, a, b *peer) {
		near, far := a.linkTo(b, b.Self.Quorum)
		const count = 2000
		body := func(i int) string { return strings.Repeat("b", i%5*i) }
		var head []byte // Send copies it, so it may be used again.
		for i := range count {
			head = fmt.Append(head[:0], i)
			a.Send(near, head, []byte(body(i)))
			b.Send(far, head, nil)
		}
		for i := range count {
			b.expect(fmt.Sprint(i) + body(i))
			a.expect(fmt.Sprint(i))
		}
	})
}

func TestSnapshotKeepsItsPlaceAmongMessages(t *testing.T) {
	overBoth(t, func(t *testing.T, a, b *peer) {
		link := a.Dial(b.Self.Quorum)
		first, second := &snapshot{chunks: []string{"2", "3"}}, &snapshot{chunks: []string{"5"}}
		a.Send(link, []byte("1"), nil)
		a.Stream(link, first)
		a.Send(link, []byte("4"), nil)
		a.Stream(link, second)
		a.Send(link, []byte("6"), nil)
		a.Close(link)
		for i := range 5 {
			b.expect(fmt.Sprint(i + 1))
		}
		b.expectEnd(b.expect("6").link)
		a.expectEnd(link)
		first.expectClosedOnce(t)
		second.expectClosedOnce(t)
	})
}

func TestCloseDeliversWhatIsQueued(t *testing.T) {
	overBoth(t, func(_ *testing.T, a, b *peer) {
		near, far := a.linkTo(b, b.Self.Quorum)
		// Input that the closing end has not read must not reset the connection.
		const unread, queued = 64, 256
		body := strings.Repeat("x", 32<<10)
		for range unread {
			b.Send(far, nil, []byte(body[:1<<10]))
		}
		for range queued {
			a.Send(near, nil, []byte(body))
		}
		a.Close(near)
		a.Send(near, []byte("too late"), nil)
		for range queued {
			b.expect(body)
		}
		b.expectEnd(far)
		for range unread {
			a.expect(body[:1<<10])
		}
		a.expectEnd(near)
	})
}

func TestClosedLinkDeliversASnapshotThatOutlastsItsLinger(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits out the linger")
	}
	a, b := open(t), open(t)
	// This is far more than the kernel buffers for a peer that does not read.
	const chunks = 64
	link, chunk := a.Dial(b.Self.Quorum), strings.Repeat("s", 1<<20)
	a.Stream(link, &snapshot{chunks: slices.Repeat([]string{chunk}, chunks)})
	a.Close(link)
	lingered := time.After(limit.LinkLinger + time.Second)
	// The tests that follow run during the wait.
	t.Parallel()
	<-lingered
	for range chunks {
		b.expect(chunk)
	}
}

func TestLaggardIsDroppedAndOthersAreNot(t *testing.T) {
	const limit = 1 << 20
	a, laggard, prompt := open(t, func(o *Options) { o.QueueBytesMax = limit }), open(t), open(t)
	slow, _ := a.linkTo(laggard, laggard.Self.Quorum)
	fast, _ := a.linkTo(prompt, prompt.Self.Quorum)
	body := make([]byte, limit/8)
	// This is far more than the kernel buffers for a peer that does not read.
	for range 32 * limit / len(body) {
		a.Send(slow, nil, body)
		a.Send(fast, nil, body)
		prompt.expect(string(body))
	}
	a.expectEnd(slow)
	late := &snapshot{}
	a.Stream(slow, late)
	late.expectClosedOnce(t)
}

func TestMoreMayQueueBehindASnapshot(t *testing.T) {
	const limit = 1 << 20
	a, b := open(t, func(o *Options) { o.QueueBytesMax = limit }), open(t)
	link, chunk := a.Dial(b.Self.Quorum), strings.Repeat("s", limit)
	a.Stream(link, &snapshot{chunks: slices.Repeat([]string{chunk}, 8)})
	for range 8 {
		b.expect(chunk)
	}
	body := []byte(chunk)
	for range 16 {
		a.Send(link, nil, body)
	}
	for range 16 {
		b.expect(chunk)
	}
}

func TestOversizedMessageEndsTheLink(t *testing.T) {
	const limit = 100
	a, b := open(t), open(t, func(o *Options) { o.MessageBytesMax = limit })
	near, far := a.linkTo(b, b.Self.Quorum)
	a.Send(near, nil, make([]byte, limit))
	a.Send(near, nil, make([]byte, limit+1))
	b.expect(string(make([]byte, limit)))
	b.expectEnd(far)
	a.expectEnd(near)
}

func TestFailedDialEndsTheLinkAndItsSnapshot(t *testing.T) {
	a := open(t)
	nobody, _, _ := testensemble.Addresses(t)
	link, state := a.Dial(nobody), &snapshot{}
	a.Stream(link, state)
	a.expectEnd(link)
	state.expectClosedOnce(t)
}

func TestOnlyALinkThatNeverSpokeTimesOut(t *testing.T) {
	a, b := open(t), open(t, func(o *Options) { o.SilenceMax = 500 * time.Millisecond })
	spoke, far := a.linkTo(b, b.Self.Quorum)
	mute := a.Dial(b.Self.Quorum)
	a.expectEnd(mute)
	if e := b.next(); !e.closed || e.link == far {
		t.Fatalf("got %+v, want the end of the mute link", e)
	}
	a.Send(spoke, []byte("still here"), nil)
	b.expect("still here")
}
