package replica

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

// clients is the loop's record of the connections.
type clients struct {
	process uint64
	lastID  connID
	// conns is a slice as well as maps so that it is walked in a repeatable order.
	conns     []*Conn
	byID      map[connID]*Conn
	bySession map[wire.SessionID]*Conn
	// dirty holds the connections to wake at the end of the flush.
	dirty []*Conn
	// departed holds the sessions whose connection ended with activity unreported.
	departed []wire.SessionID
	// retired sums the connections that are gone.
	retired   Traffic
	replyBody []byte
	// cutOffConns counts those that ended without a quorum since the log was last told.
	cutOffConns int
}

func newClients(random *rand.Rand) clients {
	return clients{process: random.Uint64() | 1, byID: map[connID]*Conn{}, bySession: map[wire.SessionID]*Conn{}}
}

// Connect takes a connection's first frame. Opening a session and resuming one
// are both transactions, so every server knows which connection owns it, and
// still does under the next leader.
func (r *Replica) Connect(c *Conn, request wire.ConnectRequest) {
	r.lastID++
	c.id, c.tree, c.index, c.hasReadOnly = r.lastID, r.tree, len(r.conns), request.HasReadOnly
	c.session.Timeout = c.timeout
	r.conns, r.byID[c.id] = append(r.conns, c), c
	// A client that has seen more than this server must look elsewhere, or it would go back in time.
	if !r.serving.Load() || r.cutOff(c) || request.LastZxidSeen > r.tree.Zxid() {
		r.Disconnect(c)
		return
	}
	if request.Session == 0 {
		binary.BigEndian.PutUint64(request.Password[:], r.options.Random.Uint64())
		binary.BigEndian.PutUint64(request.Password[8:], r.options.Random.Uint64())
	}
	c.mu.Lock()
	c.stats.Received++
	c.stats.Established = r.wall
	c.queue.pushOrdered(0, r.now, origin{r.process, c.id, 0}, tree.ConnectRequest(request.Session, request.Password, c.session.Timeout))
	c.mu.Unlock()
	r.outstanding.Add(1)
	r.Submit(c)
}

// Submit passes on what Conn.Handle has queued. Without a leader it stays queued.
func (r *Replica) Submit(c *Conn) {
	if r.serving.Load() {
		c.mu.Lock()
		r.submit(c)
		c.mu.Unlock()
	}
}

// Disconnect closes a connection that Connect has seen. Its session lives on.
func (r *Replica) Disconnect(c *Conn) {
	if r.byID[c.id] != c {
		return
	}
	if c.session.ID != 0 && r.cutOff(c) {
		r.cutOffConns++
	}
	r.lock()
	r.tree.DropWatches((*watcher)(c))
	c.mu.Lock()
	r.outstanding.Add(-int64(c.queue.count))
	r.release(c, c.submittedBytes)
	c.state, c.queue = connClosed, queue{}
	r.retired.add(c.stats.Traffic)
	if c.active {
		r.departed = append(r.departed, c.session.ID)
	}
	c.mu.Unlock()
	r.markDirty(c)

	last := r.conns[len(r.conns)-1]
	r.conns[c.index], last.index = last, c.index
	r.conns = slices.Delete(r.conns, len(r.conns)-1, len(r.conns))
	delete(r.byID, c.id)
	if r.bySession[c.session.ID] == c {
		delete(r.bySession, c.session.ID)
	}
}

func (r *Replica) closeConns(reason string) {
	if len(r.conns) > 0 {
		r.options.Logger.Info("closing all client connections", "connections", len(r.conns), "reason", reason)
	}
	for len(r.conns) > 0 {
		r.Disconnect(r.conns[0])
	}
}

func (r *Replica) connOf(from origin) *Conn {
	if from.process != r.process {
		return nil
	}
	return r.byID[from.conn]
}

// sessionChanged ends the connection that had a session before it was resumed or closed.
func (r *Replica) sessionChanged(outcome tree.Outcome, asker *Conn) {
	if earlier := r.bySession[outcome.Session.ID]; earlier != nil && earlier != asker {
		r.Disconnect(earlier)
	}
	switch {
	case r.primary == nil:
	case outcome.Change == tree.SessionClosed:
		delete(r.primary.leases, outcome.Session.ID)
	default:
		r.primary.grant(outcome.Session)
	}
}

// answer replies to a connection's oldest request, which zxid has just settled, and to the reads behind it.
func (r *Replica) answer(c *Conn, zxid wire.Zxid, outcome tree.Outcome, body []byte) (expected bool) {
	c.mu.Lock()
	before := c.queue.count
	request, expected := c.queue.popIf(true)
	if expected {
		r.window.drained(request.weight())
		r.release(c, request.weight())
	}
	switch {
	case c.state == connClosed:
		// The connection is on its way out, and may have reads that will never run.
		expected = true
	case !expected:
	case c.state == connOpening && outcome.Code == wire.OK:
		c.session, c.state, r.bySession[outcome.Session.ID] = outcome.Session, connOpen, c
		c.replyConnect(request, outcome.Session, r.now)
		// The leader renewed the session as it ordered this, which may be a while ago.
		c.active = true
	case c.state == connOpening:
		c.state = connClosed
		c.replyConnect(request, tree.Session{}, r.now)
	case outcome.Code == wire.SessionMoved:
		c.state = connClosed
	default:
		c.validate(request.Xid)
		c.reply(request, wire.ReplyHeader{Xid: request.Xid, Zxid: zxid, Code: outcome.Code}, body, r.now)
		if request.Op == wire.OpCloseSession {
			c.state = connClosed
		}
	}
	r.runQueuedReads(c, before)
	return expected
}

// runQueuedReads answers the reads at the head of a queue that held `before`
// requests, and releases the connection's lock.
func (r *Replica) runQueuedReads(c *Conn, before int) {
	for c.state == connOpen {
		request, ok := c.queue.popIf(false)
		if !ok {
			break
		}
		if request.Op == wire.OpPing && !c.keepAlive.dequeuePing() {
			continue
		}
		c.runLocal(request, r.now)
		c.checkOutput()
	}
	r.outstanding.Add(int64(c.queue.count - before))
	closed := c.state == connClosed
	c.mu.Unlock()
	if r.markDirty(c); closed {
		r.Disconnect(c)
	}
}

// resumeConns carries the connections over to a new leader. The writes that
// were in its history have been answered, and they were a prefix of each
// queue. The rest will never be applied, so they go again, in order.
func (r *Replica) resumeConns() {
	r.lock()
	r.resumed = false
	r.serving.Store(true)
	for _, c := range r.conns {
		r.release(c, c.submittedBytes)
	}
	for _, c := range slices.Clone(r.conns) {
		c.mu.Lock()
		// A report may have been lost with the old link.
		c.active = c.state == connOpen
		c.invalidate()
		c.queue.submitted = c.queue.head
		if c.state != connClosed {
			r.submit(c)
		}
		r.runQueuedReads(c, c.queue.count)
	}
}

// takeActivity visits the sessions heard from since the last call.
func (r *Replica) takeActivity(visit func(wire.SessionID)) {
	for _, session := range r.departed {
		visit(session)
	}
	r.departed = r.departed[:0]
	for _, c := range r.conns {
		c.mu.Lock()
		if c.idleReviews++; c.active {
			c.active, c.idleReviews = false, 0
			visit(c.session.ID)
		} else if c.idleReviews > limit.ConnIdleHeartbeats && c.queue.count == 0 && len(c.output) == 0 {
			c.queue, c.output = queue{}, nil
		}
		c.mu.Unlock()
	}
}

func (r *Replica) markDirty(c *Conn) {
	if !c.dirty {
		c.dirty, r.dirty = true, append(r.dirty, c)
	}
}

func (r *Replica) wakeConns() {
	for _, c := range r.dirty {
		c.dirty = false
		c.socket.Wake(r.byID[c.id] != c)
	}
	clear(r.dirty)
	r.dirty = r.dirty[:0]
}
