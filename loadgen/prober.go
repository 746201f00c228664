package loadgen

import "time"

// probeAttemptsPerPause is how often, in one of its pauses, a paced prober tries servers that refuse it.
const probeAttemptsPerPause = 10

// reconnectPause parts the prober's attempts, once every server has refused it.
func (c Config) reconnectPause() time.Duration {
	return max(probePause, c.ProbePause/probeAttemptsPerPause)
}

// rest holds a paced prober's next write back. It rests after a refusal too, or a server that
// throttles it would be sent more. The caller holds the lock.
func (p *pipeline) rest() {
	if p.load.config.ProbePause == 0 {
		return
	}
	p.source.resting = true
	time.AfterFunc(p.load.config.ProbePause, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.stopped {
			return
		}
		now := p.load.schedule.now()
		p.source.resting = false
		p.load.recorder.probeDue(now)
		p.advance(now)
	})
}

// probeDue starts the gap of a paced prober's next write, so that its pause is no outage.
// After a write that failed, the gap that had begun goes on.
func (r *recorder) probeDue(now time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if run := r.schedule.span(); r.betweenGaps && now < run.end {
		r.lastProbe, r.betweenGaps = now-run.start, false
	}
}
