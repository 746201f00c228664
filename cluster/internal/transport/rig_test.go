package transport

import (
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"go.uber.org/goleak"

	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/testensemble"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// event is a message, a notification, or the end of a link.
type event struct {
	link       ordering.Link
	text, host string
	closed     bool
}

// peer is a Network whose Receiver blocks until the test takes each event.
type peer struct {
	*Network
	t      *testing.T
	events chan event
}

func open(t *testing.T, adjust ...func(*Options)) *peer {
	t.Helper()
	options := Options{MessageBytesMax: 1 << 20, QueueBytesMax: 64 << 20, SilenceMax: time.Hour, Logger: hclog.NewNullLogger()}
	options.Self.Quorum, options.Self.Election, _ = testensemble.Addresses(t)
	for _, f := range adjust {
		f(&options)
	}
	p := &peer{t: t, events: make(chan event)}
	var err error
	if p.Network, err = Open(options, p); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Shutdown)
	return p
}

func (p *peer) Receive(link ordering.Link, message []byte, _ bool) {
	p.post(event{link: link, text: string(message)})
}
func (p *peer) LinkClosed(link ordering.Link) { p.post(event{link: link, closed: true}) }
func (p *peer) Notification(message []byte, host string) {
	p.post(event{text: string(message), host: host})
}

func (p *peer) post(e event) {
	select {
	case p.events <- e:
	case <-p.t.Context().Done():
	}
}

func (p *peer) next() (e event) {
	p.t.Helper()
	select {
	case e = <-p.events:
	case <-time.After(testensemble.Patience):
		p.t.Fatal("nothing arrived")
	}
	return e
}

func (p *peer) expect(text string) event {
	p.t.Helper()
	e := p.next()
	if e.closed || e.text != text {
		p.t.Fatalf("got %.40q (closed: %v), want %.40q", e.text, e.closed, text)
	}
	return e
}

func (p *peer) expectEnd(link ordering.Link) {
	p.t.Helper()
	if e := p.next(); !e.closed || e.link != link {
		p.t.Fatalf("got %.40q on link %d (closed: %v), want the end of link %d", e.text, e.link, e.closed, link)
	}
}

// linkTo opens a link, and returns the name that each end has for it.
func (p *peer) linkTo(other *peer, at membership.Address) (near, far ordering.Link) {
	p.t.Helper()
	near = p.Dial(at)
	p.Send(near, []byte("hello"), nil)
	return near, other.expect("hello").link
}

func dial(t *testing.T, to membership.Address, text string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", to.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if _, err := conn.Write([]byte(text)); err != nil {
		t.Fatal(err)
	}
	return conn
}

type snapshot struct {
	chunks []string
	closes atomic.Int32
}

func (s *snapshot) Next(dst []byte) (_ []byte, more bool) {
	dst, s.chunks = append(dst, s.chunks[0]...), s.chunks[1:]
	return dst, len(s.chunks) > 0
}

func (s *snapshot) Close() { s.closes.Add(1) }

func (s *snapshot) expectClosedOnce(t *testing.T) {
	t.Helper()
	if n := s.closes.Load(); n != 1 {
		t.Fatalf("the snapshot was closed %d times", n)
	}
}
