package replica

import (
	"net/netip"
	"sync"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

type connID uint64

// Socket is the other side of a Conn.
type Socket interface {
	// Wake says that the Conn has output, has room again, or is closed. It must not block.
	Wake(closed bool)
}

// Frames is the requests that have arrived whole.
type Frames interface {
	Next() (frame []byte, ok bool)
}

type connState uint8

const (
	// connOpening waits for the transaction that opens or resumes its session.
	connOpening connState = iota
	connOpen
	// connClosed takes no more requests. Its output is still to be sent.
	connClosed
)

// Conn is one client connection.
//
// Replies leave in the order of requests. A write goes to the engine at once,
// however many are ahead of it. A read runs when it reaches the head of the
// queue: on the connection's goroutine if nothing is ahead, and otherwise on
// the loop, right after the write before it and so before the one after it.
type Conn struct {
	replica *Replica
	socket  Socket
	// timeout is that of the session, which each connection sets anew.
	timeout time.Duration

	// The loop alone writes these, and those that Handle reads before the connection is open.
	id          connID
	tree        *tree.Tree
	session     tree.Session
	hasReadOnly bool
	index       int
	dirty       bool
	idleReviews int
	// submittedBytes is its part of the window, and waiting says that it is in line for more.
	submittedBytes int
	waiting        bool

	// identities is guarded by the tree's lock.
	identities tree.Identities

	// mu is taken after the tree's lock.
	mu     sync.Mutex
	state  connState
	queue  queue
	output []byte
	// active says that the client was heard since the leader was last told.
	active      bool
	stats       ConnStats
	speculation speculation
	keepAlive   keepAlive
}

// NewConn returns a connection that waits for Replica.Connect, and asks for a session timeout.
// Any goroutine may call it.
func (r *Replica) NewConn(socket Socket, peer netip.AddrPort, identities tree.Identities, timeout time.Duration) *Conn {
	timeout = min(max(timeout, r.options.SessionTimeoutMin), r.options.SessionTimeoutMax)
	return &Conn{replica: r, socket: socket, timeout: timeout, identities: identities, stats: ConnStats{Peer: peer}}
}

// Pause says why Handle stopped.
type Pause uint8

// The reasons for a pause.
const (
	// NeedsInput has handled every frame.
	NeedsInput Pause = iota
	// NeedsOutput goes on once the output is taken.
	NeedsOutput
	// NeedsWake goes on after the next Socket.Wake.
	NeedsWake
	// NeedsRoom goes on once Replica.HasRoom, and should be tried again after RoomWaitMax at the latest.
	NeedsRoom
	// Closed never goes on.
	Closed
)

// Handle takes in requests. If it queued any, the loop must call Replica.Submit.
func (c *Conn) Handle(frames Frames, now ordering.Instant) (pause Pause, queued bool) {
	c.mu.Lock()
	state := c.state
	c.mu.Unlock()
	if state != connOpen {
		return state.pause(), false
	}
	c.tree.RLock()
	defer c.tree.RUnlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.queue.count
	pause = c.handleAll(frames, now, before+c.replica.room())
	if queued = c.queue.count > before; queued {
		c.replica.outstanding.Add(int64(c.queue.count - before))
	}
	return pause, queued
}

func (s connState) pause() Pause {
	if s == connClosed {
		return Closed
	}
	return NeedsWake
}

func (c *Conn) handleAll(frames Frames, now ordering.Instant, queuedLimit int) Pause {
	serving := c.replica.serving.Load()
	for {
		switch {
		case c.state != connOpen:
			return c.state.pause()
		case len(c.output) >= limit.ConnOutputBytes:
			return NeedsOutput
		case c.queue.count >= limit.ConnRequests || c.queue.bytes() >= limit.ConnRequestBytes:
			return NeedsWake
		case c.queue.count >= max(queuedLimit, limit.ConnRequestsAlways):
			return NeedsRoom
		}
		frame, ok := frames.Next()
		if !ok {
			return NeedsInput
		}
		c.active = true
		c.stats.Received++
		c.handle(frame, now, serving)
	}
}

func (c *Conn) handle(frame []byte, now ordering.Instant, serving bool) {
	d := wire.NewDecoder(frame)
	header := d.RequestHeader()
	switch {
	case d.Err() != nil:
		c.state = connClosed
	case header.Op == wire.OpAuth:
		c.authenticate(header, &d, now, serving)
	case tree.Classify(header.Op) == tree.Ordered:
		c.queue.pushOrdered(header.Xid, now, origin{c.replica.process, c.id, header.Xid}, c.request(header.Op, d.Rest()))
	case header.Op == wire.OpRepeatWrite && c.replica.options.RepeatWrites:
		if count := d.Int32(); !c.queue.pushRepeated(header.Xid, now, origin{c.replica.process, c.id, header.Xid}, c.request(wire.OpSetData, d.Rest()), count) {
			c.state = connClosed
		}
	case serving && c.queue.count == 0:
		c.runLocal(queued{RequestHeader: header, arrived: now, body: d.Rest()}, now)
	default:
		if header.Op == wire.OpPing {
			c.keepAlive.pings++
		}
		c.queue.pushLocal(header, now, d.Rest())
	}
}

func (c *Conn) request(op wire.Op, body []byte) tree.Request {
	return tree.Request{Session: c.session.ID, Grant: c.session.Grant, Op: op, Auth: c.identities, Body: body}
}

// authenticate takes effect at once, for the writes that are read after it.
// As in Apache, its reply skips the queue.
func (c *Conn) authenticate(header wire.RequestHeader, d *wire.Decoder, now ordering.Instant, serving bool) {
	d.Int32()
	scheme, credentials := d.Text(), d.Buffer()
	code := wire.AuthFailed
	if more, ok := c.identities.Authenticate(scheme, credentials, c.replica.options.SuperDigest); ok && d.Err() == nil {
		c.identities, code = more, wire.OK
	}
	if serving || code != wire.OK {
		c.replyAuth(queued{RequestHeader: header, arrived: now}, code, now)
	} else {
		c.queue.pushLocal(header, now, nil)
	}
}

func (c *Conn) replyAuth(request queued, code wire.Code, now ordering.Instant) {
	c.reply(request, wire.ReplyHeader{Xid: request.Xid, Code: code}, nil, now)
	if code != wire.OK {
		c.state = connClosed
	}
}

// runLocal answers a request that changes no replicated state. The caller holds both locks.
func (c *Conn) runLocal(request queued, now ordering.Instant) {
	header := wire.ReplyHeader{Xid: request.Xid, Zxid: c.tree.Zxid()}
	switch {
	case request.Op == wire.OpPing:
		header.Xid = wire.XidPing
	case request.Op == wire.OpSpeculate:
		c.speculation.wanted = true
	case request.Op == wire.OpAuth:
		c.replyAuth(request, wire.OK, now)
		return
	case request.Op == wire.OpSetWatches || request.Op == wire.OpSetWatches2:
		var missed []wire.Event
		missed, header.Code = c.tree.SetWatches((*watcher)(c), request.Op, request.body)
		for _, event := range missed {
			c.appendEvent(event, wire.NoZxid)
		}
		// Clients do not look at this reply, and would wait for watches that are not there.
		if header.Code == wire.QuotaExceeded {
			c.replica.options.Logger.Warn("closing a connection whose watches are past maxClientWatchBytes", "client", c.stats.Peer.String())
			c.state = connClosed
		}
	case tree.Classify(request.Op) == tree.Local:
		// The body goes straight from the tree to the output, behind a header that is right unless the read fails.
		out, start := wire.BeginFrame(c.output)
		out, header.Code = c.tree.Read(header.Append(out), (*watcher)(c), request.Op, request.body)
		if header.Code == wire.OK {
			c.output = wire.EndFrame(out, start)
			c.stats.answered(request, header.Zxid, now)
			return
		}
	default:
		header.Zxid, header.Code, c.state = wire.NoZxid, wire.Unimplemented, connClosed
	}
	c.reply(request, header, nil, now)
}

func (c *Conn) reply(request queued, header wire.ReplyHeader, body []byte, now ordering.Instant) {
	out, start := wire.BeginFrame(c.output)
	c.output = wire.EndFrame(append(header.Append(out), body...), start)
	c.stats.answered(request, header.Zxid, now)
}

func (c *Conn) appendEvent(event wire.Event, zxid wire.Zxid) {
	out, start := wire.BeginFrame(c.output)
	c.output = wire.EndFrame(event.Append(wire.ReplyHeader{Xid: wire.XidEvent, Zxid: zxid}.Append(out)), start)
	c.stats.Sent++
}

func (c *Conn) replyConnect(request queued, session tree.Session, now ordering.Instant) {
	response := wire.ConnectResponse{Timeout: session.Timeout, Session: session.ID, Password: session.Password, HasReadOnly: c.hasReadOnly}
	out, start := wire.BeginFrame(c.output)
	c.output = wire.EndFrame(response.Append(out), start)
	c.stats.answered(request, session.Grant, now)
}

// TakeOutput swaps what is to be sent for an empty buffer. If the connection is closed, that is the last of it.
// All that a client is told passes here, so this is where a server without a quorum falls silent.
func (c *Conn) TakeOutput(spare []byte, now ordering.Instant) (output []byte, closed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if now > c.Deadline() {
		c.state, c.output = connClosed, nil
	}
	output, c.output = c.output, spare[:0]
	return output, c.state == connClosed
}

// watcher is the side of a Conn that the tree sees.
type watcher Conn

func (w *watcher) Identities() tree.Identities { return w.identities }
func (w *watcher) Session() wire.SessionID     { return w.session.ID }

func (w *watcher) Notify(event wire.Event, zxid wire.Zxid) {
	c := (*Conn)(w)
	c.mu.Lock()
	if c.state == connOpen {
		c.appendEvent(event, zxid)
		c.checkOutput()
	}
	c.mu.Unlock()
	c.replica.markDirty(c)
}

func (c *Conn) checkOutput() {
	if len(c.output) > limit.ConnOutputBytesFatal {
		c.replica.options.Logger.Warn("closing a connection whose client does not read", "client", c.stats.Peer.String())
		c.state, c.output = connClosed, nil
	}
}
