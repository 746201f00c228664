package loadgen

import (
	"fmt"
	"math"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// askForNotices has a new connection told of speculative agreement, if the load wants that.
func (p *pipeline) askForNotices() {
	if p.load.config.Speculative && !p.prober {
		p.waiting = append(p.waiting, &call.Call{Op: wire.OpSpeculate, Done: make(chan struct{})})
	}
}

// speculated takes in a notice. Each speculative one must get one final one, before the reply.
func (p *pipeline) speculated(notice wire.Speculation, now time.Duration) error {
	if notice.Kind == wire.NewBranch {
		return nil
	}
	// Xids skip the numbers below 1 as they wrap.
	ahead := (int64(notice.Xid) - int64(xidAfter(p.answeredXid)) + math.MaxInt32) % math.MaxInt32
	if ahead < 0 || ahead >= int64(p.inFlight) {
		return p.disorder(fmt.Errorf("a notice came for request %d, which is not in flight", notice.Xid))
	}
	r := &p.window[(p.oldest+int(ahead))%len(p.window)]
	if r.speculative == (notice.Kind == wire.Agreed) {
		return p.disorder(fmt.Errorf("the notices for request %d came out of turn", notice.Xid))
	}
	if r.speculative = !r.speculative; r.op == opCall {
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
