package trial

import "time"

// Progress is told how a run goes, from more than one goroutine.
type Progress interface {
	// Step announces a trial, a phase of one, or an event.
	Step(text string)
	// Advance says how much of the run's load has been sent, and how fast it now goes.
	Advance(done, total time.Duration, opsPerSecond float64)
}

// Within counts the time of a part as that of a whole, of which so much was done before.
func Within(whole Progress, before, total time.Duration) Progress { return part{whole, before, total} }

type part struct {
	Progress
	before, total time.Duration
}

func (p part) Advance(done, _ time.Duration, opsPerSecond float64) {
	p.Progress.Advance(p.before+done, p.total, opsPerSecond)
}

// WithoutSteps passes on only how far the load has got.
func WithoutSteps(p Progress) Progress { return withoutSteps{p} }

type withoutSteps struct{ Progress }

func (withoutSteps) Step(string) {}

// Silent passes on nothing.
type Silent struct{}

// Step does nothing.
func (Silent) Step(string) {}

// Advance does nothing.
func (Silent) Advance(_, _ time.Duration, _ float64) {}
