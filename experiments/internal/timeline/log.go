package timeline

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"zklab/experiments/internal/ensemble"
)

// Entry is an event as it happened.
type Entry struct {
	Event Event
	// At counts from the start of the window. Took is how long it took, once it is Done.
	At, Took time.Duration
	Done     bool
	// Servers has the ids of those that it hit, and Roles what they were.
	Servers, Roles string
	// Interrupted has the addresses of the servers that were down, paused or cut off, before
	// or after. A connection that ends on one of those says nothing of the ensemble.
	Interrupted []string
	// After is the servers as the event leaves them.
	After Addresses
	Outcome
}

// Addresses are those of the servers that are running, and of the members among them.
type Addresses struct{ Running, Serving []string }

// AddressesOf returns those of an ensemble's servers as they are.
func AddressesOf(e *ensemble.Ensemble) Addresses { return addressesAfter(e, hits{}) }

func addressesAfter(e *ensemble.Ensemble, h hits) (a Addresses) {
	for _, s := range e.Servers {
		if h.next(s).Running() {
			a.Running = append(a.Running, s.Address)
		}
		if h.next(s).Serving() {
			a.Serving = append(a.Serving, s.Address)
		}
	}
	return a
}

func (e Entry) String() string {
	text := fmt.Sprintf("%5.1f s: %s", e.At.Seconds(), e.Event)
	if e.Servers == "" {
		return text
	}
	return fmt.Sprintf("%s (server %s)", text, e.Servers)
}

// describe returns the entry of an event that is about to happen.
func (p *Player) describe(e Event, h hits) Entry {
	var ids, roles []string
	for _, s := range h.servers() {
		ids = append(ids, fmt.Sprint(s.ID))
		if s.Serving() {
			roles = append(roles, string(h.found[s].Mode))
		}
	}
	interrupted := p.ensemble.Servers.Where(func(s *ensemble.Server) bool { return !s.Running() || h.interrupts(s) })
	return Entry{
		Event:       e,
		Servers:     strings.Join(ids, " "),
		Roles:       strings.Join(slices.Compact(roles), " "),
		Interrupted: interrupted.Addresses(),
		After:       addressesAfter(p.ensemble, h),
	}
}

// Log has the events so far, for meters to read while a player adds to it. An event
// is logged before it is done, so it is there by the time that its effects are seen.
type Log struct {
	mu      sync.Mutex
	entries []Entry
	// undecided is not nil while the last entry may yet be withdrawn, and is closed when that is known.
	undecided chan struct{}
}

// Entries returns the events so far. It waits while the ensemble
// may still refuse one, so that nothing is charged to an event that did not happen.
func (l *Log) Entries() []Entry {
	for {
		l.mu.Lock()
		entries, undecided := slices.Clone(l.entries), l.undecided
		l.mu.Unlock()
		if undecided == nil {
			return entries
		}
		<-undecided
	}
}

func (l *Log) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.entries)
}

func (l *Log) add(e Entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = append(l.entries, e)
}

// propose adds an event that the ensemble may refuse. Either complete or withdraw must follow.
func (l *Log) propose(e Entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = append(l.entries, e)
	l.undecided = make(chan struct{})
}

// complete records that the last event is done.
func (l *Log) complete(at time.Duration, outcome Outcome) {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := &l.entries[len(l.entries)-1]
	last.Took = at - last.At
	last.Done = true
	last.Outcome = outcome
	l.decide()
}

// withdraw takes back a proposed event.
func (l *Log) withdraw() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = l.entries[:len(l.entries)-1]
	l.decide()
}

func (l *Log) decide() {
	if l.undecided != nil {
		close(l.undecided)
		l.undecided = nil
	}
}
