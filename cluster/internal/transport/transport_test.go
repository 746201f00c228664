package transport

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/internal/membership"
	"zklab/internal/testensemble"
)

func expectHangUp(t *testing.T, conn net.Conn) {
	t.Helper()
	if err := conn.SetDeadline(time.Now().Add(testensemble.Patience)); err != nil {
		t.Fatal(err)
	}
	if n, err := io.Copy(io.Discard, conn); n > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("read %d bytes and %v, want a closed connection", n, err)
	}
}

func listen(t *testing.T, address membership.Address) net.Listener {
	t.Helper()
	socket, err := net.Listen("tcp", address.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return socket
}

// notifyUntilHeard repeats a notification, as an election does, since one may be lost.
func notifyUntilHeard(from, to *peer, at membership.Address) {
	from.t.Helper()
	testensemble.Eventually(from.t, "a notification arrives", func() bool {
		from.Notify(at, []byte("again"))
		select {
		case e := <-to.events:
			return e.text == "again"
		default:
			return false
		}
	})
}

func TestGarbageReachesNoReceiver(t *testing.T) {
	a, b := open(t), open(t)
	const message = "\x00\x00\x00\x01x"
	for text, to := range map[string]membership.Address{
		"GET / HTTP/1.1\r\n\r\n":                          b.Self.Quorum,
		"zklab/2 link\n\n\n\n" + message:                  b.Self.Quorum,
		string(notificationPreamble) + message:            b.Self.Quorum,
		string(linkPreamble) + message:                    b.Self.Election,
		string(notificationPreamble) + "\xff\xff\xff\xff": b.Self.Election,
		string(notificationPreamble) + "\x00\x01\x00\x00": b.Self.Election,
	} {
		expectHangUp(t, dial(t, to, text))
	}
	dial(t, b.Self.Quorum, string(linkPreamble)+"\x00\x00\x00\x09cut").Close()
	if e := b.next(); !e.closed {
		t.Fatalf("got %+v from half a message", e)
	}
	a.linkTo(b, b.Self.Quorum)
}

func TestNotificationsFindAPeerThatRestarts(t *testing.T) {
	a, b := open(t), open(t)
	a.Notify(b.Self.Election, []byte("first"))
	if e := b.expect("first"); e.host != a.Self.Election.Host {
		t.Fatalf("the notification came from %q", e.host)
	}
	b.Shutdown()
	// Notify never blocks, however many notifications go undelivered.
	for range 10 * limit.NotificationsQueued {
		a.Notify(b.Self.Election, []byte("unheard"))
	}
	notifyUntilHeard(a, open(t, func(o *Options) { o.Self = b.Self }), b.Self.Election)
}

func TestMoveKeepsLinksAndFreesThePorts(t *testing.T) {
	a, b := open(t), open(t)
	link, _ := a.linkTo(b, b.Self.Quorum)
	var moved membership.Member
	moved.Quorum, moved.Election, _ = testensemble.Addresses(t)
	b.Move(moved)
	b.Move(moved)
	listen(t, b.Self.Quorum)
	listen(t, b.Self.Election)
	a.Send(link, []byte("old link"), nil)
	b.expect("old link")
	a.linkTo(b, moved.Quorum)
	a.Notify(moved.Election, []byte("notification"))
	b.expect("notification")
}

func TestMoveToABusyPortWaitsForIt(t *testing.T) {
	a, b := open(t), open(t)
	moved := b.Self
	moved.Quorum, moved.Election, _ = testensemble.Addresses(t)
	// The quorum port is never free, so Shutdown has a retry to end.
	listen(t, moved.Quorum)
	squatter := listen(t, moved.Election)
	b.Move(moved)
	squatter.Close()
	notifyUntilHeard(a, b, moved.Election)
}

func TestOpenOnABusyPortHoldsNoOther(t *testing.T) {
	options := open(t).Options
	options.Self.Quorum, _, _ = testensemble.Addresses(t)
	if _, err := Open(options, nil); err == nil || !strings.Contains(err.Error(), "election port") {
		t.Fatalf("got %v, want an error that names the election port", err)
	}
	listen(t, options.Self.Quorum)
}

func TestShutdownEndsConnectionsInEveryState(t *testing.T) {
	a, b := open(t), open(t)
	silent, notifying := dial(t, b.Self.Quorum, ""), dial(t, b.Self.Election, string(notificationPreamble))
	near, far := a.linkTo(b, b.Self.Quorum)
	done := make(chan struct{})
	go func() {
		defer close(done)
		b.Shutdown()
	}()
	b.expectEnd(far)
	a.expectEnd(near)
	expectHangUp(t, silent)
	expectHangUp(t, notifying)
	<-done
}
