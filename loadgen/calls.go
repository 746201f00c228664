package loadgen

import (
	"bytes"
	"time"

	"zklab/internal/membership"
	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
	"zklab/loadgen/internal/follow"
)

// calls is the part of a pipeline that serves call.Calls. They share its
// connection and its order with the generated requests, but not their limit.
type calls struct {
	waiting, sent []*call.Call
	watches       call.Watches
}

// Send implements call.Sender.
func (p *pipeline) Send(calls ...*call.Call) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = append(p.waiting, calls...)
	p.advance(p.load.schedule.now())
}

// appendCalls puts the waiting calls in flight.
func (p *pipeline) appendCalls(out []byte, now time.Duration) []byte {
	for _, c := range p.waiting {
		var start int
		out, start = wire.BeginFrame(out)
		out = wire.RequestHeader{Xid: p.push(request{due: now, op: opCall}), Op: c.Op}.Append(out)
		out = wire.EndFrame(append(out, c.Body...), start)
		c.Session = p.sessionID
	}
	p.sent = append(p.sent, p.waiting...)
	clear(p.waiting)
	p.waiting = p.waiting[:0]
	return out
}

// finishCall ends the oldest call, which r stood for.
func (p *pipeline) finishCall(r request, code wire.Code, reply []byte, now time.Duration) {
	c := p.sent[0]
	p.sent[0], p.sent = nil, p.sent[1:]
	switch p.watches.Add(c, code); {
	case c.Op == wire.OpSpeculate && code == wire.Unimplemented:
		p.load.abort(p.lacks(c.Op))
	case c.Counts == 0:
	case code == wire.OK || code == c.Expected:
		p.latencies.add(now-r.due, c.Writes(), c.Counts)
	default:
		p.load.recorder.failed(now, ErrorKind(code.Error()))
	}
	c.Finish(code, bytes.Clone(reply), p.load.schedule.made.Add(now))
}

// followConfig moves the session as its policy says, until the load stops.
func (p *pipeline) followConfig() {
	ctx, c := p.load.alive, call.Client{Sender: p}
	read := func() ([]byte, <-chan time.Time, error) { return c.WatchLatest(ctx, wire.ConfigPath) }
	follow.Config(ctx, p.load.config.MoveWithin, p.seed, read, func(config membership.Config) {
		unreachable := p.load.reach.Unreachable(ctx, config, p.route.Servers())
		p.mu.Lock()
		defer p.mu.Unlock()
		move := p.route.Reconfigured(config.ClientAddresses(), unreachable)
		if move {
			p.leave()
		}
	})
}
