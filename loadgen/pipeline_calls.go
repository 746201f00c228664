package loadgen

import (
	"bytes"
	"context"
	"slices"
	"time"

	"zklab/internal/membership"
	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
	"zklab/loadgen/internal/follow"
)

// calls are the requests of a pipeline that are made one by one. They share its
// window and its order with the generated requests, but not their limit.
type calls struct {
	waiting, sent []*call.Call
	watches       call.Watches
}

// Send implements call.Sender.
func (p *pipeline) Send(calls ...*call.Call) {
	p.conn.mu.Lock()
	defer p.conn.mu.Unlock()
	p.calls.waiting = append(p.calls.waiting, calls...)
	p.advance(p.load.schedule.now())
}

// appendCalls puts the waiting calls in flight.
func (p *pipeline) appendCalls(out []byte, now time.Duration) []byte {
	for _, c := range p.calls.waiting {
		xid := p.window.Push(request{due: now, op: opCall})
		var start int
		out, start = wire.BeginFrame(out)
		out = wire.RequestHeader{Xid: xid, Op: c.Op}.Append(out)
		out = append(out, c.Body...)
		out = wire.EndFrame(out, start)
		c.Session = p.conn.sessionID
	}
	p.calls.sent = append(p.calls.sent, p.calls.waiting...)
	clear(p.calls.waiting)
	p.calls.waiting = p.calls.waiting[:0]
	return out
}

// finishCall ends the oldest call, which r stood for in the window.
func (p *pipeline) finishCall(r request, code wire.Code, reply []byte, now time.Duration) {
	c := p.calls.sent[0]
	p.calls.sent[0] = nil
	p.calls.sent = p.calls.sent[1:]
	p.calls.watches.Add(c, code)
	switch {
	case c.Op == wire.OpSpeculate && code == wire.Unimplemented:
		p.load.abort(lackError(p.conn.server, c.Op))
	case c.Counts == 0:
	case code == wire.OK || code == c.Expected:
		p.batch.latencies.add(now-r.due, c.Writes(), c.Counts)
	default:
		p.load.recorder.failed(now, ErrorKind(code.Error()))
	}
	c.Finish(code, bytes.Clone(reply), p.load.schedule.made.Add(now))
}

// queueOpeningCalls queues what each new link needs: the watches, and the request for notices.
func (p *pipeline) queueOpeningCalls(now time.Duration, newSession bool) {
	if newSession {
		p.calls.watches.Expire(p.load.schedule.made.Add(now))
	}
	restores := p.calls.watches.Restore(p.conn.session.LastZxid)
	p.calls.waiting = slices.Insert(p.calls.waiting, 0, restores...)
	if p.speculative {
		ask := &call.Call{Op: wire.OpSpeculate, Done: make(chan struct{})}
		p.calls.waiting = append(p.calls.waiting, ask)
	}
}

// dropOpeningCalls drops those that never went out, since the next link queues its own.
func (p *pipeline) dropOpeningCalls() {
	p.calls.waiting = slices.DeleteFunc(p.calls.waiting, func(c *call.Call) bool {
		return c.Op == wire.OpSetWatches || c.Op == wire.OpSpeculate
	})
}

func (p *pipeline) set(ctx context.Context, path string, data []byte) {
	c := call.Client{Sender: p}
	_ = c.Do(ctx, c.NewSet(path, data))
}

// followConfig moves the session as its policy says, until the load stops.
//
// The window stays full while the configuration is read. Only that tells a client whether it
// moves, and most stay: holding their requests back would change the load that is being measured.
func (p *pipeline) followConfig() {
	ctx := p.load.alive
	c := call.Client{Sender: p}
	read := func() ([]byte, <-chan time.Time, error) { return c.WatchLatest(ctx, wire.ConfigPath) }
	follow.Config(ctx, p.load.config.MoveWithin, p.seed, read, func(config membership.Config) {
		unreachable := p.load.reach.Unreachable(ctx, config, p.route.Servers())
		p.conn.reconfigured(config.ClientAddresses(), unreachable)
	})
}
