package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"zklab/internal/wire"
)

const (
	// retryPause parts the laps of a client that waits for a server.
	retryPause, retryPauseLongest = 5 * time.Millisecond, 250 * time.Millisecond
	// attemptsMax is how often a request that is safe to repeat may lose its connection.
	attemptsMax = 5
	// windowMax is how many requests of one call are sent before their replies are read.
	windowMax = 128
	// windowBytesMax ends a window early, once its requests are this large.
	windowBytesMax = 1 << 20
	closePatience  = time.Second
)

// Conn is a session that one goroutine uses, one call at a time.
//
// A call that finds the connection lost resumes the session on any server, and
// waits up to a session timeout for one. Reads are then repeated. A write
// whose fate is unknown returns wire.ConnectionLoss. A refusal matches its
// wire.Code under errors.Is. A request that is throttled is sent again, after a pause.
//
// A Conn sends no pings. Left idle for a session timeout, it goes on in a new session.
type Conn struct {
	ensemble Ensemble
	session  Session
	server   int // the index of the server in use, or of the next to try
	conn     net.Conn
	reader   *wire.FrameReader
	xid      wire.Xid
	lastUsed time.Time
	pacer    pacer
}

// Connect opens a session on the first server that grants one, trying each once.
func Connect(ctx context.Context, e Ensemble) (*Conn, error) {
	c := &Conn{ensemble: e}
	if err := c.reconnect(ctx, 0); err != nil {
		return nil, err
	}
	return c, nil
}

// Await is like Connect, but keeps trying for as long as patience.
func Await(ctx context.Context, e Ensemble, patience time.Duration) (*Conn, error) {
	c := &Conn{ensemble: e}
	if err := c.reconnect(ctx, patience); err != nil {
		return nil, err
	}
	return c, nil
}

// LastZxid returns the latest zxid that a reply has shown.
func (c *Conn) LastZxid() wire.Zxid { return c.session.LastZxid }

// Close ends the session. If no server hears of that, the session expires.
func (c *Conn) Close() {
	if c.conn == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), closePatience)
	defer cancel()
	_, _ = c.exchange(ctx, []request{{op: wire.OpCloseSession}})
	c.disconnect()
}

func (c *Conn) disconnect() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}

func (c *Conn) reconnect(ctx context.Context, patience time.Duration) error {
	servers := c.ensemble.Servers
	if len(servers) == 0 {
		return errors.New("there is no server to connect to")
	}
	for began := time.Now(); ; {
		failures := make([]error, len(servers))
		for range servers {
			if failures[c.server] = c.attach(ctx); failures[c.server] == nil {
				return nil
			}
			c.server = (c.server + 1) % len(servers)
		}
		if ctx.Err() != nil {
			return fmt.Errorf("connecting to %s: %w", c.ensemble, ctx.Err())
		}
		if time.Since(began) > patience {
			for i, err := range failures {
				failures[i] = c.ensemble.Diagnose(ctx, servers[i], c.session, err)
			}
			return errors.Join(failures...)
		}
		// A short wait, such as for a new leader, is not made longer. A long one gets few attempts.
		time.Sleep(min(max(retryPause, (time.Since(began)-time.Second)/8), retryPauseLongest))
	}
}

func (c *Conn) attach(ctx context.Context) error {
	conn, err := c.ensemble.Attach(ctx, c.ensemble.Servers[c.server], &c.session, nil)
	if errors.Is(err, wire.SessionExpired) {
		return c.attach(ctx)
	}
	if err == nil {
		c.conn, c.reader, c.lastUsed = conn, wire.NewFrameReader(conn, ReplyBytesMax), time.Now()
	}
	return err
}

// request is one operation of a call.
type request struct {
	op wire.Op
	// path names the request in errors.
	path string
	// encode appends the body, and decode reads that of a successful reply. Either may be nil.
	encode func([]byte) []byte
	decode func(*wire.Decoder)
	// harmless is a refusal that counts as success.
	harmless wire.Code
	// accept, unless nil, is told of any other refusal, and says whether that does too.
	accept func(wire.Code) bool
}

func (r request) succeeds(code wire.Code) bool {
	return code == wire.OK || code == r.harmless || r.accept != nil && r.accept(code)
}

// call sends requests in order, a window at a time, and returns the first failure.
func (c *Conn) call(ctx context.Context, requests ...request) error {
	for len(requests) > 0 {
		n, err := c.callWindow(ctx, requests)
		if err != nil {
			return err
		}
		requests = requests[n:]
	}
	return nil
}

// callWindow sends the first n requests, and then again those that were throttled, until none is.
func (c *Conn) callWindow(ctx context.Context, requests []request) (n int, err error) {
	n, again, err := c.try(ctx, requests)
	for progressed := time.Now(); err == nil && len(again) > 0; {
		if time.Since(progressed) > throttledTimeouts*c.ensemble.Timeout() {
			return 0, explainCode(again[0], wire.ThrottledOp)
		}
		var tried int
		var still []request
		tried, still, err = c.try(ctx, again)
		if len(still) < tried {
			progressed = time.Now()
		}
		again = append(still, again[tried:]...)
	}
	return n, err
}

// try sends the first n requests once, and returns those that must go again. A throttled request was not
// applied. One that is refused behind it goes again too: it may be a create whose parent was throttled.
func (c *Conn) try(ctx context.Context, requests []request) (n int, again []request, err error) {
	if err := c.pacer.wait(ctx); err != nil {
		return 0, nil, err
	}
	if err := c.ensureConnected(ctx); err != nil {
		return 0, nil, err
	}
	sent := time.Now()
	codes, err := c.exchange(ctx, requests[:min(len(requests), c.pacer.window())])
	if err != nil {
		return 0, nil, err
	}
	for i, code := range codes {
		switch r := requests[i]; {
		case len(again) > 0 && again[0].op == wire.OpSync:
			// What a sync precedes is a read, which must still follow it.
			again = append(again, r)
		case r.succeeds(code):
		case code == wire.ThrottledOp || len(again) > 0:
			again = append(again, r)
		default:
			return 0, nil, explainCode(r, code)
		}
	}
	c.pacer.sent(sent, len(codes), len(again))
	return len(codes), again, nil
}

func (c *Conn) ensureConnected(ctx context.Context) error {
	// The server may have dropped an idle connection, and a write sent on it would be in doubt for nothing.
	if time.Since(c.lastUsed) > c.session.SilenceMax() {
		c.disconnect()
	}
	if c.conn != nil {
		return nil
	}
	return c.reconnect(ctx, c.ensemble.Timeout())
}

// repeat is call for requests that are safe to send twice.
func (c *Conn) repeat(ctx context.Context, requests ...request) (err error) {
	for range attemptsMax {
		if err = c.call(ctx, requests...); !errors.Is(err, wire.ConnectionLoss) || ctx.Err() != nil {
			break
		}
	}
	return err
}

// exchange sends one window, and returns the code of each request that went into it.
func (c *Conn) exchange(ctx context.Context, requests []request) ([]wire.Code, error) {
	undo := interruptOn(ctx, c.conn)
	codes, err := c.exchangeWindow(requests)
	if !undo() || err != nil {
		c.disconnect()
	}
	if err == nil {
		return codes, nil
	}
	server := c.ensemble.Servers[c.server]
	c.server = (c.server + 1) % len(c.ensemble.Servers)
	var size *wire.FrameSizeError
	switch {
	case ctx.Err() != nil:
		err = ctx.Err()
	case errors.Is(err, wire.Unimplemented):
		return nil, fmt.Errorf("%s: %w", server, err)
	case errors.As(err, &size):
		// This is no lost connection, or the server would be asked for the same reply again.
		return nil, fmt.Errorf("%s: the reply of %s is too large: %w", requests[0], server, err)
	}
	return nil, fmt.Errorf("%s: %w: no reply came from %s: %w", requests[0], wire.ConnectionLoss, server, err)
}

// exchangeWindow sends as many requests as fit, and reads their replies. The
// requests of a call are alike, small either going or coming, so writing all
// before reading any cannot deadlock.
func (c *Conn) exchangeWindow(requests []request) (codes []wire.Code, err error) {
	var out []byte
	var n int
	for ; n < len(requests) && len(out) < windowBytesMax; n++ {
		var start int
		out, start = wire.BeginFrame(out)
		out = wire.RequestHeader{Xid: c.xid + wire.Xid(n) + 1, Op: requests[n].op}.Append(out)
		if encode := requests[n].encode; encode != nil {
			out = encode(out)
		}
		out = wire.EndFrame(out, start)
	}
	_ = c.conn.SetDeadline(time.Now().Add(c.session.SilenceMax()))
	if _, err := c.conn.Write(out); err != nil {
		return nil, err
	}
	for i := range n {
		code, err := c.receive(requests[i:n])
		if err != nil {
			return nil, err
		}
		codes = append(codes, code)
	}
	return codes, nil
}

// receive reads the reply to the first of the requests that are unanswered.
func (c *Conn) receive(unanswered []request) (wire.Code, error) {
	r := unanswered[0]
	reply, d, err := readReply(c.reader, c.heard)
	if err != nil {
		return 0, err
	}
	c.xid++
	if ahead := int(reply.Xid - c.xid); ahead >= 0 && ahead < len(unanswered) && reply.UnknownOp(ahead > 0) {
		return 0, fmt.Errorf("%w: it does not know the operation %s", wire.Unimplemented, unanswered[ahead].op)
	}
	if reply.Xid != c.xid {
		return 0, fmt.Errorf("it answered request %d in place of %d", reply.Xid, c.xid)
	}
	if reply.Code == wire.SessionExpired || reply.Code == wire.SessionMoved {
		return 0, reply.Code
	}
	c.session.LastZxid = max(c.session.LastZxid, reply.Zxid)
	if reply.Code == wire.OK && r.decode != nil {
		r.decode(d)
	}
	return reply.Code, d.Err()
}

// heard notes that the server is alive, which gives it more time to answer.
func (c *Conn) heard() {
	c.lastUsed = time.Now()
	_ = c.conn.SetDeadline(c.lastUsed.Add(c.session.SilenceMax()))
}

func (r request) String() string {
	if r.path == "" {
		return r.op.String()
	}
	return r.op.String() + " " + r.path
}
