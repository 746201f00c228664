package loadgen

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"zklab/internal/client"
	"zklab/internal/wire"
	"zklab/loadgen/internal/alarm"
	"zklab/loadgen/internal/call"
	"zklab/loadgen/internal/link"
)

const (
	// lagPatience lets a first server catch up with the set-up, and openPatience lets it free a connection.
	lagPatience             = 30 * time.Second
	openPatience, openPause = 500 * time.Millisecond, 20 * time.Millisecond
	// closePatience is how long a server has to confirm the end of a session.
	closePatience = time.Second
	// watchesPerTimeout is how often in a session timeout a connection is tested for silence and idleness.
	watchesPerTimeout = 12

	// Once every server has refused it, the prober pauses this long between attempts.
	probePause = 500 * time.Microsecond
	// A client then pauses for this share of the time that it has been cut
	// off, until all clients together make one attempt in each attemptSpacing.
	pauseShare, attemptSpacing  = 8, 250 * time.Microsecond
	pauseShortest, pauseLongest = time.Millisecond, time.Second
	// guestAttemptSpacing spares servers that others are waiting for too.
	guestAttemptSpacing = 20 * time.Millisecond
)

var (
	errSilent = errors.New("the server is silent")
	errLeft   = errors.New("the session is moving")
)

func (p *pipeline) open(ctx context.Context) error {
	ensemble, server := p.load.config.Ensemble, p.route.Next()
	p.session.LastZxid = p.load.setUpZxid
	for began, caughtUp := time.Now(), false; ; time.Sleep(openPause) {
		err := p.attach(ctx, server)
		if err == nil {
			p.load.running.Go(p.keepConnected)
			if p.follows {
				p.load.running.Go(p.followConfig)
			}
			return nil
		}
		if ctx.Err() == nil && time.Since(began) < openPatience {
			continue
		}
		// A server may catch up between its refusal and the diagnosis, so only a refusal after that counts.
		err = ensemble.Diagnose(ctx, server, p.session, err)
		if caughtUp || ctx.Err() != nil || time.Since(began) > lagPatience {
			return err
		}
		caughtUp = !errors.Is(err, client.ErrBehind)
	}
}

func (p *pipeline) attach(ctx context.Context, server string) error {
	held := p.session.ID
	l, err := link.Attach(ctx, p.load.config.Ensemble, server, &p.session)
	// Apache says that a session has expired. ClickHouse Keeper just grants another.
	if held != 0 && p.session.ID != held {
		p.load.recorder.expired(p.load.schedule.now())
	}
	if errors.Is(err, wire.SessionExpired) {
		return p.attach(ctx, server)
	}
	if err != nil {
		return err
	}
	l.SetDeadline(p.session.Timeout / watchesPerTimeout)
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.load.schedule.now()
	p.link, p.server, p.lastSent, p.lastHeard, p.leaving = l, server, now, now, false
	p.load.connected.Add(1)
	// The server may have been removed while the client was connecting to it.
	if p.route.Connected(); !slices.Contains(p.route.Servers(), server) && p.follows {
		p.leave()
	}
	if p.sessionID != p.session.ID {
		p.sessionID = p.session.ID
		p.watches.Expire(p.load.schedule.made.Add(now))
	}
	p.waiting = slices.Insert(p.waiting, 0, p.watches.Restore(p.session.LastZxid)...)
	if p.askForNotices(); p.stopped {
		p.closeSession()
	}
	p.advance(now)
	return nil
}

// keepConnected serves one connection after another, until the load stops.
func (p *pipeline) keepConnected() {
	var failures int
	var cutOff time.Duration
	for {
		answered := p.ledger.ordered
		p.detach(p.serve())
		// A connection that ends before any success is one more failure, or a server that hangs up at once would be spun on.
		if failures++; failures == 1 || p.ledger.ordered > answered {
			failures, cutOff = 1, p.load.schedule.now()
		}
		for ; ; failures++ {
			if failures > len(p.route.Servers()) {
				p.pause(p.load.schedule.now() - cutOff)
			}
			if p.load.alive.Err() != nil || p.load.aborted.Err() != nil {
				return
			}
			if p.attach(p.load.alive, p.route.Next()) == nil {
				break
			}
		}
	}
}

func (p *pipeline) pause(cutOffFor time.Duration) {
	if p.prober {
		timer := alarm.New()
		defer timer.Close()
		timer.Sleep(p.load.config.reconnectPause())
		return
	}
	spacing := attemptSpacing
	if p.load.config.Guest {
		spacing = guestAttemptSpacing
	}
	pause := min(cutOffFor/pauseShare, time.Duration(p.load.config.Clients)*spacing, pauseLongest)
	select {
	case <-time.After(max(pause, pauseShortest)):
	case <-p.load.alive.Done():
	}
}

// serve reads from the connection until it ends, and returns why it did.
func (p *pipeline) serve() error {
	for {
		err := p.link.Fill()
		p.mu.Lock()
		now := p.load.schedule.now()
		switch {
		case err == nil:
			err = p.receive(now)
		case errors.Is(err, os.ErrDeadlineExceeded) && !p.stopped:
			err = p.watch(now)
		}
		if err == nil && p.leaving && p.inFlight == 0 && !p.stopped {
			err = errLeft
		}
		p.mu.Unlock()
		if err != nil {
			return err
		}
	}
}

// watch gives up on a silent server, and pings if the session has been idle.
func (p *pipeline) watch(now time.Duration) error {
	if now-p.lastHeard > p.session.SilenceMax() {
		return errSilent
	}
	if now-p.lastSent > p.session.Timeout/4 {
		p.sendBare(wire.XidPing, wire.OpPing)
		p.lastSent = now
	}
	p.link.SetDeadline(p.session.Timeout / watchesPerTimeout)
	return nil
}

func (p *pipeline) sendBare(xid wire.Xid, op wire.Op) {
	p.link.Send(wire.AppendBuffer(nil, wire.RequestHeader{Xid: xid, Op: op}.Append(nil)))
}

// closeSession asks the server to end the session, which it confirms by hanging up.
func (p *pipeline) closeSession() {
	p.sendBare(xidAfter(p.sentXid), wire.OpCloseSession)
	p.link.SetDeadline(closePatience)
}

// detach closes the connection, and fails the requests that went with it.
func (p *pipeline) detach(cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.load.schedule.now()
	p.link.Close()
	p.load.connected.Add(-1)
	p.link, p.freeSince = nil, never
	for p.inFlight > 0 {
		p.fail(p.pop(), now, wire.ConnectionLoss)
	}
	if !p.stopped && !errors.Is(cause, errLeft) {
		p.load.recorder.dropped(now, p.server)
	}
	// A restore that never went out would be doubled by the next.
	p.waiting = slices.DeleteFunc(p.waiting, func(c *call.Call) bool { return c.Op == wire.OpSetWatches || c.Op == wire.OpSpeculate })
	// Going back to the same server keeps the clients evenly spread.
	if !errors.Is(cause, errSilent) && !p.route.Moving() {
		p.route.Prefer(p.server)
	}
}

// leave starts a planned move, which is made once all requests in flight are answered.
func (p *pipeline) leave() {
	if p.link != nil && !p.stopped {
		p.leaving = true
		p.link.SetDeadline(0) // wakes the reader of an idle session
	}
}

// moveToListed reports whether the session is on a server of its list, and starts a move if it is on another.
func (p *pipeline) moveToListed() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.link == nil || p.leaving {
		return false
	}
	if !slices.Contains(p.route.Servers(), p.server) {
		p.leave()
	}
	return !p.leaving
}
