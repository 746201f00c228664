package loadgen

import (
	"time"

	"zklab/internal/wire"
)

// outcomes is told how each generated request of a pipeline ends, with the connection's lock
// held. A client's count as throughput and latency, and the prober's as gaps.
type outcomes interface {
	// succeeded has OK or a refusal that the request expects.
	succeeded(r request, code wire.Code, reply []byte, now time.Duration)
	failed(r request, code wire.Code, now time.Duration)
	// abandoned has the requests that are in flight when the load stops.
	abandoned(unanswered []request)
}

// clientOutcomes records the requests of a client.
type clientOutcomes struct {
	state *sessionState
	batch *batch
}

func (c *clientOutcomes) succeeded(r request, code wire.Code, reply []byte, now time.Duration) {
	c.batch.latencies.add(now-r.due, r.write(), 1)
	c.state.source.holdings.settle(r, code, reply)
	switch {
	case !r.replaced:
	case r.write():
		c.batch.replacedCreates++
	default:
		c.batch.replacedWatches++
	}
}

func (c *clientOutcomes) failed(r request, code wire.Code, now time.Duration) {
	c.state.doubt(r)
	c.state.source.holdings.settle(r, code, nil)
	c.state.load.recorder.failed(now, ErrorKind(code.Error()))
}

func (c *clientOutcomes) abandoned(unanswered []request) { c.state.abandon(unanswered) }

// batch gathers what one read and one write measure, so that they take the recorder's lock once.
type batch struct {
	latencies, lags samples
	// replacedCreates and replacedWatches count those among the latencies.
	replacedCreates, replacedWatches int64
}

// flush records the batch, and empties it.
func (b *batch) flush(r *recorder, now time.Duration) {
	if len(b.latencies)+len(b.lags) > 0 {
		r.batch(now, b.latencies, b.lags)
		b.latencies, b.lags = b.latencies[:0], b.lags[:0]
	}
	if b.replacedCreates+b.replacedWatches > 0 {
		r.replaced(now, b.replacedCreates, b.replacedWatches)
		b.replacedCreates, b.replacedWatches = 0, 0
	}
}
