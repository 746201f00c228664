package loadgen

import (
	"fmt"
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
	ahead, inFlight := p.placeOf(notice.Xid)
	if !inFlight {
		return p.disorder(fmt.Errorf("a notice came for request %d, which is not in flight", notice.Xid))
	}
	r := &p.window[(p.oldest+ahead)%len(p.window)]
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
