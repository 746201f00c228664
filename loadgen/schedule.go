package loadgen

import (
	"math"
	"slices"
	"sync/atomic"
	"time"
)

// never is later than any run, and leaves room to add to it.
const never = time.Duration(1 << 61)

// schedule is a load's clock, and says when its requests are due. Inside this
// package, times count from the schedule's making.
type schedule struct {
	made time.Time
	// start and end are never until the run begins.
	start, end atomic.Int64
	// phases is replaced, never changed.
	phases atomic.Pointer[[]phase]
}

// phase is a part of a run with one rate and one mix.
type phase struct {
	// at counts from the start of the run.
	at      time.Duration
	choices choices
	// In an open loop, first numbers the request that is due at the start, and period is the nanoseconds to each next.
	first  int64
	period float64
}

func newSchedule(config Config) *schedule {
	s := &schedule{made: time.Now()}
	s.start.Store(int64(never))
	s.end.Store(int64(never))
	s.phases.Store(&[]phase{phase{}.then(0, Change{config.mix(), config.Rate})})
	return s
}

// then returns the phase that follows s from a change.
func (s phase) then(at time.Duration, change Change) phase {
	if s.period > 0 {
		s.first += int64(math.Ceil(float64(at-s.at) / s.period))
	}
	if s.at = at; change.Rate > 0 {
		s.period = float64(time.Second) / change.Rate
	}
	if change.Mix != nil {
		s.choices = change.Mix.choices()
	}
	return s
}

// change adds a phase, and returns when it begins. That is not before the last does.
func (s *schedule) change(at time.Duration, change Change) time.Duration {
	phases := *s.phases.Load()
	last := phases[len(phases)-1]
	at = max(at, last.at)
	s.phases.Store(new(append(slices.Clip(phases), last.then(at, change))))
	return at
}

// last returns the last phase that has begun, which the first always has.
func (s *schedule) last(begun func(*phase) bool) *phase {
	phases := *s.phases.Load()
	i := len(phases) - 1
	for i > 0 && !begun(&phases[i]) {
		i--
	}
	return &phases[i]
}

func (s *schedule) phaseAt(run span, t time.Duration) *phase {
	return s.last(func(s *phase) bool { return s.at <= t-run.start })
}

func (s *schedule) now() time.Duration { return time.Since(s.made) }

// span is the time of a run.
type span struct{ start, end time.Duration }

func (s *schedule) span() span {
	return span{time.Duration(s.start.Load()), time.Duration(s.end.Load())}
}

// due returns when the ith request of an open loop is due.
func (s *schedule) due(run span, i int64) time.Duration {
	in := s.last(func(s *phase) bool { return s.first <= i })
	return run.start + in.at + time.Duration(min(float64(i-in.first)*in.period, float64(never)))
}

// dueBefore counts the requests that are due before t.
func (s *schedule) dueBefore(run span, t time.Duration) int64 {
	in := s.phaseAt(run, t)
	n := in.first + int64(math.Ceil(float64(max(t-run.start-in.at, 0))/in.period))
	// Rounding must not make this disagree with due.
	for n > 0 && s.due(run, n-1) >= t {
		n--
	}
	for s.due(run, n) < t {
		n++
	}
	return n
}
