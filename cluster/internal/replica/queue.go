package replica

import (
	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

// queued is a request that waits for its turn, or for its transaction.
type queued struct {
	wire.RequestHeader
	ordered bool
	arrived ordering.Instant
	// body is the client's, or for an ordered request what the engine is given.
	body []byte
}

// queue is a connection's unanswered requests, oldest first, in one buffer
// that is used again. An ordered request stays until it is answered, as a new
// leader may need it once more.
type queue struct {
	buf []byte
	// buf[head:] is unanswered, and of that buf[submitted:] is yet to be shown to the engine.
	head, submitted int
	count           int
}

func (q *queue) bytes() int { return len(q.buf) - q.head }

func (q *queue) begin(header wire.RequestHeader, ordered bool, arrived ordering.Instant) (start int) {
	if q.head > 2*q.bytes() {
		q.buf = q.buf[:copy(q.buf, q.buf[q.head:])]
		q.head, q.submitted = 0, q.submitted-q.head
	}
	q.count++
	q.buf, start = wire.BeginFrame(q.buf)
	q.buf = wire.AppendInt64(wire.AppendBool(header.Append(q.buf), ordered), arrived)
	return start
}

func (q *queue) pushLocal(header wire.RequestHeader, arrived ordering.Instant, body []byte) {
	start := q.begin(header, false, arrived)
	q.buf = wire.EndFrame(append(q.buf, body...), start)
}

func (q *queue) pushOrdered(xid wire.Xid, arrived ordering.Instant, from origin, request tree.Request) {
	start := q.begin(wire.RequestHeader{Xid: xid, Op: request.Op}, true, arrived)
	q.buf = wire.EndFrame(request.Append(from.append(q.buf)), start)
}

// pushRepeated queues a write that is to be made count times, unless the
// connection would then stand for more bytes than it could have queued.
func (q *queue) pushRepeated(xid wire.Xid, arrived ordering.Instant, from origin, request tree.Request, count int32) (ok bool) {
	encoded := request.Append(from.append(nil))
	if count < 1 || int(count)*len(encoded)*(q.count+1) > limit.ConnRequestBytes {
		return false
	}
	start := q.begin(wire.RequestHeader{Xid: xid, Op: wire.OpRepeatWrite}, true, arrived)
	q.buf = wire.EndFrame(append(wire.AppendInt32(q.buf, count), encoded...), start)
	return true
}

func (q *queue) at(offset int) (_ queued, next int) {
	frames := wire.NewDecoder(q.buf[offset:])
	d := wire.NewDecoder(frames.Buffer())
	request := queued{RequestHeader: d.RequestHeader(), ordered: d.Bool(), arrived: ordering.Instant(d.Int64())}
	request.body = d.Rest()
	return request, len(q.buf) - len(frames.Rest())
}

// popIf removes the oldest request if it is ordered or not, as asked. Its body is valid until the next push.
func (q *queue) popIf(ordered bool) (_ queued, ok bool) {
	if q.count == 0 {
		return queued{}, false
	}
	request, next := q.at(q.head)
	if request.ordered != ordered {
		return queued{}, false
	}
	q.head, q.submitted, q.count = next, max(q.submitted, next), q.count-1
	return request, true
}

// submit gives the engine the ordered requests that it has not seen, until they weigh limit or more.
func (q *queue) submit(engine ordering.Engine, limit int) (weight int, more bool) {
	for q.submitted < len(q.buf) {
		request, next := q.at(q.submitted)
		switch {
		case !request.ordered:
		case weight >= limit:
			return weight, true
		case request.Op == wire.OpRepeatWrite:
			submitRepeated(engine, request.body)
		default:
			engine.Submit(request.body)
		}
		q.submitted, weight = next, weight+request.weight()
	}
	return weight, false
}

// weight is the bytes that a request gives the engine.
func (r queued) weight() int {
	switch {
	case !r.ordered:
		return 0
	case r.Op == wire.OpRepeatWrite:
		d := wire.NewDecoder(r.body)
		return int(d.Int32()) * len(r.body)
	}
	return len(r.body)
}

// submitRepeated gives every copy but the last no origin, so only that one is answered.
func submitRepeated(engine ordering.Engine, body []byte) {
	d := wire.NewDecoder(body)
	count, last := d.Int32(), d.Rest()
	_, request := cutOrigin(last)
	anonymous := append(origin{}.append(nil), request...)
	for range count - 1 {
		engine.Submit(anonymous)
	}
	engine.Submit(last)
}
