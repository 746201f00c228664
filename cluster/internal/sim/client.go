package sim

import (
	"slices"
	"time"

	"zklab/internal/wire"
)

// client keeps a session as a ZooKeeper library does, and checks the order of what it is told.
type client struct {
	world *world
	index int
	// pinned is the only server that it uses, if it is not nil.
	pinned  *server
	timeout time.Duration
	stopped bool
	// guessing says that it does not know its session's password.
	guessing bool

	// closed is the last session that it asked to close.
	session, closed wire.SessionID
	password        wire.Password
	lastZxid        wire.Zxid

	socket    *socket
	connected bool
	// connection counts the sockets so far, and dropped those that a server closed.
	connection, dropped, expiries int
	lastHeard, lastSent           time.Duration
	xid                           wire.Xid
	pending                       []*call
	unsent                        [][]byte

	// overtakenOn is the last connection on which a ping was answered out of turn.
	overtakenOn int

	// speculates has it ask for notices, and speculative has the requests that await their final one.
	speculates  bool
	speculative map[wire.Xid]wire.Speculation

	// writes counts them, and padding is what each carries beside its token.
	writes, padding int
	// watchedAt is the state in which a watch on sharedPath was set, or 0.
	watchedAt wire.Zxid
}

// call is one request.
type call struct {
	xid wire.Xid
	op  wire.Op
	// floor is the newest zxid that anyone had seen when it was sent.
	floor wire.Zxid
	sent  time.Duration
	check func(*call)
	// validated says that the reply must come next.
	validated bool

	done bool
	wire.ReplyHeader
	body wire.Decoder
}

func (c *call) ok() bool { return c.done && c.Code == wire.OK }

func (w *world) newClient(pinned *server) *client {
	c := &client{world: w, index: len(w.clients), pinned: pinned, timeout: sessionTimeout}
	w.clients = append(w.clients, c)
	w.after(0, c.keepAlive)
	return c
}

func (c *client) keepAlive() {
	w := c.world
	next := c.timeout / 3
	switch {
	case c.stopped:
		return
	case c.socket == nil:
		c.connect()
	case w.now-c.lastHeard >= c.timeout*2/3:
		w.logf("client %d gives up on a silent server", c.index)
		c.disconnect()
	case c.connected && w.now-c.lastSent >= c.timeout/3:
		c.call(wire.OpPing, nil, nil)
	}
	if c.connected {
		next = min(c.lastSent+c.timeout/3, c.lastHeard+c.timeout*2/3) - w.now
	}
	w.after(min(next, heartbeat), c.keepAlive)
}

func (c *client) connect() {
	target := c.pinned
	if target == nil {
		target = pick(c.world, c.world.servers...)
	}
	if target.process != nil {
		c.connection++
		c.lastHeard = c.world.now
		c.socket = dial(c, target.process, wire.ConnectRequest{
			LastZxidSeen: c.lastZxid, Timeout: c.timeout, Session: c.session, Password: c.password,
		})
	}
}

func (c *client) disconnect() {
	if c.socket != nil {
		c.socket.close()
	}
	c.leave()
}

// leave gives up the connection without a word to its server.
func (c *client) leave() {
	for _, lost := range c.pending {
		lost.done, lost.Code = true, wire.ConnectionLoss
	}
	c.socket, c.connected, c.pending, c.unsent = nil, false, nil, nil
}

// forgetSession leaves the session to expire.
func (c *client) forgetSession() {
	c.disconnect()
	c.session, c.watchedAt = 0, 0
}

// call sends a request. Those of one instant travel together.
func (c *client) call(op wire.Op, body []byte, check func(*call)) *call {
	w := c.world
	c.xid++
	request := &call{xid: c.xid, op: op, floor: w.checker.newestSeen, sent: w.now, check: check}
	if !c.connected {
		request.done, request.Code = true, wire.ConnectionLoss
		return request
	}
	if op == wire.OpPing {
		request.xid = wire.XidPing
	}
	if s := c.socket; len(c.unsent) == 0 {
		w.after(0, func() {
			if c.socket == s {
				s.send(c.unsent)
				c.unsent = nil
			}
		})
	}
	c.unsent = append(c.unsent, append(wire.RequestHeader{Xid: request.xid, Op: op}.Append(nil), body...))
	c.pending, c.lastSent = append(c.pending, request), w.now
	return request
}

func (c *client) received(s *socket, output []byte) {
	for frames := wire.NewDecoder(output); len(frames.Rest()) > 0 && c.socket == s; {
		c.lastHeard = c.world.now
		if d := wire.NewDecoder(frames.Buffer()); c.connected {
			c.reply(d)
		} else {
			c.handshake(d.ConnectResponse())
		}
	}
}

func (c *client) handshake(response wire.ConnectResponse) {
	if response.Session == 0 {
		if _, live := c.world.checker.oracle.Tree().Session(c.session); live && !c.guessing || c.session == 0 {
			c.world.fail("client %d was told that its live session %v has expired", c.index, c.session)
		}
		c.expiries++
		c.forgetSession()
		return
	}
	if c.session != 0 && response.Session != c.session {
		c.world.fail("client %d asked for session %v and got %v", c.index, c.session, response.Session)
	}
	c.session, c.password, c.connected, c.lastSent = response.Session, response.Password, true, c.world.now
	if c.watchedAt != 0 {
		paths := wire.AppendStrings(wire.AppendInt64(nil, c.lastZxid), []string{sharedPath})
		c.call(wire.OpSetWatches, wire.AppendStrings(wire.AppendStrings(paths, nil), nil), nil)
	}
	if c.speculative = map[wire.Xid]wire.Speculation{}; c.speculates {
		c.call(wire.OpSpeculate, nil, nil)
	}
}

// pingAnswered lets a ping's reply overtake only requests that are slow. It may
// then come before the ping is read, which gets another reply in its turn.
func (c *client) pingAnswered() {
	if len(c.pending) > 0 && c.pending[0].op != wire.OpPing && c.overtakenOn != c.connection {
		if c.world.now-c.pending[0].sent < c.timeout/6 {
			c.world.fail("client %d got a ping's reply ahead of a request that is not yet slow", c.index)
		}
		c.overtakenOn = c.connection
	}
	i := slices.IndexFunc(c.pending, func(p *call) bool { return p.op == wire.OpPing })
	if i >= 0 {
		c.pending[i].done = true
		c.pending = slices.Delete(c.pending, i, i+1)
	}
}

func (c *client) reply(d wire.Decoder) {
	w, header := c.world, d.ReplyHeader()
	if header.Xid == wire.XidEvent {
		c.watchFired(d.Event())
		return
	}
	if header.Xid == wire.XidSpeculation {
		c.speculated(d.Speculation())
		return
	}
	if header.Xid == wire.XidPing {
		c.pingAnswered()
		return
	}
	if _, open := c.speculative[header.Xid]; open || len(c.pending) > 0 && c.pending[0].validated && c.pending[0].xid != header.Xid {
		w.fail("client %d got reply %d, which does not follow its final notice", c.index, header.Xid)
	}
	if len(c.pending) == 0 || c.pending[0].xid != header.Xid {
		w.fail("client %d got reply %d out of order", c.index, header.Xid)
	}
	request := c.pending[0]
	c.pending = slices.Delete(c.pending, 0, 1)
	request.done, request.ReplyHeader, request.body = true, header, d
	if header.Code == wire.Unimplemented {
		return
	}
	w.checker.answered(c, request)
	if request.check != nil {
		request.check(request)
	}
	c.lastZxid = header.Zxid
}
