//go:build interop

package interop

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"zklab/internal/wire"
)

const (
	replyPatience = time.Minute
	replyBytesMax = 16 << 20
)

// request is what a client sends.
type request struct {
	op   wire.Op
	body []byte
	// seen is the number of the write whose zxid opens the body of a setWatches.
	seen int
}

func (r request) String() string { return fmt.Sprintf("%v %.400q", r.op, r.body) }

func req(op wire.Op, fields ...any) request {
	var b []byte
	for _, field := range fields {
		switch f := field.(type) {
		case nil:
			b = wire.AppendBuffer(b, nil)
		case string:
			b = wire.AppendString(b, f)
		case bool:
			b = wire.AppendBool(b, f)
		case int:
			b = wire.AppendInt32(b, int32(f))
		case int64:
			b = wire.AppendInt64(b, f)
		case []string:
			b = wire.AppendStrings(b, f)
		case []wire.ACL:
			b = wire.AppendACLs(b, f)
		default:
			panic(fmt.Sprintf("cannot encode %T", f))
		}
	}
	return request{op: op, body: b}
}

func batch(op wire.Op, entries ...request) request {
	var b []byte
	for _, e := range entries {
		b = append(wire.MultiHeader{Op: e.op, Code: -1}.Append(b), e.body...)
	}
	return request{op: op, body: wire.AppendMultiEnd(b)}
}

func login(credentials string) request { return req(wire.OpAuth, 0, "digest", credentials) }

// side is one of the two implementations. It gives zxids and sessions names
// that the other side gives them too, so that replies compare as text.
type side struct {
	t       *testing.T
	servers []string
	// writes has the zxid of each write, refused or not. Its index is its name.
	writes   []wire.Zxid
	sessions map[wire.SessionID]int
}

func newSide(t *testing.T, servers []string) *side {
	return &side{t: t, servers: servers, writes: []wire.Zxid{0}, sessions: map[wire.SessionID]int{0: 0}}
}

// conn is a raw connection to a side.
type conn struct {
	*side
	socket  net.Conn
	frames  *wire.FrameReader
	session wire.ConnectResponse
	xid     wire.Xid
}

// connect sends a handshake to a server, and describes the answer.
func (s *side) connect(server int, hello wire.ConnectRequest) (*conn, line) {
	socket, err := net.Dial("tcp", s.servers[server%len(s.servers)])
	if err != nil {
		s.t.Fatal(err)
	}
	c := &conn{side: s, socket: socket, frames: wire.NewFrameReader(socket, replyBytesMax)}
	c.write(framed(nil, hello.Append(nil)))
	frame, open := c.read()
	if !open {
		return c, closedLine("connect")
	}
	d := wire.NewDecoder(frame)
	c.session = d.ConnectResponse()
	outcome := "connect resumed"
	if _, known := s.sessions[c.session.Session]; !known {
		s.sessions[c.session.Session], outcome = len(s.sessions), "connect new"
	} else if c.session.Session == 0 {
		outcome = "connect expired"
	}
	return c, line{outcomes: []string{outcome}, text: fmt.Sprintf("%s session=%d timeout=%v samePassword=%t bytes=%d",
		outcome, s.sessions[c.session.Session], c.session.Timeout, c.session.Password == hello.Password, len(frame))}
}

// open starts a session that ends with the test.
func (s *side) open(server int, timeout time.Duration) *conn {
	c, answer := s.connect(server, wire.ConnectRequest{Timeout: timeout, HasReadOnly: true})
	s.t.Cleanup(func() { c.socket.Close() })
	if c.session.Session == 0 {
		s.t.Fatalf("%s: %s", s.servers, answer.text)
	}
	return c
}

func framed(dst, frame []byte) []byte { return wire.AppendString(dst, frame) }

// write leaves it to the next read to notice that the server has closed the socket.
func (c *conn) write(b []byte) {
	_ = c.socket.SetDeadline(time.Now().Add(replyPatience))
	_, _ = c.socket.Write(b)
}

func (c *conn) read() (frame []byte, open bool) {
	frame, err := c.frames.Read()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Fatalf("%v is silent", c.socket.RemoteAddr())
	}
	return slices.Clone(frame), err == nil
}

// send pipelines requests, and describes all that arrives up to the last reply.
func (c *conn) send(requests ...request) []line {
	var out []byte
	for _, r := range requests {
		c.xid++
		frame := wire.RequestHeader{Xid: c.xid, Op: r.op}.Append(nil)
		if r.op == wire.OpSetWatches || r.op == wire.OpSetWatches2 {
			frame = wire.AppendInt64(frame, c.writes[r.seen])
		}
		out = framed(out, append(frame, r.body...))
	}
	c.write(out)
	var lines []line
	for len(requests) > 0 {
		frame, open := c.read()
		if !open {
			return append(lines, closedLine(requests[0].op.String()))
		}
		l := c.describe(requests[0].op, frame)
		if lines = append(lines, l); !l.event {
			requests = requests[1:]
		}
	}
	return lines
}

// catchUp returns the events of all the writes so far, whichever server took them.
func (c *conn) catchUp() []line {
	lines := c.send(req(wire.OpSync, "/"))
	return slices.DeleteFunc(lines, func(l line) bool { return slices.Contains(l.outcomes, "sync OK") })
}

// untilClosed describes all that arrives before the server closes the socket.
func (c *conn) untilClosed(cause string) (lines []line) {
	defer c.socket.Close()
	for {
		frame, open := c.read()
		if !open {
			return append(lines, closedLine(cause))
		}
		lines = append(lines, c.describe(wire.OpError, frame))
	}
}
