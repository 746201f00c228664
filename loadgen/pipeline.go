package loadgen

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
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
	// getData is a whole request and setData is one up to its data, both with no xid yet.
	getData, setData []byte
	// session belongs to the goroutine that reads.
	session client.Session

	mu     sync.Mutex
	link   *link.Link // nil between connections
	server string
	// window is a ring, with the requests in flight from oldest on.
	window           []request
	oldest, inFlight int
	// sentXid is that of the last request, and answeredXid that of the last reply.
	sentXid, answeredXid wire.Xid
	lastSent, lastHeard  time.Duration
	// freeSince is when the session last became able to send, or never while it cannot.
	freeSince time.Duration
	// leaving stops new requests, ahead of a planned move.
	leaving, stopped bool
	latencies, lags  samples
}

func newPipeline(s *seat, outstanding int) *pipeline {
	head := func(op wire.Op) []byte {
		frame, _ := wire.BeginFrame(nil)
		return wire.AppendString(wire.RequestHeader{Op: op}.Append(frame), s.load.config.Ensemble.Path(s.ledger.node))
	}
	p := &pipeline{seat: s, window: make([]request, outstanding), freeSince: never}
	p.getData = wire.EndFrame(wire.AppendBool(head(wire.OpGetData), false), 0)
	p.setData = wire.AppendInt32(head(wire.OpSetData), int32(s.ledger.size))
	return p
}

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
	if p.link != nil && !p.leaving && !p.stopped && p.inFlight < len(p.window) {
		p.send(now)
	}
	if len(p.latencies)+len(p.lags) > 0 {
		p.load.recorder.batch(now, p.latencies, p.lags)
		p.latencies, p.lags = p.latencies[:0], p.lags[:0]
	}
}

func (p *pipeline) send(now time.Duration) {
	p.freeSince = min(p.freeSince, now)
	run, buffer := p.load.schedule.span(), link.Borrow()
	out := buffer.Bytes
	for p.inFlight < len(p.window) {
		r, ok := p.source.take(run, now)
		if !ok {
			break
		}
		if p.source.stride > 0 {
			p.lags.add(now-max(r.due, p.freeSince), r.write, 1)
		}
		if len(out)+len(p.setData)+p.ledger.size+4 > link.BatchBytes && len(out) > 0 {
			p.link.Send(out)
			out = out[:0]
		}
		out = p.push(out, r)
	}
	if len(out) > 0 {
		p.link.Send(out)
		p.lastSent = now
	}
	if p.inFlight == len(p.window) {
		p.freeSince = never
	}
	buffer.Bytes = out
	buffer.Return()
}

// push puts r in flight and appends its frame.
func (p *pipeline) push(out []byte, r request) []byte {
	i := p.oldest + p.inFlight
	if i >= len(p.window) {
		i -= len(p.window)
	}
	p.window[i] = r
	p.inFlight++
	p.sentXid = xidAfter(p.sentXid)

	start := len(out)
	if r.write {
		out = append(append(out, p.setData...), p.load.data.at(r.data, p.ledger.size)...)
		out = wire.EndFrame(wire.AppendInt32(out, int32(wire.AnyVersion)), start)
	} else {
		out = append(out, p.getData...)
	}
	binary.BigEndian.PutUint32(out[start+wire.LengthBytes:], uint32(p.sentXid))
	return out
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
	if xid == wire.XidPing {
		return nil
	}
	if p.inFlight == 0 || xid != xidAfter(p.answeredXid) {
		return p.disorder(fmt.Errorf("the reply to request %d came after that to %d, with %d in flight", xid, p.answeredXid, p.inFlight))
	}
	if code != wire.OK {
		p.fail(p.pop(), now, ErrorKind(code.Error()))
		if code == wire.SessionExpired || code == wire.SessionMoved {
			return code
		}
		return nil
	}

	size := 0
	if !p.window[p.oldest].write {
		size = len(d.Buffer())
	}
	stat := d.Bytes(statBytes)
	if stat == nil {
		return p.disorder(fmt.Errorf("the reply to request %d is not of that request's kind", xid))
	}
	if zxid < p.session.LastZxid {
		_ = p.disorder(fmt.Errorf("the zxid went back from %s to %s", p.session.LastZxid, zxid))
	} else {
		p.session.LastZxid = zxid
	}
	p.ledger.ordered++

	r := p.pop()
	version, mzxid := int32(binary.BigEndian.Uint32(stat[versionAt:])), wire.Zxid(binary.BigEndian.Uint64(stat[mzxidAt:]))
	if r.write {
		p.ledger.wrote(version, mzxid, r.data)
	} else {
		p.ledger.saw(version, mzxid, size)
	}
	if p.prober {
		p.load.recorder.probed(now)
	} else {
		p.latencies.add(now-r.due, r.write, 1)
	}
	return nil
}

// The size of an encoded Stat, and the places of the two fields that are read from it.
const statBytes, mzxidAt, versionAt = 68, 8, 32

func (p *pipeline) disorder(err error) error {
	p.ledger.orderFault = cmp.Or(p.ledger.orderFault, fmt.Errorf("%s: %w", p.server, err))
	return err
}

func (p *pipeline) fail(r request, now time.Duration, kind ErrorKind) {
	if r.write {
		p.ledger.doubts++
	}
	if p.prober {
		p.load.recorder.probeFailed(now)
	} else {
		p.load.recorder.failed(now, kind)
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
		if r := p.pop(); p.prober {
			p.fail(r, p.load.schedule.now(), Unanswered)
		} else {
			unanswered = append(unanswered, r)
		}
	}
	p.abandon(unanswered)
	if p.link != nil {
		p.closeSession()
	}
}
