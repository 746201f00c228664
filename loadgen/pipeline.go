package loadgen

import (
	"context"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/link"
	"zklab/loadgen/internal/window"
)

// pipeline is a session of the native driver. It keeps a window of requests full, over a
// connection whose handler it is. This file sends the generated requests, pipeline_replies.go
// takes in their replies, and pipeline_calls.go has the requests that are made one by one.
//
// One goroutine reads a batch of replies and sends the requests that replace
// them. That costs one read, one write and one clock reading.
type pipeline struct {
	*sessionState
	conn     *connection
	outcomes outcomes
	// speculative asks for FRAPPÉ's notices.
	speculative bool

	// conn.mu guards the rest.

	window window.Window[request]
	// outstanding is how many generated requests may be in flight.
	outstanding int
	calls       calls
	batch       batch
	// freeSince is when the session last became able to send, or never while it cannot.
	freeSince time.Duration
}

func newPipeline(s *sessionState, outstanding int) *pipeline {
	p := &pipeline{
		sessionState: s,
		speculative:  s.load.config.Speculative,
		window:       window.New[request](outstanding + 1),
		outstanding:  outstanding,
		freeSince:    never,
	}
	p.conn = newConnection(s, p)
	p.outcomes = &clientOutcomes{state: s, batch: &p.batch}
	return p
}

// These methods make a pipeline a session.

func (p *pipeline) open(ctx context.Context) error {
	if err := p.conn.open(ctx); err != nil {
		return err
	}
	if p.follows {
		p.load.running.Go(p.followConfig)
	}
	return nil
}

func (p *pipeline) id() wire.SessionID { return p.conn.id() }

func (p *pipeline) sendDue() {
	p.conn.mu.Lock()
	defer p.conn.mu.Unlock()
	p.advance(p.load.schedule.now())
}

func (p *pipeline) drained(now time.Duration) bool {
	p.conn.mu.Lock()
	defer p.conn.mu.Unlock()
	return p.idle() && p.source.exhausted(p.load.schedule.span(), now)
}

func (p *pipeline) stop() {
	p.conn.mu.Lock()
	defer p.conn.mu.Unlock()
	p.conn.stopped = true
	now := p.load.schedule.now()
	var unanswered []request
	for !p.idle() {
		r := p.window.Pop()
		if r.op == opCall {
			p.finishCall(r, wire.ConnectionLoss, nil, now)
		} else {
			unanswered = append(unanswered, r)
		}
	}
	p.outcomes.abandoned(unanswered)
	p.conn.closeSession(p.window.NextXid())
}

// These methods, with receive, make it the handler of a connection.

func (p *pipeline) attached(now time.Duration, newSession bool) {
	p.queueOpeningCalls(now, newSession)
	if p.conn.stopped {
		p.conn.closeSession(p.window.NextXid())
	}
	p.advance(now)
}

func (p *pipeline) detached(now time.Duration) {
	p.freeSince = never
	for !p.idle() {
		p.failOldest(wire.ConnectionLoss, now)
	}
	p.dropOpeningCalls()
}

func (p *pipeline) idle() bool { return p.window.Len() == 0 }

func (p *pipeline) successes() int64 { return p.ledger.ordered }

// advance sends every request that is due and fits, and then records the batch.
func (p *pipeline) advance(now time.Duration) {
	if p.conn.takesRequests() && (p.hasRoom() || len(p.calls.waiting) > 0) {
		p.fillWindow(now)
	}
	p.batch.flush(p.load.recorder, now)
}

func (p *pipeline) hasRoom() bool { return p.window.Len()-len(p.calls.sent) < p.outstanding }

func (p *pipeline) fillWindow(now time.Duration) {
	p.freeSince = min(p.freeSince, now)
	run := p.load.schedule.span()
	buffer := link.Borrow()
	out := p.appendCalls(buffer.Bytes, now)
	for p.hasRoom() {
		r, ok := p.source.take(run, now)
		if !ok {
			break
		}
		if p.source.stride > 0 {
			p.batch.lags.add(now-max(r.due, p.freeSince), r.write(), 1)
		}
		if len(out)+p.ledger.size+frameOverheadBytes > link.BatchBytes && len(out) > 0 {
			p.conn.send(out, now)
			out = out[:0]
		}
		xid := p.window.Push(r)
		out = p.appendRequest(out, xid, r)
	}
	if len(out) > 0 {
		p.conn.send(out, now)
	}
	if !p.hasRoom() {
		p.freeSince = never
	}
	buffer.Bytes = out
	buffer.Return()
}
