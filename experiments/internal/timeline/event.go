// Package timeline is what is done to an ensemble under load. It reads events from an
// experiment, rehearses them to find mistakes, plays them, and undoes what they leave behind.
//
// Each kind of event is one file that calls define, such as pause.go. The other
// files know no kind by name, but for the faults that chaos.go draws from.
package timeline

import (
	"context"
	"slices"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/syntax"
	"zklab/internal/membership"
	"zklab/loadgen"
	"zklab/results"
)

// Timeline is events in the order of their times.
type Timeline []Event

// Event is one entry of a timeline.
type Event struct {
	// At counts from the end of the warm-up.
	At time.Duration
	// Action is the event's kind, and Object its servers or its load, as the file has them.
	Action Action
	Object string
	Needs  Needs
	// LoadChange is what it does to the load, which counts in the bounds on that. It is zero for most events.
	LoadChange loadgen.Change

	// steps are done together. They are empty for an event on the load.
	steps []step
	// as is the name that the event gives its servers.
	as Who
	// check, unless nil, refuses a load that the event cannot work with.
	check func(loadgen.Config) error
	// prepare does all that can be done ahead of the event.
	prepare func(context.Context, *Player, hits) (effect, error)
	// share is the part of the duration that gives At, if it is not 0.
	share  float64
	source *syntax.Node
}

// Action names a kind of event, as its key in a file does.
type Action string

// Needs is what an event asks of the run.
type Needs struct {
	// Reconfig is the right to change the members.
	Reconfig bool
	// Process is the servers' processes, which zklab does not have on a running ensemble.
	Process bool
	// Firewall is a host for each server, on which packets can be dropped.
	Firewall bool
	// EmulatedLink and EmulatedDisk are hardware that can be made to fail.
	EmulatedLink, EmulatedDisk bool
}

// definition is a kind of event.
type definition struct {
	action Action
	// modifiers are the further keys that it takes, each with the error for an event of another kind that has it.
	modifiers map[string]string
	// read fills in an event from the value of its action's key, and those of its modifiers that are given.
	read func(e *Event, value *syntax.Node, modifiers map[string]*syntax.Node) error
	// undo, unless nil, ends what such events have left, before the self-checks.
	undo func(context.Context, *ensemble.Ensemble) error
	// onlyForQuorum leaves undo for last, and skips it if the ensemble has a quorum without.
	onlyForQuorum bool
}

var definitions = map[Action]definition{}

// define adds a kind of event. Call it from init.
func define(d definition) { definitions[d.action] = d }

// effect is an event that is ready to happen. Any of its functions may be nil.
type effect struct {
	// do makes it happen.
	do func() (Outcome, error)
	// refused reports whether an error of do means that nothing happened, and that another try may work.
	refused func(error) bool
	// arranged, unless nil, is the time in the window at which it will happen by itself.
	arranged *time.Duration
	// afterwards is called once it has happened, and release in any case.
	afterwards func() error
	release    func()
}

// Outcome is what was learned by doing an event.
type Outcome struct {
	// Metrics are recorded under the event's number.
	Metrics map[results.Metric]float64
	// FrozenFrom and FrozenTo are the times in the window between which servers were frozen for it.
	FrozenFrom, FrozenTo time.Duration
}

// step is what an event does to the servers that one Who stands for.
type step struct {
	who  Who
	verb *verb
}

// verb is what can be done to one server.
type verb struct {
	name Action
	// after returns the state that the verb leads to, or why it makes no sense in a state.
	after func(ensemble.State) (ensemble.State, error)
	// eventually, unless nil, is the same for what the event does to the server afterwards.
	eventually func(ensemble.State) (ensemble.State, error)
	// interrupts says that the server's clients are meant to lose it, or have lost it until now.
	interrupts bool
	// notServing says that it is for a server that is not serving, which a role cannot name.
	notServing bool
	// joins says that it makes the server a member, so that an id may be a new one.
	joins bool
	// unnamed keeps its servers out of the name that the event gives.
	unnamed bool
	// all, unless nil, lets the word all stand for every server whose state passes it. none says that there is no such.
	all  func(ensemble.State) bool
	none error
}

// Who is leader, follower, all, a server id, or a name that an earlier event gave.
type Who string

const (
	leader   Who = "leader"
	follower Who = "follower"
	all      Who = "all"
)

func (w Who) byRole() bool { return w == leader || w == follower }

// id returns Nobody unless w is a server id.
func (w Who) id() membership.ID {
	id, err := membership.ParseID(string(w))
	if err != nil {
		return membership.Nobody
	}
	return id
}

func (e Event) String() string { return string(e.Action) + " " + e.Object }

// Errorf returns an error that points at the event's line.
func (e Event) Errorf(format string, args ...any) error { return e.source.Errorf(format, args...) }

// HitsServers reports whether e is done to servers, and not to the load.
func (e Event) HitsServers() bool { return len(e.steps) > 0 }

// NeedsLeader reports whether e must wait for the ensemble to have a leader.
func (e Event) NeedsLeader() bool {
	return e.Needs.Reconfig || slices.ContainsFunc(e.steps, func(s step) bool { return s.who.byRole() })
}

// IDs returns the servers that e names by id.
func (e Event) IDs() (ids []membership.ID) {
	for _, s := range e.steps {
		if id := s.who.id(); id != membership.Nobody {
			ids = append(ids, id)
		}
	}
	return ids
}

// Has reports whether any of the events needs something.
func (t Timeline) Has(need func(Needs) bool) bool {
	return slices.ContainsFunc(t, func(e Event) bool { return need(e.Needs) })
}

// Joiners returns the ids that the timeline brings in, and that are not among some members.
func (t Timeline) Joiners(members []membership.ID) (joiners []membership.ID) {
	for _, e := range t {
		for _, s := range e.steps {
			id := s.who.id()
			known := slices.Contains(members, id) || slices.Contains(joiners, id)
			if s.verb.joins && id != membership.Nobody && !known {
				joiners = append(joiners, id)
			}
		}
	}
	return joiners
}
