package loadgen

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"zklab/internal/client"
	"zklab/internal/wire"
	"zklab/loadgen/internal/link"
)

// pipeline is a session of the native driver, or the prober. This file is its
// request path, and connection.go keeps it connected.
//
// One goroutine reads a batch of replies and sends the requests that replace
// them. That costs one read, one write and one clock reading.
type pipeline struct {
	*seat
	prober bool
	// outstanding is how many generated requests may be in flight.
	outstanding int
	// session belongs to the goroutine that reads.
	session client.Session

	mu        sync.Mutex
	link      *link.Link // nil between connections
	server    string
	sessionID wire.SessionID
	// window is a ring, with the requests in flight from oldest on.
	window           []request
	oldest, inFlight int
	calls
	// sentXid is that of the last request, and answeredXid that of the last reply.
	sentXid, answeredXid wire.Xid
	lastSent, lastHeard  time.Duration
	// freeSince is when the session last became able to send, or never while it cannot.
	freeSince time.Duration
	// leaving stops new requests, ahead of a planned move.
	leaving, stopped bool
	latencies, lags  samples
	// replacedCreates and replacedWatches count those among the latencies.
	replacedCreates, replacedWatches int64
}

func newPipeline(s *seat, outstanding int) *pipeline {
	return &pipeline{seat: s, outstanding: outstanding, window: make([]request, outstanding+1), freeSince: never}
}

func (p *pipeline) id() wire.SessionID {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sessionID
}

func (p *pipeline) hasRoom() bool { return p.inFlight-len(p.sent) < p.outstanding }

// xidAfter keeps clear of the reserved xids, which are negative.
func xidAfter(xid wire.Xid) wire.Xid {
	if xid == math.MaxInt32 {
		return 1
	}
	return xid + 1
}

func (p *pipeline) pump() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.advance(p.load.schedule.now())
}

// advance sends every request that is due and fits, and then records the batch.
func (p *pipeline) advance(now time.Duration) {
	if p.link != nil && !p.leaving && !p.stopped && (p.hasRoom() || len(p.waiting) > 0) {
		p.send(now)
	}
	if len(p.latencies)+len(p.lags) > 0 {
		p.load.recorder.batch(now, p.latencies, p.lags)
		p.latencies, p.lags = p.latencies[:0], p.lags[:0]
	}
	if p.replacedCreates+p.replacedWatches > 0 {
		p.load.recorder.replaced(now, p.replacedCreates, p.replacedWatches)
		p.replacedCreates, p.replacedWatches = 0, 0
	}
}

func (p *pipeline) send(now time.Duration) {
	p.freeSince = min(p.freeSince, now)
	run, buffer := p.load.schedule.span(), link.Borrow()
	out := p.appendCalls(buffer.Bytes, now)
	for p.hasRoom() {
		r, ok := p.source.take(run, now)
		if !ok {
			break
		}
		if p.source.stride > 0 {
			p.lags.add(now-max(r.due, p.freeSince), r.write(), 1)
		}
		if len(out)+p.ledger.size+frameOverheadBytes > link.BatchBytes && len(out) > 0 {
			p.link.Send(out)
			out = out[:0]
		}
		out = p.appendRequest(out, p.push(r), r)
	}
	if len(out) > 0 {
		p.link.Send(out)
		p.lastSent = now
	}
	if !p.hasRoom() {
		p.freeSince = never
	}
	buffer.Bytes = out
	buffer.Return()
}

// push puts r in flight, and returns its xid.
func (p *pipeline) push(r request) wire.Xid {
	if p.inFlight == len(p.window) {
		p.window, p.oldest = slices.Concat(p.window[p.oldest:], p.window[:p.oldest], p.window), 0
	}
	i := p.oldest + p.inFlight
	if i >= len(p.window) {
		i -= len(p.window)
	}
	p.window[i] = r
	p.inFlight++
	p.sentXid = xidAfter(p.sentXid)
	return p.sentXid
}

// pop takes the oldest request out of flight.
func (p *pipeline) pop() request {
	r := p.window[p.oldest]
	if p.oldest++; p.oldest == len(p.window) {
		p.oldest = 0
	}
	p.inFlight--
	p.answeredXid = xidAfter(p.answeredXid)
	return r
}

// receive takes in the replies that have been read. An error ends the connection.
func (p *pipeline) receive(now time.Duration) (err error) {
	p.lastHeard = now
	for frame, ok := p.link.Next(); ok; frame, ok = p.link.Next() {
		if err == nil && !p.stopped {
			err = p.reply(frame, now)
		}
	}
	p.leaving = p.leaving || err != nil
	p.advance(now)
	return err
}

func (p *pipeline) reply(frame []byte, now time.Duration) error {
	d := wire.NewDecoder(frame)
	xid, zxid, code := wire.Xid(d.Int32()), d.Zxid(), wire.Code(d.Int32())
	switch {
	case p.isUnknownOp(wire.ReplyHeader{Xid: xid, Zxid: zxid, Code: code}):
		return p.unknownOp(xid, now)
	case xid == wire.XidPing:
		return nil
	case xid == wire.XidEvent:
		p.watches.Fire(d.Event(), p.load.schedule.made.Add(now))
		return nil
	case xid == wire.XidSpeculation:
		return p.speculated(d.Speculation(), now)
	case p.inFlight == 0 || xid != xidAfter(p.answeredXid):
		return p.disorder(fmt.Errorf("the reply to request %d came after that to %d, with %d in flight", xid, p.answeredXid, p.inFlight))
	case code == wire.SessionExpired || code == wire.SessionMoved:
		p.fail(p.pop(), now, code)
		return code
	case zxid >= p.session.LastZxid:
		p.session.LastZxid = zxid
	case code == wire.OK:
		_ = p.disorder(fmt.Errorf("the zxid went back from %s to %s", p.session.LastZxid, zxid))
	}

	r := p.window[p.oldest]
	if r.op == opMulti && code == wire.OK {
		code = skipToLastEntry(&d)
	}
	switch {
	case r.speculative:
		return p.disorder(fmt.Errorf("the reply to request %d came before its final notice", xid))
	case r.op == opCall:
		p.finishCall(p.pop(), code, d.Rest(), now)
	case code != wire.OK && !r.expects(code):
		p.fail(p.pop(), now, code)
		return nil
	case !p.audit(r, &d):
		return p.disorder(fmt.Errorf("the reply to request %d is not of that request's kind", xid))
	case p.prober:
		p.pop()
		p.load.recorder.probed(now)
		p.rest()
	default:
		p.succeed(p.pop(), now, code, d.Rest())
	}
	p.ledger.ordered++
	return nil
}

func (p *pipeline) succeed(r request, now time.Duration, code wire.Code, reply []byte) {
	p.latencies.add(now-r.due, r.write(), 1)
	p.source.holdings.settle(r, code, reply)
	switch {
	case !r.replaced:
	case r.write():
		p.replacedCreates++
	default:
		p.replacedWatches++
	}
}

// skipToLastEntry reads the reply to a check and a setData up to the Stat, and returns why they failed if they did.
func skipToLastEntry(d *wire.Decoder) wire.Code {
	for range 2 {
		if d.MultiHeader().Op == wire.OpError {
			if code := wire.Code(d.Int32()); code != wire.OK {
				return code
			}
		}
	}
	return wire.OK
}

// audit shows the ledger what a successful reply says of a node's version. It is false if that is missing.
func (p *pipeline) audit(r request, d *wire.Decoder) bool {
	size := 0
	if r.op == opGetData {
		size = len(d.Buffer())
	} else if !r.setsData() {
		return true
	}
	stat := d.Bytes(statBytes)
	if stat == nil {
		return false
	}
	version, mzxid := int32(binary.BigEndian.Uint32(stat[versionAt:])), wire.Zxid(binary.BigEndian.Uint64(stat[mzxidAt:]))
	switch keys := p.source.keys; {
	case keys != nil && r.setsData():
		keys.tallies[r.key].acknowledged.Add(1)
	case keys != nil:
	case r.setsData():
		p.ledger.wrote(version, mzxid, r.data)
	default:
		p.ledger.saw(version, mzxid, size)
	}
	return true
}

// The size of an encoded Stat, and the places of the two fields that are read from it.
const statBytes, mzxidAt, versionAt = 68, 8, 32

func (p *pipeline) disorder(err error) error {
	p.ledger.orderFault = cmp.Or(p.ledger.orderFault, fmt.Errorf("%s: %w", p.server, err))
	return err
}

func (p *pipeline) fail(r request, now time.Duration, code wire.Code) {
	switch {
	case r.op == opCall:
		p.finishCall(r, code, nil, now)
	case p.prober:
		p.doubt(r)
		p.load.recorder.probeFailed(now)
		if code != wire.ConnectionLoss {
			p.rest()
		}
	default:
		p.doubt(r)
		p.source.holdings.settle(r, code, nil)
		p.load.recorder.failed(now, ErrorKind(code.Error()))
	}
}

func (p *pipeline) drained(now time.Duration) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.inFlight == 0 && p.source.exhausted(p.load.schedule.span(), now)
}

func (p *pipeline) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopped = true
	var unanswered []request
	for p.inFlight > 0 {
		if r := p.pop(); p.prober || r.op == opCall {
			p.fail(r, p.load.schedule.now(), wire.ConnectionLoss)
		} else {
			unanswered = append(unanswered, r)
		}
	}
	p.abandon(unanswered)
	if p.link != nil {
		p.closeSession()
	}
}
