package loadgen

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"time"

	"zklab/internal/client"
	"zklab/internal/wire"
	"zklab/loadgen/internal/link"
	"zklab/loadgen/internal/routing"
)

const (
	// lagPatience lets a first server catch up with the set-up.
	lagPatience = 30 * time.Second
	// openPatience lets a first server free a connection.
	openPatience, openPause = 500 * time.Millisecond, 20 * time.Millisecond
	// closePatience is how long a server has to confirm the end of a session.
	closePatience = time.Second
	// keepAlivesPerTimeout is how often in a session timeout keepAlive runs.
	keepAlivesPerTimeout = 12

	// Once every server has refused it, a client pauses for this share of the time that it has
	// been cut off, until all clients together make one attempt in each attemptSpacing.
	pauseShare, attemptSpacing  = 8, 250 * time.Microsecond
	pauseShortest, pauseLongest = time.Millisecond, time.Second
	// guestAttemptSpacing spares servers that others are waiting for too.
	guestAttemptSpacing = 20 * time.Millisecond
)

var (
	errSilent = errors.New("the server is silent")
	errLeft   = errors.New("the session is moving")
)

// connection keeps one session of the native driver connected. It opens the session, pings,
// resumes it when a server is lost, and makes planned moves. It knows nothing of requests.
type connection struct {
	load    *Load
	route   *routing.Route
	handler handler
	// follows says that the session follows the configuration.
	follows bool
	// backOff waits between two attempts, once every server has refused the session.
	backOff func(cutOffFor time.Duration)
	// session belongs to the goroutine that reads.
	session client.Session

	// mu guards what follows, and the handler's state too.
	mu                  sync.Mutex
	link                *link.Link // nil between servers
	server              string
	sessionID           wire.SessionID
	lastSent, lastHeard time.Duration
	// leaving stops new requests, ahead of a planned move or after a bad reply.
	leaving bool
	// stopped says that the load has ended.
	stopped bool
}

// handler has the requests and replies of a connection, which calls it with its lock held.
type handler interface {
	// attached says that there is a new link, which may have come with a new session.
	attached(now time.Duration, newSession bool)
	// receive takes in one frame. An error ends the link.
	receive(frame []byte, now time.Duration) error
	// advance follows each batch of frames.
	advance(now time.Duration)
	// detached says that the link has ended, and no request in flight will be answered.
	detached(now time.Duration)
	// idle reports whether no request is in flight.
	idle() bool
	// successes counts the requests that have succeeded.
	successes() int64
}

func newConnection(s *sessionState, h handler) *connection {
	c := &connection{load: s.load, route: s.route, follows: s.follows, handler: h}
	c.backOff = c.backOffWithOthers
	return c
}

// open connects to the first server of the route, and keeps the session connected from then on.
func (c *connection) open(ctx context.Context) error {
	server := c.route.Next()
	c.session.LastZxid = c.load.setUpZxid
	for began, caughtUp := time.Now(), false; ; time.Sleep(openPause) {
		err := c.attach(ctx, server)
		if err == nil {
			c.load.running.Go(c.keepConnected)
			return nil
		}
		if ctx.Err() == nil && time.Since(began) < openPatience {
			continue
		}
		// A server may catch up between its refusal and the diagnosis,
		// so only a refusal after that counts.
		err = c.load.config.Ensemble.Diagnose(ctx, server, c.session, err)
		if caughtUp || ctx.Err() != nil || time.Since(began) > lagPatience {
			return err
		}
		caughtUp = !errors.Is(err, client.ErrBehind)
	}
}

// attach opens or resumes the session on a server.
func (c *connection) attach(ctx context.Context, server string) error {
	held := c.session.ID
	l, err := link.Attach(ctx, c.load.config.Ensemble, server, &c.session)
	// Apache says that a session has expired. ClickHouse Keeper just grants another.
	if held != 0 && c.session.ID != held {
		c.load.recorder.expired(c.load.schedule.now())
	}
	if errors.Is(err, wire.SessionExpired) {
		return c.attach(ctx, server)
	}
	if err != nil {
		return err
	}
	l.SetDeadline(c.session.Timeout / keepAlivesPerTimeout)

	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.load.schedule.now()
	c.link, c.server = l, server
	c.lastSent, c.lastHeard = now, now
	c.leaving = false
	c.load.connected.Add(1)
	c.route.Connected()
	// The server may have been removed while the client was connecting to it.
	if c.follows && !slices.Contains(c.route.Servers(), server) {
		c.leave()
	}
	newSession := c.sessionID != c.session.ID
	c.sessionID = c.session.ID
	c.handler.attached(now, newSession)
	return nil
}

// keepConnected serves one link after another, until the load stops.
func (c *connection) keepConnected() {
	var failures int
	var cutOff time.Duration
	for {
		before := c.successes()
		cause := c.serve()
		c.detach(cause)
		// A link that ends before any success is one more failure. Otherwise
		// the client would spin on a server that hangs up after each handshake.
		if failures == 0 || c.successes() > before {
			failures = 0
			cutOff = c.load.schedule.now()
		}
		for {
			failures++
			if failures > len(c.route.Servers()) {
				c.backOff(c.load.schedule.now() - cutOff)
			}
			if c.load.alive.Err() != nil || c.load.aborted.Err() != nil {
				return
			}
			if err := c.attach(c.load.alive, c.route.Next()); err == nil {
				break
			}
		}
	}
}

func (c *connection) successes() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.handler.successes()
}

// backOffWithOthers is the backOff of a client, which is one of many that want a server.
func (c *connection) backOffWithOthers(cutOffFor time.Duration) {
	spacing := attemptSpacing
	if c.load.config.Guest {
		spacing = guestAttemptSpacing
	}
	pause := min(cutOffFor/pauseShare, time.Duration(c.load.config.Clients)*spacing, pauseLongest)
	select {
	case <-time.After(max(pause, pauseShortest)):
	case <-c.load.alive.Done():
	}
}

// serve reads from the link until it ends, and returns why it did.
func (c *connection) serve() error {
	for {
		err := c.link.Fill()
		c.mu.Lock()
		now := c.load.schedule.now()
		switch {
		case err == nil:
			err = c.deliver(now)
		case errors.Is(err, os.ErrDeadlineExceeded) && !c.stopped:
			err = c.keepAlive(now)
		}
		if err == nil && c.leaving && !c.stopped && c.handler.idle() {
			err = errLeft
		}
		c.mu.Unlock()
		if err != nil {
			return err
		}
	}
}

// deliver gives the handler the frames that have been read.
func (c *connection) deliver(now time.Duration) (err error) {
	c.lastHeard = now
	// The link gives its buffer back only once all frames are taken, wanted or not.
	for frame, ok := c.link.Next(); ok; frame, ok = c.link.Next() {
		if err == nil && !c.stopped {
			err = c.handler.receive(frame, now)
		}
	}
	if err != nil {
		c.leaving = true
	}
	c.handler.advance(now)
	return err
}

// keepAlive gives up on a silent server, and pings if the session has been idle.
func (c *connection) keepAlive(now time.Duration) error {
	if now-c.lastHeard > c.session.SilenceMax() {
		return errSilent
	}
	if now-c.lastSent > c.session.Timeout/4 {
		c.send(headerFrame(wire.XidPing, wire.OpPing), now)
	}
	c.link.SetDeadline(c.session.Timeout / keepAlivesPerTimeout)
	return nil
}

// detach closes the link.
func (c *connection) detach(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.load.schedule.now()
	c.link.Close()
	c.link = nil
	c.load.connected.Add(-1)
	c.handler.detached(now)
	if !c.stopped && !errors.Is(cause, errLeft) {
		c.load.recorder.dropped(now, c.server)
	}
	// Going back to the same server keeps the clients evenly spread.
	if !errors.Is(cause, errSilent) && !c.route.Moving() {
		c.route.Prefer(c.server)
	}
}

// id returns that of the session.
func (c *connection) id() wire.SessionID {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sessionID
}

// reconfigured tells the route of new members, and starts a move if the policy calls for one.
func (c *connection) reconfigured(listed, unreachable []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	move := c.route.Reconfigured(listed, unreachable)
	if move {
		c.leave()
	}
}

// moveOntoRoute reports whether the session is on a server of its route.
// If it is on another, it starts a move.
func (c *connection) moveOntoRoute() (arrived bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.link == nil || c.leaving {
		return false
	}
	if !slices.Contains(c.route.Servers(), c.server) {
		c.leave()
	}
	return !c.leaving
}

// The methods below are called with the lock held.

// takesRequests reports whether new requests may be sent.
func (c *connection) takesRequests() bool { return c.link != nil && !c.leaving && !c.stopped }

// send writes whole frames, and does not block.
func (c *connection) send(frames []byte, now time.Duration) {
	c.link.Send(frames)
	c.lastSent = now
}

// leave starts a planned move, which is made once all requests in flight are answered.
func (c *connection) leave() {
	if c.link != nil && !c.stopped {
		c.leaving = true
		c.link.SetDeadline(0) // wakes the reader of an idle session
	}
}

// closeSession asks the server, if there is one, to end the session. It confirms by hanging up.
func (c *connection) closeSession(xid wire.Xid) {
	if c.link != nil {
		c.link.Send(headerFrame(xid, wire.OpCloseSession))
		c.link.SetDeadline(closePatience)
	}
}

// headerFrame returns a request that has no body.
func headerFrame(xid wire.Xid, op wire.Op) []byte {
	return wire.AppendBuffer(nil, wire.RequestHeader{Xid: xid, Op: op}.Append(nil))
}
