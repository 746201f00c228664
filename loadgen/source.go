package loadgen

import (
	"math"
	"math/rand/v2"
	"time"

	"zklab/internal/wire"
)

const (
	// backlogGrace is how long after its end a run still sends the requests that came due before.
	backlogGrace = time.Second
	// backlogStepsMax bounds the work of recording one client's unsent requests.
	backlogStepsMax = 1000
)

// request is one of a client's requests.
type request struct {
	// due is where its latency starts.
	due  time.Duration
	key  key
	data dataOffset
	op   op
	// child is the kind of child that it creates or deletes.
	child childKind
	// replaced says that it stands in for a create or a watch that would have passed a bound.
	replaced bool
	// speculative says that it has had a notice of agreement, and awaits the final one.
	speculative bool
}

func (r request) write() bool { return operations[r.op].write }

// expects reports whether a refusal of r counts as success. A delete that the user did not
// ask for is no error if its child was never made, or went with its session.
func (r request) expects(code wire.Code) bool {
	return code == operations[r.op].expected || r.replaced && r.op == opDelete && code == wire.NoNode
}

// setsData reports whether r raises its node's version.
func (r request) setsData() bool { return r.op == opSetData || r.op == opMulti }

// source makes one client's requests.
type source struct {
	schedule *schedule
	random   rand.PCG
	// only replaces the schedule's mix, unless it is nil.
	only choices
	// keys is nil for a client that keeps to its own node.
	keys     *keys
	holdings holdings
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
		return s.draw(run, now), true
	}
	due := s.schedule.due(run, s.next)
	if due > now || due >= run.end || now >= run.end+backlogGrace {
		return request{}, false
	}
	s.next += s.stride
	return s.draw(run, due), true
}

// choose returns a request that names no node yet.
func (s *source) choose(run span, due time.Duration) request {
	bits, choices := s.random.Uint64(), s.only
	if choices == nil {
		choices = s.schedule.phaseAt(run, due).choices
	}
	return request{due: due, data: dataOffset(bits), op: choices.draw(uint32(bits >> 32))}
}

func (s *source) draw(run span, due time.Duration) request {
	r := s.choose(run, due)
	switch operations[r.op].operand {
	case onNewChild, onSequence:
		r = s.holdings.create(r)
	case onOldChild:
		r = s.holdings.delete(r)
	case onKey, onNothing:
	}
	if o := &operations[r.op]; s.keys != nil && o.operand != onNewChild && o.operand != onOldChild {
		r.key = s.keys.draw(&s.random)
		if o.watches {
			r = s.holdings.watch(r)
		}
	}
	return r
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
		r := s.choose(run, s.schedule.due(run, s.next-s.stride))
		ages.add(now-r.due, r.write(), n)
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
