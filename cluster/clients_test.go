package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"

	"zklab/internal/client"
	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

var openACL = zk.WorldACL(zk.PermAll)

// session is a go-zookeeper client that goes only where its test sends it.
type session struct {
	*zk.Conn
	t *testing.T
	// target is nil while the client is cut off.
	target atomic.Pointer[string]
	socket atomic.Pointer[net.Conn]
	// connections counts the times that a server has granted or resumed the session.
	connections atomic.Int32
	expired     atomic.Bool
}

// eager is a zk.HostProvider that spares the client its second of sleep between attempts.
type eager struct{ ctx context.Context }

func (eager) Init([]string) error { return nil }
func (eager) Len() int            { return 1 }
func (eager) Connected()          {}

// Next ends a round only with the test, since that is when the client looks whether it is closed.
func (e eager) Next() (string, bool) { return "target", e.ctx.Err() != nil }

func connect(t *testing.T, to *rig.Server) *session { return connectFor(t, to, rig.Patience) }

func connectFor(t *testing.T, to *rig.Server, timeout time.Duration) *session {
	t.Helper()
	// The client's calls have no timeout of their own.
	ctx, cancel := context.WithTimeout(t.Context(), 4*rig.Patience)
	t.Cleanup(cancel)
	s := &session{t: t}
	s.target.Store(new(to.Addr()))
	var err error
	s.Conn, _, err = zk.Connect([]string{to.Addr()}, timeout, zk.WithHostProvider(eager{ctx}), zk.WithDialer(s.dial),
		zk.WithLogger(log.New(io.Discard, "", 0)), zk.WithEventCallback(s.observe))
	must(t, err)
	context.AfterFunc(ctx, s.Close)
	rig.Eventually(t, fmt.Sprint("a session opens on server ", to.ID), func() bool { return s.connections.Load() > 0 })
	return s
}

func (s *session) dial(network, _ string, timeout time.Duration) (net.Conn, error) {
	if s.socket.Load() != nil {
		time.Sleep(10 * time.Millisecond)
	}
	var conn net.Conn
	err := net.ErrClosed
	if target := s.target.Load(); target != nil {
		conn, err = net.DialTimeout(network, *target, timeout)
	}
	s.socket.Store(&conn)
	return conn, err
}

func (s *session) observe(event zk.Event) {
	switch event.State {
	case zk.StateHasSession:
		s.connections.Add(1)
	case zk.StateExpired:
		s.expired.Store(true)
	}
}

// cut breaks the connection, and keeps the client away until moveTo.
func (s *session) cut() {
	s.target.Store(nil)
	(*s.socket.Load()).Close()
}

func (s *session) moveTo(to *rig.Server) {
	s.t.Helper()
	before := s.connections.Load()
	s.target.Store(new(to.Addr()))
	rig.Eventually(s.t, "the client is back", func() bool { return s.connections.Load() > before })
}

func (s *session) create(path string, flags int32) string {
	s.t.Helper()
	created, err := s.Create(path, []byte(path), flags, openACL)
	must(s.t, err)
	return created
}

func (s *session) set(path, data string) {
	s.t.Helper()
	_, err := s.Set(path, []byte(data), wire.AnyVersion)
	must(s.t, err)
}

// get reads the latest state.
func (s *session) get(path string) (string, *zk.Stat) {
	s.t.Helper()
	_, err := s.Sync(path)
	must(s.t, err)
	data, stat, err := s.Get(path)
	must(s.t, err)
	return string(data), stat
}

// has reads the latest state.
func (s *session) has(path string) bool {
	s.t.Helper()
	_, err := s.Sync("/")
	must(s.t, err)
	found, _, err := s.Exists(path)
	must(s.t, err)
	return found
}

func (s *session) config() membership.Config {
	s.t.Helper()
	text, _ := s.get(wire.ConfigPath)
	config, err := membership.Parse(text)
	must(s.t, err)
	return config
}

// stayed checks that the client can write, and has never had to reconnect.
func (s *session) stayed() {
	s.t.Helper()
	s.create("/stayed", zk.FlagSequence)
	equal(s.t, "the client's connections", s.connections.Load(), 1)
}

// works checks that each server takes a write, which the next one then has.
func works(t *testing.T, servers ...*rig.Server) (configs []membership.Config) {
	t.Helper()
	last := "/"
	for _, server := range servers {
		s := connect(t, server)
		equal(t, fmt.Sprintf("server %d has %s", server.ID, last), s.has(last), true)
		last = s.create("/works", zk.FlagSequence)
		configs = append(configs, s.config())
		s.Close()
	}
	return configs
}

// agree checks that the running servers work, and have one configuration with just these members.
func agree(t *testing.T, e *rig.Ensemble, members ...*rig.Server) membership.Config {
	t.Helper()
	want, err := membership.Parse(lines(members...))
	must(t, err)
	configs := works(t, e.Running()...)
	for _, config := range configs {
		if !slices.Equal(config.Members, want.Members) || config.String() != configs[0].String() {
			t.Fatalf("the servers %s have %q, want the members %v", ids(e.Running()...), configs, want.Members)
		}
	}
	return configs[0]
}

// socket is a session on one connection, for what go-zookeeper hides or cannot do.
type socket struct {
	net.Conn
	session client.Session
	replies *wire.FrameReader
}

func attach(t *testing.T, to client.Ensemble, s client.Session) *socket {
	t.Helper()
	conn, err := to.Attach(t.Context(), to.Servers[0], &s, nil)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(2*rig.Patience)))
	return &socket{conn, s, wire.NewFrameReader(conn, client.ReplyBytesMax)}
}

func frame(xid wire.Xid, op wire.Op, body []byte) []byte {
	return wire.AppendBuffer(nil, append(wire.RequestHeader{Xid: xid, Op: op}.Append(nil), body...))
}

func setData(path string, data []byte, version int32) []byte {
	return frame(wire.Xid(version+2), wire.OpSetData, wire.AppendInt32(wire.AppendBuffer(wire.AppendString(nil, path), data), version))
}

// awaitHangUp fails if the server sends anything before it closes the connection.
func (s *socket) awaitHangUp(t *testing.T) {
	t.Helper()
	reply, err := s.replies.Read()
	if err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("got %q and the error %v, want a closed connection", reply, err)
	}
}

// writer keeps a window of writes to one new node in flight. Each names the
// version that the one before it makes, so a write that is lost, repeated or
// out of order brings an error.
type writer struct {
	path string
	// sent is final once ended has been received from.
	sent     int32
	acked    atomic.Int32
	stopping atomic.Bool
	ended    <-chan error
}

const writerWindow = 32

func payload(version int32) []byte { return fmt.Appendf(nil, "%0200d", version) }

func startWriter(t *testing.T, to *rig.Server) *writer {
	t.Helper()
	owner := connect(t, to)
	defer owner.Close()
	w := &writer{path: owner.create("/writer", zk.FlagSequence)}
	conn := attach(t, rig.At(to), client.Session{})
	w.ended = background(func() error { return w.run(conn) })
	return w
}

func (w *writer) run(conn *socket) error {
	for acked := int32(0); ; acked = w.acked.Add(1) {
		for ; w.sent-acked < writerWindow && !w.stopping.Load(); w.sent++ {
			if _, err := conn.Write(setData(w.path, payload(w.sent+1), w.sent)); err != nil {
				return err
			}
		}
		if acked == w.sent {
			return nil
		}
		reply, err := conn.replies.Read()
		for err == nil && isPing(reply) {
			reply, err = conn.replies.Read()
		}
		if err != nil {
			return err
		}
		d := wire.NewDecoder(reply)
		if header := d.ReplyHeader(); header.Code != wire.OK || d.Stat().Version != acked+1 {
			return fmt.Errorf("write %d of %s got the reply %+v: %w", acked+1, w.path, header, wire.DataInconsistency)
		}
	}
}

// isPing reports a ping reply, which a server sends unasked while requests are slow.
func isPing(reply []byte) bool {
	d := wire.NewDecoder(reply)
	return d.ReplyHeader().Xid == wire.XidPing
}

// advance waits until every writer has had this many more writes acknowledged.
func advance(t *testing.T, writes int32, writers ...*writer) {
	t.Helper()
	for _, w := range writers {
		goal := w.acked.Load() + writes
		rig.Eventually(t, "writes go on", func() bool {
			select {
			case err := <-w.ended:
				t.Fatalf("the writes to %s ended: %v", w.path, err)
			default:
			}
			return w.acked.Load() >= goal
		})
	}
}

// check returns the node's version, which must cover every acknowledged write and no unsent one.
func (w *writer) check(reader *session) int32 {
	reader.t.Helper()
	data, stat := reader.get(w.path)
	if stat.Version < w.acked.Load() || stat.Version > w.sent {
		reader.t.Fatalf("%s has version %d after %d writes, of which %d were acknowledged", w.path, stat.Version, w.sent, w.acked.Load())
	}
	equal(reader.t, "the data of "+w.path, data, string(payload(stat.Version)))
	return stat.Version
}

// finish sends no more, and checks that all that was sent is acknowledged.
func (w *writer) finish(t *testing.T) {
	t.Helper()
	w.stopping.Store(true)
	must(t, receive(t, "the last replies", w.ended))
}

// awaitLoss waits until the connection ends, with no wrong reply before that.
func (w *writer) awaitLoss(t *testing.T) {
	t.Helper()
	if err := receive(t, "the writer's end", w.ended); errors.Is(err, wire.DataInconsistency) {
		t.Fatal(err)
	}
}
