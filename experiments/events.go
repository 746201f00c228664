package experiments

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/loadgen"
	"zklab/results"
)

// eventLog has the events as they happened, and charges each with the outage
// and the lost connections from its time to the next event's. An event is
// logged before it is done, so it is there when its effects are reported.
type eventLog struct {
	mu     sync.Mutex
	events []loggedEvent
	// undecided is not nil while the last event may yet be withdrawn, and is closed when that is known.
	undecided chan struct{}
	// quiet is the longest gap before the first event.
	quiet time.Duration
	// open is the gap that the end of the run cut short.
	open    time.Duration
	dropped int64
}

// loggedEvent has times that count from the start of the window.
type loggedEvent struct {
	spec.Event
	// servers and roles are whom it hit.
	servers, roles   string
	at, took, outage time.Duration
	// silent has the servers whose lost connections do not count, and roll the servers as it leaves them.
	silent  []string
	roll    roll
	dropped int64
	outcome
	// frozenWrites were acknowledged during the freeze, if frozenSeen says that any interval lay within it.
	frozenWrites int64
	frozenSeen   bool
}

// outcome is what was learned by doing an event.
type outcome struct {
	batches loadgen.BatchLatencies
	// frozenFrom and frozenTo are when the removed servers were surely paused.
	frozenFrom, frozenTo time.Duration
}

func (l *eventLog) add(e loggedEvent) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = append(l.events, e)
}

// propose adds an event that the ensemble may refuse. Either end or withdraw must follow.
func (l *eventLog) propose(e loggedEvent) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = append(l.events, e)
	l.undecided = make(chan struct{})
}

// end completes the last event.
func (l *eventLog) end(at time.Duration, o outcome) {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := &l.events[len(l.events)-1]
	last.took = at - last.at
	last.outcome = o
	l.decide()
}

// withdraw takes back a proposed event, which did not happen.
func (l *eventLog) withdraw() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = l.events[:len(l.events)-1]
	l.decide()
}

func (l *eventLog) decide() {
	if l.undecided != nil {
		close(l.undecided)
		l.undecided = nil
	}
}

// lockDecided locks the log at a time when no event may yet be withdrawn.
func (l *eventLog) lockDecided() {
	l.mu.Lock()
	for l.undecided != nil {
		undecided := l.undecided
		l.mu.Unlock()
		<-undecided
		l.mu.Lock()
	}
}

func (l *eventLog) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.events)
}

// roll returns the servers as the events so far have left them, and how many events that is.
func (l *eventLog) roll(first roll) (_ roll, events int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if n := len(l.events); n > 0 {
		return l.events[n-1].roll, n
	}
	return first, 0
}

// observe takes in an interval of a run whose window began after warmup.
// It waits while an event is undecided, so that nothing is charged to one that is withdrawn.
func (l *eventLog) observe(in *loadgen.Interval, warmup time.Duration) {
	l.lockDecided()
	defer l.mu.Unlock()
	for i := range l.events {
		// The first interval of a freeze may still have replies to writes that committed before it.
		e, length := &l.events[i], in.End-in.Start
		if !in.Tail && in.Start-warmup >= e.frozenFrom+length && in.End-warmup <= e.frozenTo {
			e.frozenWrites += in.Writes + in.ProbeWrites
			e.frozenSeen = true
		}
	}
	for _, gap := range in.Gaps {
		from, to := max(gap.From-warmup, 0), gap.To-warmup
		if gap.Open {
			l.open = to - from
		}
		// A gap is cut off at the next event, or each event would be blamed for the one after it.
		for i := len(l.events) - 1; i >= 0 && to > from; i-- {
			if e := &l.events[i]; to > e.at {
				e.outage, to = max(e.outage, to-from), e.at
			}
		}
		l.quiet = max(l.quiet, to-from)
	}
	for _, drop := range in.Drops {
		i := len(l.events) - 1
		for i >= 0 && l.events[i].at > drop.At-warmup {
			i--
		}
		if i >= 0 && slices.Contains(l.events[i].silent, drop.Server) {
			continue
		}
		if l.dropped += drop.Count; i >= 0 {
			l.events[i].dropped += drop.Count
		}
	}
}

// outage returns the longest outage at an event or, if there were none, the longest gap.
func (l *eventLog) outage() time.Duration {
	if len(l.events) == 0 {
		return l.quiet
	}
	return slices.MaxFunc(l.events, func(a, b loggedEvent) int { return cmp.Compare(a.outage, b.outage) }).outage
}

func (l *eventLog) rows() []results.Event {
	l.lockDecided()
	defer l.mu.Unlock()
	rows := make([]results.Event, len(l.events))
	for i, e := range l.events {
		rows[i] = results.Event{
			Action: string(e.Action), Target: e.Target, Server: e.servers, Role: e.roles,
			Planned: e.At.Seconds(), At: e.at.Seconds(),
			Took: measured(e.took), Outage: measured(e.outage), Dropped: float64(e.dropped),
		}
	}
	return rows
}

// measured converts to milliseconds a time that is 0 only if nothing was measured.
func measured(d time.Duration) float64 {
	if d == 0 {
		return math.NaN()
	}
	return results.Milliseconds(d)
}
