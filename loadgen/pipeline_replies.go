package loadgen

import (
	"encoding/binary"
	"fmt"
	"time"

	"zklab/internal/wire"
)

// The size of an encoded Stat, and the places of the two fields that are read from it.
const statBytes, mzxidAt, versionAt = 68, 8, 32

// receive takes in one frame. An error ends the link.
func (p *pipeline) receive(frame []byte, now time.Duration) error {
	d := wire.NewDecoder(frame)
	xid, zxid, code := wire.Xid(d.Int32()), d.Zxid(), wire.Code(d.Int32())
	session := &p.conn.session
	switch {
	case code == wire.Unimplemented && p.isUnknownOp(wire.ReplyHeader{Xid: xid, Zxid: zxid, Code: code}):
		return p.unknownOp(xid, now)
	case xid == wire.XidPing:
		return nil
	case xid == wire.XidEvent:
		p.calls.watches.Fire(d.Event(), p.load.schedule.made.Add(now))
		return nil
	case xid == wire.XidSpeculation:
		return p.takeNotice(d.Speculation(), now)
	case !p.window.IsOldest(xid):
		return p.orderFaultf("the reply to request %d came after that to %d, with %d in flight",
			xid, p.window.Answered(), p.window.Len())
	case code == wire.SessionExpired || code == wire.SessionMoved:
		p.failOldest(code, now)
		return code
	case zxid >= session.LastZxid:
		session.LastZxid = zxid
	case code == wire.OK:
		// This fails the self-check, but replies still match requests, so the link goes on.
		_ = p.orderFaultf("the zxid went back from %s to %s", session.LastZxid, zxid)
	}

	r := *p.window.At(0)
	if r.op == opMulti && code == wire.OK {
		code = skipToLastEntry(&d)
	}
	switch {
	case r.speculative:
		return p.orderFaultf("the reply to request %d came before its final notice", xid)
	case r.op == opCall:
		p.window.Pop()
		p.finishCall(r, code, d.Rest(), now)
	case code != wire.OK && !r.expects(code):
		p.failOldest(code, now)
		return nil
	default:
		wellFormed := p.noteVersion(r, &d)
		if !wellFormed {
			return p.orderFaultf("the reply to request %d is not of that request's kind", xid)
		}
		p.window.Pop()
		p.outcomes.succeeded(r, code, d.Rest(), now)
	}
	p.ledger.ordered++
	return nil
}

func (p *pipeline) failOldest(code wire.Code, now time.Duration) {
	r := p.window.Pop()
	if r.op == opCall {
		p.finishCall(r, code, nil, now)
	} else {
		p.outcomes.failed(r, code, now)
	}
}

// orderFaultf returns an error, and keeps the first for the self-check "replies in order".
func (p *pipeline) orderFaultf(format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	if p.ledger.orderFault == nil {
		p.ledger.orderFault = fmt.Errorf("%s: %w", p.conn.server, err)
	}
	return err
}

// skipToLastEntry reads the reply to a multi of a check and a setData, up to the Stat.
// If the multi failed, it returns why.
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

// noteVersion tells the ledger what a successful reply says of a node's version.
// It returns false if the reply should have a Stat and does not.
func (p *pipeline) noteVersion(r request, d *wire.Decoder) bool {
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
	version := int32(binary.BigEndian.Uint32(stat[versionAt:]))
	mzxid := wire.Zxid(binary.BigEndian.Uint64(stat[mzxidAt:]))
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

// takeNotice takes in one of FRAPPÉ's notices. A request that gets
// a notice of agreement must get one final notice, before its reply.
func (p *pipeline) takeNotice(notice wire.Speculation, now time.Duration) error {
	if notice.Kind == wire.NewBranch {
		return nil
	}
	ahead, inFlight := p.window.Find(notice.Xid)
	if !inFlight {
		return p.orderFaultf("a notice came for request %d, which is not in flight", notice.Xid)
	}
	r := p.window.At(ahead)
	agreed := notice.Kind == wire.Agreed
	if r.speculative == agreed {
		return p.orderFaultf("the notices for request %d came out of turn", notice.Xid)
	}
	r.speculative = agreed
	if r.op == opCall {
		return nil
	}
	p.load.recorder.update(now, func(iv *Interval) {
		switch notice.Kind {
		case wire.Agreed:
			record(iv.SpeculativeLatency, now-r.due, 1)
		case wire.Validated:
			record(iv.ValidatedLatency, now-r.due, 1)
		default:
			iv.Rollbacks++
		}
	})
	return nil
}

func (p *pipeline) isUnknownOp(reply wire.ReplyHeader) bool {
	ahead, inFlight := p.window.Find(reply.Xid)
	return inFlight && reply.UnknownOp(ahead > 0)
}

// unknownOp takes in the reply to an opcode that the server lacks, which ends the link. It ends the
// load too: clients that went on would only measure their own reconnections, and burden the server.
func (p *pipeline) unknownOp(xid wire.Xid, now time.Duration) error {
	for !p.window.IsOldest(xid) {
		p.failOldest(wire.ConnectionLoss, now)
	}
	var err error
	if r := p.window.At(0); r.op == opCall {
		err = lackError(p.conn.server, p.calls.sent[0].Op)
	} else {
		err = fmt.Errorf("%s does not implement %s (Unimplemented), and hangs up on it; take it out of load.mix",
			p.conn.server, operations[r.op].name)
	}
	p.failOldest(wire.Unimplemented, now)
	p.load.abort(err)
	return err
}

var lackAdvice = map[wire.Op]string{
	wire.OpSpeculate:   "only zklab's server gives speculative notices, so set load.speculative to false",
	wire.OpRepeatWrite: "the workload broadcast needs zklab's server with repeatWrites=true; elsewhere use batches",
}

// lackError says that a server lacks the operation of a call, and what to do about it.
func lackError(server string, op wire.Op) error {
	advice, known := lackAdvice[op]
	if !known {
		advice = "use another workload, or a later server"
	}
	return fmt.Errorf("%s does not implement %s (Unimplemented); %s", server, op, advice)
}
