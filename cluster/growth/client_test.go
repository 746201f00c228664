package growth

import (
	"context"
	"fmt"
	"net"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/internal/client"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

const (
	// sessionTimeout is the most that a server grants by default. Sessions here send no pings.
	sessionTimeout = time.Minute
	// pipelineDepth is how many requests a session sends before it reads their replies.
	pipelineDepth = 100
	// workers is the number of sessions that a bulk job or a load has.
	workers = 12
	// activeMax is how many sessions of a crowd work at once.
	activeMax = 32
)

// request appends the request of item i, from its operation on.
type request func(dst []byte, i int) []byte

// namer appends the path of item i.
type namer func(dst []byte, i int) []byte

func named(path string) namer {
	return func(dst []byte, _ int) []byte { return append(dst, path...) }
}

func onPath(op wire.Op, name namer, tail []byte) request {
	return func(dst []byte, i int) []byte {
		// A string has its length before it, just as a frame has.
		dst, start := wire.BeginFrame(wire.AppendInt32(dst, op))
		return append(wire.EndFrame(name(dst, i), start), tail...)
	}
}

func create(name namer, size int) request {
	data := wire.AppendBuffer(nil, make([]byte, size))
	return onPath(wire.OpCreate, name, wire.AppendInt32(wire.AppendACLs(data, wire.OpenACL()), wire.Persistent))
}

func setData(name namer, size int) request {
	return onPath(wire.OpSetData, name, wire.AppendInt32(wire.AppendBuffer(nil, make([]byte, size)), int32(wire.AnyVersion)))
}

func getData(name namer) request { return onPath(wire.OpGetData, name, wire.AppendBool(nil, false)) }

func watch(name namer) request { return onPath(wire.OpExists, name, wire.AppendBool(nil, true)) }

func remove(name namer) request {
	return onPath(wire.OpDelete, name, wire.AppendInt32(nil, int32(wire.AnyVersion)))
}

func closeSession(dst []byte, _ int) []byte { return wire.AppendInt32(dst, wire.OpCloseSession) }

// session is a client that sends any request, and can take events.
type session struct {
	conn           net.Conn
	frames         *wire.FrameReader
	out            []byte
	sent, answered wire.Xid
}

func dial(ctx context.Context, s *rig.Server) (*session, error) {
	at := rig.At(s)
	at.SessionTimeout = sessionTimeout
	conn, err := at.Attach(ctx, s.Addr(), new(client.Session), nil)
	if err != nil {
		return nil, err
	}
	return &session{conn: conn, frames: wire.NewFrameReader(conn, client.ReplyBytesMax)}, nil
}

func (s *session) queue(r request, i int) {
	s.sent++
	out, start := wire.BeginFrame(s.out)
	s.out = wire.EndFrame(r(wire.AppendInt32(out, s.sent), i), start)
}

func (s *session) flush() error {
	_ = s.conn.SetDeadline(time.Now().Add(sessionTimeout)) // The write fails if this does.
	_, err := s.conn.Write(s.out)
	s.out = s.out[:0]
	return err
}

// expect reads a frame, which must have this xid and code.
func (s *session) expect(xid wire.Xid, code wire.Code) error {
	frame, err := s.frames.Read()
	if err != nil {
		return err
	}
	d := wire.NewDecoder(frame)
	got := d.ReplyHeader()
	if got.Xid == wire.XidPing && xid != wire.XidPing {
		return s.expect(xid, code) // A server sends those unasked while requests are slow.
	}
	if got.Xid != xid || got.Code != code {
		return fmt.Errorf("got xid %d with %s, want xid %d with %s", got.Xid, got.Code.Error(), xid, code.Error())
	}
	return d.Err()
}

// exchange sends what is queued, and reads the replies, which must all have this code.
func (s *session) exchange(code wire.Code) error {
	err := s.flush()
	for err == nil && s.answered < s.sent {
		s.answered++
		err = s.expect(s.answered, code)
	}
	return err
}

// crowd is sessions that are spread evenly over some servers.
type crowd []*session

func connect(b *testing.B, n int, servers ...*rig.Server) crowd {
	b.Helper()
	c := make(crowd, n)
	b.Cleanup(c.hangUp)
	must(b, c.each(activeMax, func(i int) (err error) {
		c[i], err = dial(b.Context(), servers[i%len(servers)])
		return err
	}))
	return c
}

// each does some work for every session, for a number of them at once.
func (c crowd) each(atOnce int, work func(i int) error) error {
	var group errgroup.Group
	for first := range atOnce {
		group.Go(func() (err error) {
			for i := first; i < len(c) && err == nil; i += atOnce {
				err = work(i)
			}
			return err
		})
	}
	return group.Wait()
}

// do has item i of n requested by session i modulo their number. Every reply must have this code.
func (c crowd) do(b *testing.B, n int, r request, code wire.Code) {
	b.Helper()
	must(b, c.each(activeMax, func(first int) (err error) {
		s := c[first]
		for i := first; i < n && err == nil; i += len(c) {
			if s.queue(r, i); s.sent-s.answered == pipelineDepth || i+len(c) >= n {
				err = s.exchange(code)
			}
		}
		return err
	}))
}

func (c crowd) close(b *testing.B) {
	b.Helper()
	c.do(b, len(c), closeSession, wire.OK)
	c.hangUp()
}

// hangUp closes the sockets, and leaves the sessions to expire.
func (c crowd) hangUp() {
	for _, s := range c {
		if s != nil {
			s.conn.Close()
		}
	}
}

// bulk has n requests succeed through new sessions, and returns the nanoseconds for each.
func bulk(b *testing.B, servers []*rig.Server, n int, r request) float64 {
	b.Helper()
	c := connect(b, workers, servers...)
	nanos := nanosEach(n, func() { c.do(b, n, r, wire.OK) })
	c.close(b)
	return nanos
}
