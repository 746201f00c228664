package timeline

import (
	"cmp"
	"context"
	"errors"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/syntax"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/wait"
	"zklab/internal/metric"
	"zklab/internal/wire"
	"zklab/loadgen"
	"zklab/results"
)

// The events that change the members. All the steps of one are a single change.
// They have no undo: zklab's own servers are discarded, and a running ensemble is restored when it is released.
const (
	remove  Action = "remove"
	add     Action = "add"
	replace Action = "replace"
	demote  Action = "demote"
	promote Action = "promote"
)

const (
	withAdvice   = "replace and with go together, as in {at: 5s, replace: follower, with: 6}"
	thenAdvice   = "then: stop is for the servers that remove or replace take out"
	freezeAdvice = "freeze is for the followers that remove or replace take out"
)

func init() {
	define(definition{
		action:    remove,
		modifiers: map[string]string{"then": thenAdvice, "freeze": freezeAdvice},
		read:      readRemoval,
	})
	define(definition{
		action:    replace,
		modifiers: map[string]string{"then": thenAdvice, "freeze": freezeAdvice, "with": withAdvice},
		read:      readReplacement,
	})
	for _, v := range []*verb{
		{name: add, after: afterAdd, notServing: true, joins: true},
		{name: demote, after: afterDemote},
		{name: promote, after: afterPromote, notServing: true},
	} {
		define(definition{action: v.name, read: func(e *Event, value *syntax.Node, _ map[string]*syntax.Node) error {
			e.Needs.Reconfig = true
			e.prepare = reconfig{}.prepare
			return e.readServers(value, v)
		}})
	}
}

// reconfig is the modifiers of a change.
type reconfig struct {
	// thenStop stops the removed servers once their clients have had time to move.
	thenStop bool
	// freeze pauses the servers that are to be removed for this long, from just before the change is sent.
	freeze time.Duration
}

func readRemoval(e *Event, value *syntax.Node, modifiers map[string]*syntax.Node) error {
	var r reconfig
	removal := &verb{name: remove, after: afterRemove}
	if then := modifiers["then"]; then != nil {
		if err := syntax.Read(then, new(Action), syntax.OneOf(stop)); err != nil {
			return err
		}
		r.thenStop = true
		removal.eventually = afterEnd
	}
	if freeze := modifiers["freeze"]; freeze != nil {
		if err := syntax.Read(freeze, &r.freeze, syntax.Duration(time.Millisecond)); err != nil {
			return err
		}
	}
	removal.interrupts = r.thenStop || r.freeze > 0
	e.Needs = Needs{Reconfig: true, Process: removal.interrupts}
	e.check = r.check
	e.prepare = r.prepare
	if err := e.readServers(value, removal); err != nil {
		return err
	}
	for _, s := range e.steps {
		if s.who == leader && r.freeze > 0 {
			return e.Errorf(freezeAdvice)
		}
	}
	return nil
}

func readReplacement(e *Event, value *syntax.Node, modifiers map[string]*syntax.Node) error {
	if modifiers["with"] == nil {
		return e.Errorf(withAdvice)
	}
	if err := readRemoval(e, value, modifiers); err != nil {
		return err
	}
	e.Object += " with "
	addition := &verb{name: add, after: afterAdd, notServing: true, joins: true, unnamed: true}
	return e.readServers(modifiers["with"], addition)
}

func (r reconfig) check(load loadgen.Config) error {
	if r.freeze > 0 && load.Workload == loadgen.Batches {
		return errors.New("the workload batches sends the change itself, and cannot freeze servers")
	}
	return nil
}

var errNoMember = errors.New("it is not a member by then; add it first")

func afterRemove(s ensemble.State) (ensemble.State, error) {
	if s.Removed {
		return s, errNoMember
	}
	s.Removed = true
	s.Observer = false
	return s, nil
}

func afterAdd(s ensemble.State) (ensemble.State, error) {
	if !s.Removed {
		return s, errors.New("it is a member by then; remove it first, or add a new id")
	}
	s.Removed = false
	return s, nil
}

func afterDemote(s ensemble.State) (ensemble.State, error) {
	switch {
	case s.Removed:
		return s, errNoMember
	case s.Observer:
		return s, errors.New("it is an observer by then; promote it first")
	}
	s.Observer = true
	return s, nil
}

func afterPromote(s ensemble.State) (ensemble.State, error) {
	switch {
	case s.Removed:
		return s, errNoMember
	case !s.Observer:
		return s, errors.New("it is a voter by then; demote it first")
	}
	s.Observer = false
	return s, nil
}

func (r reconfig) prepare(ctx context.Context, p *Player, h hits) (effect, error) {
	if err := p.ensemble.WillChange(h.servers()); err != nil {
		return effect{}, err
	}
	var transitions []ensemble.Transition
	for _, one := range h.list {
		transitions = append(transitions, one.Transition)
	}
	request := ensemble.Reconfig(transitions...)
	leaving := h.servers().Where(func(s *ensemble.Server) bool { return h.next(s).Removed })

	var change effect
	if r.thenStop {
		change.afterwards = func() error { return stopRemoved(ctx, p, leaving) }
	}
	if p.options.Config.Workload == loadgen.Batches {
		change.do = func() (Outcome, error) { return sendBetweenBatches(p.load, request) }
		return change, nil
	}
	servers := p.bystanders(h)
	if len(servers) == 0 {
		servers = p.ensemble.Serving()
	}
	session, err := p.ensemble.Administer(ctx, servers...)
	if err != nil {
		return effect{}, err
	}
	change.release = session.Close
	change.do = func() (Outcome, error) {
		return r.whileFrozen(ctx, p, leaving, func() error { return send(ctx, p, session, request) })
	}
	if !p.options.Chaos {
		// A leader refuses a change for as long as it finds too few of the new voters in sync.
		change.refused = func(err error) bool { return errors.Is(err, wire.NewConfigNoQuorum) }
	}
	return change, nil
}

func sendBetweenBatches(load Load, request wire.Reconfig) (Outcome, error) {
	batches, err := load.Reconfigure(request)
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{Metrics: map[results.Metric]float64{
		results.BatchBefore: metric.Milliseconds(batches.Before),
		results.BatchBehind: metric.Milliseconds(batches.Behind),
	}}, nil
}

func send(ctx context.Context, p *Player, session target.Session, request wire.Reconfig) error {
	// An interrupt must not leave it unknown whether a running ensemble was changed.
	if !p.ensemble.Owned() {
		ctx = context.WithoutCancel(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, wait.Patience)
	defer cancel()
	_, err := session.Reconfig(ctx, request)
	// Amid faults a change may be refused or lost for a while. Making it twice does no harm.
	for err != nil && p.options.Chaos {
		if wait.Sleep(ctx, wait.PollPeriod) != nil {
			break
		}
		again, refusal := p.ensemble.Administer(ctx, p.ensemble.Serving()...)
		if refusal != nil {
			break
		}
		_, err = again.Reconfig(ctx, request)
		again.Close()
	}
	return err
}

// whileFrozen makes a change while the servers that it removes are paused, for as long as the event says.
func (r reconfig) whileFrozen(
	ctx context.Context, p *Player, leaving ensemble.Servers, change func() error,
) (o Outcome, _ error) {
	if r.freeze == 0 {
		return o, change()
	}
	running := leaving.Where((*ensemble.Server).Running)
	for _, s := range running {
		if err := pauseServer(ctx, p.ensemble, s); err != nil {
			return o, err
		}
	}
	o.FrozenFrom = p.now()
	changed := make(chan error, 1)
	go func() { changed <- change() }()
	err := wait.Sleep(ctx, r.freeze)
	o.FrozenTo = p.now()
	for _, s := range running {
		resuming := resumeServer(ctx, p.ensemble, s)
		err = cmp.Or(err, resuming)
	}
	changing := <-changed
	return o, cmp.Or(err, changing)
}

// stopRemoved does what the paper's administrator would: it commits a write
// under the new configuration, and lets the clients move before it stops their servers.
func stopRemoved(ctx context.Context, p *Player, removed ensemble.Servers) error {
	session, err := p.ensemble.Administer(ctx, p.ensemble.Serving()...)
	if err != nil {
		return err
	}
	defer session.Close()
	if err := session.Commit(ctx); err != nil {
		return err
	}
	if err := p.awaitMoves(ctx); err != nil {
		return err
	}
	for _, s := range removed {
		stopped, err := afterEnd(s.State)
		if err != nil {
			return err
		}
		if err := stopServer(ctx, p.ensemble, s); err != nil {
			return err
		}
		s.State = stopped
	}
	return nil
}
