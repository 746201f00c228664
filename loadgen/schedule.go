package loadgen

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

const (
	// never is later than any run, and leaves room to add to it.
	never = time.Duration(1 << 61)
	// backlogGrace is how long after its end a run still sends the requests that came due before.
	backlogGrace = time.Second
	// backlogStepsMax bounds the work of recording one client's unsent requests.
	backlogStepsMax = 1000
)

// schedule is a load's clock, and says when its requests are due. Inside this
// package, times count from the schedule's making.
type schedule struct {
	made time.Time
	// start and end are never until the run begins.
	start, end atomic.Int64
	// period is the nanoseconds between two requests of an open loop, and 0 in a closed loop.
	period float64
}

func newSchedule(rate float64) *schedule {
	s := &schedule{made: time.Now()}
	s.start.Store(int64(never))
	s.end.Store(int64(never))
	if rate > 0 {
		s.period = float64(time.Second) / rate
	}
	return s
}

func (s *schedule) now() time.Duration { return time.Since(s.made) }

// span is the time of a run.
type span struct{ start, end time.Duration }

func (s *schedule) span() span {
	return span{time.Duration(s.start.Load()), time.Duration(s.end.Load())}
}

// due returns when the ith request of an open loop is due.
func (s *schedule) due(run span, i int64) time.Duration {
	return run.start + time.Duration(min(float64(i)*s.period, float64(never)))
}

// dueBefore counts the requests that are due before t.
func (s *schedule) dueBefore(run span, t time.Duration) int64 {
	n := int64(math.Ceil(float64(max(t-run.start, 0)) / s.period))
	// Rounding must not make this disagree with due.
	for n > 0 && s.due(run, n-1) >= t {
		n--
	}
	for s.due(run, n) < t {
		n++
	}
	return n
}

// request is one read or write of a client's own node.
type request struct {
	// due is where its latency starts.
	due   time.Duration
	data  dataOffset
	write bool
}

// source makes one client's requests.
type source struct {
	schedule *schedule
	random   rand.PCG
	// writesBelow is the share of writes, out of 2^32.
	writesBelow uint64
	// In an open loop, the client has every stride-th request from next on.
	// The stride is 0 in a closed loop.
	next, stride int64
}

// take returns the next request, if one may be sent now.
func (s *source) take(run span, now time.Duration) (_ request, ok bool) {
	if s.stride == 0 {
		if now < run.start || now >= run.end {
			return request{}, false
		}
		return s.draw(now), true
	}
	due := s.schedule.due(run, s.next)
	if due > now || due >= run.end || now >= run.end+backlogGrace {
		return request{}, false
	}
	s.next += s.stride
	return s.draw(due), true
}

func (s *source) draw(due time.Duration) request {
	bits := s.random.Uint64()
	return request{due: due, data: dataOffset(bits), write: bits>>32 < s.writesBelow}
}

// exhausted reports, after the end of a run, whether take has nothing more to give.
func (s *source) exhausted(run span, now time.Duration) bool {
	return s.stride == 0 || s.schedule.due(run, s.next) >= run.end || now >= run.end+backlogGrace
}

// unsent takes the requests that came due in an ended run and are left, and
// returns their ages. A long backlog is taken in steps, each at the age of its youngest.
func (s *source) unsent(run span, now time.Duration) (ages samples) {
	if s.stride == 0 {
		return nil
	}
	left := (s.schedule.dueBefore(run, run.end) - s.next + s.stride - 1) / s.stride
	for step := left/backlogStepsMax + 1; left > 0; left -= step {
		n := min(step, left)
		s.next += n * s.stride
		r := s.draw(s.schedule.due(run, s.next-s.stride))
		ages.add(now-r.due, r.write, n)
	}
	return ages
}

// dataOffset names the data of a write, as a place in the dataPool.
type dataOffset uint16

// dataPool is random bytes, of which each write sends a different stretch.
type dataPool []byte

func newDataPool(seed uint64, size int) dataPool {
	random := rand.NewPCG(seed, math.MaxUint64)
	pool := make(dataPool, size+math.MaxUint16)
	for i := range pool {
		pool[i] = byte(random.Uint64())
	}
	return pool
}

func (p dataPool) at(offset dataOffset, size int) []byte { return p[offset:][:size] }
