package loadgen

import (
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/alarm"
)

const (
	// probeBytes is the size of the prober's writes.
	probeBytes = 8
	// Once every server has refused it, the prober waits at least this long between attempts.
	probeRetryPause = 500 * time.Microsecond
	// probeAttemptsPerPause is how often, in one of its pauses, a paced prober tries again.
	probeAttemptsPerPause = 10
)

// prober is the session that measures outages. It has one write in flight at a time,
// and reconnects far sooner than a client. Its writes count as no throughput or latency.
type prober struct {
	*pipeline
	// pause follows each reply. A prober with one is paced.
	pause time.Duration
}

func newProber(s *sessionState) *prober {
	s.source.only = Writes(1).choices()
	p := &prober{pipeline: newPipeline(s, 1), pause: s.load.config.ProbePause}
	p.speculative = false
	p.outcomes = p
	p.conn.backOff = p.backOff
	return p
}

func (p *prober) succeeded(_ request, _ wire.Code, _ []byte, now time.Duration) {
	p.load.recorder.probed(now)
	p.beginPause()
}

func (p *prober) failed(r request, code wire.Code, now time.Duration) {
	p.doubt(r)
	p.load.recorder.probeFailed(now)
	// It pauses after a refusal too, or a server that throttles it would be sent more.
	if code != wire.ConnectionLoss {
		p.beginPause()
	}
}

func (p *prober) abandoned(unanswered []request) {
	for _, r := range unanswered {
		p.failed(r, wire.ConnectionLoss, p.load.schedule.now())
	}
}

// beginPause holds a paced prober's next write back, by leaving no room for it.
func (p *prober) beginPause() {
	if p.pause > 0 {
		p.outstanding = 0
		time.AfterFunc(p.pause, p.endPause)
	}
}

func (p *prober) endPause() {
	p.conn.mu.Lock()
	defer p.conn.mu.Unlock()
	if p.conn.stopped {
		return
	}
	now := p.load.schedule.now()
	p.outstanding = 1
	p.load.recorder.probeDue(now)
	p.advance(now)
}

// backOff does not grow with the outage, since the wait is the error in that outage's length.
func (p *prober) backOff(time.Duration) {
	timer := alarm.New()
	defer timer.Close()
	timer.Sleep(max(probeRetryPause, p.pause/probeAttemptsPerPause))
}
