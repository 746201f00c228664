package spec

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"zklab/internal/membership"
	"zklab/loadgen"
)

// placeEvents gives each event its time, and checks it against the load.
func (v *Variant) placeEvents() error {
	for i := range v.Timeline {
		e := &v.Timeline[i]
		if e.share > 0 {
			e.At = time.Duration(e.share * float64(v.Duration)).Round(time.Millisecond)
		}
		switch {
		case i > 0 && e.At < v.Timeline[i-1].At:
			return e.Errorf("the event at %s follows one at %s; list events in the order of their times", e.At, v.Timeline[i-1].At)
		case e.At >= v.Duration:
			return e.Errorf("the event at %s is past the end, as duration is %s; move it earlier or raise duration", e.At, v.Duration)
		case v.Load.Rounds > 0:
			return e.Errorf("load.rounds may end the trial before any event; remove one of the two")
		case v.Churn > 0:
			return e.Errorf("churn keeps changing who is a member, so there can be no timeline; remove one of the two")
		case e.Freeze > 0 && v.Load.Workload == loadgen.Batches:
			return e.Errorf("the workload batches sends the change itself, and cannot freeze servers")
		case e.Action == ChangeLoad:
			if err := v.Load.ValidateChange(e.Change); err != nil {
				return e.Errorf("%s: %w", e, err)
			}
		}
	}
	return nil
}

// State is what the timeline has done to a server so far.
type State struct{ Removed, Observer, Down, Paused, Cut bool }

// After returns the state that the action of a Step leads to, or why it makes no sense in s.
func (s State) After(action Action) (State, error) {
	if action.Reconfigures() {
		return s.afterChange(action)
	}
	switch {
	case action == Partition && s.Cut:
		return s, errors.New("it is cut off by then; heal it first")
	case action == Heal && !s.Cut:
		return s, errors.New("it is not cut off by then; partition it first")
	case action == Partition || action == Heal:
		s.Cut = action == Partition
		return s, nil
	case action == Resume && !s.Paused:
		return s, errors.New("it is not paused by then; pause it first, or write restart if it is down")
	case action == Pause && s.Paused:
		return s, errors.New("it is paused by then; resume it first")
	case s.Down && action != Restart:
		return s, errors.New("it is down by then; restart it first")
	}
	s.Down, s.Paused = action == Kill || action == Stop, action == Pause
	return s, nil
}

func (s State) afterChange(action Action) (State, error) {
	switch {
	case action != Add && s.Removed:
		return s, errors.New("it is not a member by then; add it first")
	case action == Add && !s.Removed:
		return s, errors.New("it is a member by then; remove it first, or add a new id")
	case action == Demote && s.Observer:
		return s, errors.New("it is an observer by then; promote it first")
	case action == Promote && !s.Observer:
		return s, errors.New("it is a voter by then; demote it first")
	}
	s.Removed, s.Observer = action == Remove, action == Demote
	return s, nil
}

// Running reports whether a server in this state can serve.
func (s State) Running() bool { return !s.Down && !s.Paused && !s.Cut }

// Serving reports whether it is a member that answers.
func (s State) Serving() bool { return s.Running() && !s.Removed }

// Votes reports whether quorums count it, running or not.
func (s State) Votes() bool { return !s.Removed && !s.Observer }

// Founders returns the ids of the servers that form the ensemble at the start: the voters, and then the observers.
func (v *Variant) Founders() []membership.ID {
	ids := make([]membership.ID, v.Servers+v.Observers)
	for i := range ids {
		ids[i] = membership.ID(i + 1)
	}
	return ids
}

// joiners returns the ids that the timeline adds and that are not among members.
func (v *Variant) joiners(members []membership.ID) []membership.ID {
	var joiners []membership.ID
	for _, e := range v.Timeline {
		for _, s := range e.Steps {
			if id := s.Who.ID(); s.Action == Add && id != membership.Nobody && !slices.Contains(members, id) && !slices.Contains(joiners, id) {
				joiners = append(joiners, id)
			}
		}
	}
	return joiners
}

// sparesMax is how many servers churn swaps with followers, and so how many changes may overlap.
const sparesMax = 2

// IDs returns those of the founders, and then of the servers that churn or the timeline brings in.
func (v *Variant) IDs() []membership.ID {
	ids := v.Founders()
	// With a churn of 0 they idle, so that it compares fairly with other rates.
	for i := 0; v.given["churn"] != nil && len(v.Timeline) == 0 && i < min(sparesMax, v.Servers-v.Down-1); i++ {
		ids = append(ids, membership.ID(len(ids)+1))
	}
	return append(ids, v.joiners(ids)...)
}

// rehearsal is a timeline played without servers. Who will lead is not known,
// so a role stands for a server that no id or name has yet touched.
type rehearsal struct {
	members []membership.ID
	states  map[Who][]*State
	// cut has the servers that a partition has hit, named or not.
	cut []*State
	// up counts the voters that are running.
	voters, up int
}

// CheckTimeline plays the timeline on an ensemble of some members, of which the first so many vote.
func (v *Variant) CheckTimeline(members []membership.ID, voters int) error {
	r := rehearsal{members: members, states: map[Who][]*State{}, voters: voters, up: voters - v.Down}
	for i, id := range members {
		r.states[Who(fmt.Sprint(id))] = []*State{{Observer: i >= voters}}
	}
	for _, id := range v.joiners(members) {
		r.states[Who(fmt.Sprint(id))] = []*State{{Removed: true}}
	}
	for _, e := range v.Timeline {
		if err := r.play(e); err != nil {
			return e.Errorf("%s: %w", e, err)
		}
	}
	return nil
}

func (r *rehearsal) play(e Event) error {
	before := *r
	if e.NeedsLeader() && 2*r.up <= r.voters {
		return fmt.Errorf("only %d of %d voters are up by then, so nobody leads; restart, resume or heal one first", r.up, r.voters)
	}
	var hit, named []*State
	roles := map[Who]int{}
	for _, step := range e.Steps {
		states, err := r.find(step.Who)
		if roles[step.Who]++; err != nil {
			return err
		}
		for _, state := range states {
			if slices.Contains(hit, state) || roles[Leader] > 1 {
				return errors.New("this names a server twice")
			}
			if err := r.apply(state, step.Action, e.ThenStop); err != nil {
				return err
			}
			if hit = append(hit, state); e.Names(step) {
				named = append(named, state)
			}
		}
	}
	r.states[e.As] = named
	return r.checkQuorum(e, before, roles[Follower])
}

func (r *rehearsal) find(who Who) ([]*State, error) {
	switch id := who.ID(); {
	case who.ByRole():
		return []*State{{}}, nil
	case who == All:
		if cut := slices.DeleteFunc(slices.Clone(r.cut), func(s *State) bool { return !s.Cut }); len(cut) > 0 {
			return cut, nil
		}
		return nil, errors.New("no server is cut off by then; partition one first")
	case r.states[who] == nil || id > serversMax && !slices.Contains(r.members, id):
		return nil, fmt.Errorf("there is no such server; the members are %v, and add may bring in a new id up to %d", r.members, serversMax)
	}
	return r.states[who], nil
}

func (r *rehearsal) apply(state *State, action Action, thenStop bool) error {
	if action == Partition && !slices.Contains(r.cut, state) {
		r.cut = append(r.cut, state)
	}
	next, err := state.After(action)
	if err == nil && thenStop && action == Remove {
		next, err = next.After(Stop)
	}
	r.voters += one(next.Votes()) - one(state.Votes())
	r.up += one(next.Votes() && next.Running()) - one(state.Votes() && state.Running())
	*state = next
	return err
}

func (r *rehearsal) checkQuorum(e Event, before rehearsal, followers int) error {
	switch {
	case r.voters <= 0:
		return errors.New("this removes the last voter; add a server first, or start with more")
	case followers > 0 && before.up == 1:
		return errors.New("the leader is the last voter by then; add a server first, or start with more")
	case followers > 0 && followers >= before.up:
		return fmt.Errorf("only %d followers are up by then; add a server first, or start with more", before.up-1)
	case e.Action.Reconfigures() && 2*r.up <= r.voters:
		return fmt.Errorf("only %d of the new %d voters would be up, which is no quorum; restart or resume one first", r.up, r.voters)
	}
	return nil
}

func one(b bool) int {
	if b {
		return 1
	}
	return 0
}
