package loadgen

import (
	"fmt"
	"math"
	"time"

	"zklab/internal/wire"
)

// placeOf returns how many requests in flight are ahead of the one with this xid, if that is in flight.
func (p *pipeline) placeOf(xid wire.Xid) (ahead int, ok bool) {
	// Xids skip the numbers below 1 as they wrap.
	distance := (int64(xid) - int64(xidAfter(p.answeredXid)) + math.MaxInt32) % math.MaxInt32
	return int(distance), distance >= 0 && distance < int64(p.inFlight)
}

func (p *pipeline) isUnknownOp(reply wire.ReplyHeader) bool {
	if reply.Code != wire.Unimplemented {
		return false
	}
	ahead, inFlight := p.placeOf(reply.Xid)
	return inFlight && reply.UnknownOp(ahead > 0)
}

// unknownOp takes in the reply to an opcode that the server lacks, which ends the connection. It ends the
// load too: clients that went on would only measure their own reconnections, and burden the server with them.
func (p *pipeline) unknownOp(xid wire.Xid, now time.Duration) error {
	ahead, _ := p.placeOf(xid)
	for range ahead {
		p.fail(p.pop(), now, wire.ConnectionLoss)
	}
	r := p.pop()
	var err error
	if r.op == opCall {
		err = p.lacks(p.sent[0].Op)
	} else {
		err = fmt.Errorf("%s does not implement %s (Unimplemented), and hangs up on it; take it out of load.mix",
			p.server, operations[r.op].name)
	}
	p.fail(r, now, wire.Unimplemented)
	p.load.abort(err)
	return err
}

var lackAdvice = map[wire.Op]string{
	wire.OpSpeculate:   "only zklab's server gives speculative notices, so set load.speculative to false",
	wire.OpRepeatWrite: "the workload broadcast needs zklab's server with repeatWrites=true; elsewhere use batches",
}

func (p *pipeline) lacks(op wire.Op) error {
	advice, known := lackAdvice[op]
	if !known {
		advice = "use another workload, or a later server"
	}
	return fmt.Errorf("%s does not implement %s (Unimplemented); %s", p.server, op, advice)
}
