package sim

import (
	"net/netip"
	"slices"
	"time"

	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

// clientDelay is the time from a client to its server, and back. Faults leave it alone.
const clientDelay = 200 * time.Microsecond

// socket is a client connection, and does what its goroutines do in a real server.
type socket struct {
	client  *client
	process *process
	conn    *replica.Conn
	// arrived holds the frames that the server has yet to read.
	arrived [][]byte
	woken   bool
}

func dial(c *client, p *process, request wire.ConnectRequest) *socket {
	s := &socket{client: c, process: p}
	peer := netip.AddrPortFrom(netip.IPv6Loopback(), 1)
	s.conn = p.replica.NewConn(s, peer, tree.PeerIdentities(peer.Addr()), request.Timeout)
	p.sockets = append(p.sockets, s)
	c.world.after(clientDelay, func() { p.post(func() { p.replica.Connect(s.conn, request) }) })
	s.hangUpAtDeadline()
	return s
}

// hangUpAtDeadline is the timer that a real server has for each connection.
func (s *socket) hangUpAtDeadline() {
	p := s.process
	p.world.after(max(s.conn.Deadline().Since(p.now()), 0)+time.Microsecond, func() {
		switch {
		case !p.alive() || !slices.Contains(p.sockets, s):
		case p.paused:
			p.world.after(heartbeat, s.hangUpAtDeadline)
		case p.now() > s.conn.Deadline():
			s.woken = true
			s.serve()
		default:
			s.hangUpAtDeadline()
		}
	})
}

func (s *socket) send(frames [][]byte) {
	s.client.world.after(clientDelay, func() {
		s.arrived = append(s.arrived, frames...)
		s.serve()
	})
}

// close is the client's doing.
func (s *socket) close() {
	p := s.process
	s.client.world.after(clientDelay, func() { p.post(func() { p.replica.Disconnect(s.conn) }) })
}

// Next implements replica.Frames.
func (s *socket) Next() (frame []byte, ok bool) {
	if len(s.arrived) == 0 {
		return nil, false
	}
	frame, s.arrived = s.arrived[0], s.arrived[1:]
	return frame, true
}

// Wake implements replica.Socket.
func (s *socket) Wake(bool) { s.woken = true }

func (s *socket) serve() {
	p := s.process
	if !p.alive() || p.paused || !s.woken && len(s.arrived) == 0 {
		return
	}
	s.woken = false
	if _, queued := s.conn.Handle(s, p.now()); queued {
		p.post(func() { p.replica.Submit(s.conn) })
	}
	output, closed := s.conn.TakeOutput(nil, p.now())
	if len(output) > 0 {
		p.world.after(clientDelay, func() { s.client.received(s, output) })
	}
	if closed {
		s.hangUp()
	}
}

// hangUp is the server's doing.
func (s *socket) hangUp() {
	p := s.process
	p.sockets = slices.DeleteFunc(p.sockets, func(x *socket) bool { return x == s })
	p.post(func() { p.replica.Disconnect(s.conn) })
	p.world.after(clientDelay, func() {
		if s.client.socket == s {
			s.client.dropped++
			s.client.disconnect()
		}
	})
}
