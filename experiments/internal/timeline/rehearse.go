package timeline

import (
	"errors"
	"fmt"
	"slices"

	"zklab/experiments/internal/ensemble"
	"zklab/internal/membership"
)

// IDMax is the highest id that a timeline may give a new server.
const IDMax = 99

// rehearsal is a timeline played without servers. Who will lead is not known,
// so a role stands for a server that no id or name has yet touched.
type rehearsal struct {
	members []membership.ID
	// named has the servers of each id and name, and touched every one that an event has hit.
	named   map[Who][]*ensemble.State
	touched []*ensemble.State
	// up counts the voters that are running.
	voters, up int
}

// Rehearse refuses a timeline that cannot work on some members. The first
// so many of them vote, and of those some unknown followers are down.
func (t Timeline) Rehearse(members []membership.ID, voters, down int) error {
	r := rehearsal{members: members, named: map[Who][]*ensemble.State{}, voters: voters, up: voters - down}
	for i, id := range members {
		r.named[Who(fmt.Sprint(id))] = []*ensemble.State{{Observer: i >= voters}}
	}
	for _, id := range t.Joiners(members) {
		r.named[Who(fmt.Sprint(id))] = []*ensemble.State{{Removed: true}}
	}
	for _, e := range t {
		if err := r.play(e); err != nil {
			return e.Errorf("%s: %w", e, err)
		}
	}
	return nil
}

func (r *rehearsal) play(e Event) error {
	if e.NeedsLeader() && 2*r.up <= r.voters {
		return fmt.Errorf("only %d of %d voters are up by then, so nobody leads; restart, resume or heal one first",
			r.up, r.voters)
	}
	upBefore := r.up
	var hit, named []*ensemble.State
	mentions := map[Who]int{}
	for _, s := range e.steps {
		states, err := r.find(s)
		if err != nil {
			return err
		}
		mentions[s.who]++
		for _, state := range states {
			if slices.Contains(hit, state) || mentions[leader] > 1 {
				return errors.New("this names a server twice")
			}
			if err := r.apply(s.verb, state); err != nil {
				return err
			}
			hit = append(hit, state)
		}
		if !s.verb.unnamed {
			named = append(named, states...)
		}
	}
	r.named[e.as] = named
	return r.checkQuorum(e, upBefore, mentions[follower])
}

func (r *rehearsal) find(s step) ([]*ensemble.State, error) {
	id := s.who.id()
	switch {
	case s.who.byRole():
		return []*ensemble.State{{}}, nil
	case s.who == all:
		found := slices.DeleteFunc(slices.Clone(r.touched), func(state *ensemble.State) bool {
			return !s.verb.all(*state)
		})
		if len(found) == 0 {
			return nil, s.verb.none
		}
		return found, nil
	case r.named[s.who] == nil || id > IDMax && !slices.Contains(r.members, id):
		return nil, fmt.Errorf("there is no such server; the members are %v, and add may bring in a new id up to %d",
			r.members, IDMax)
	}
	return r.named[s.who], nil
}

func (r *rehearsal) apply(v *verb, state *ensemble.State) error {
	next, err := v.after(*state)
	if err == nil && v.eventually != nil {
		next, err = v.eventually(next)
	}
	if err != nil {
		return err
	}
	if !slices.Contains(r.touched, state) {
		r.touched = append(r.touched, state)
	}
	r.tally(*state, -1)
	r.tally(next, +1)
	*state = next
	return nil
}

func (r *rehearsal) tally(state ensemble.State, count int) {
	if !state.Votes() {
		return
	}
	r.voters += count
	if state.Running() {
		r.up += count
	}
}

func (r *rehearsal) checkQuorum(e Event, upBefore, followers int) error {
	const advice = "add a server first, or start with more"
	switch {
	case r.voters <= 0:
		return errors.New("this removes the last voter; " + advice)
	case followers > 0 && upBefore == 1:
		return errors.New("the leader is the last voter by then; " + advice)
	case followers > 0 && followers >= upBefore:
		return fmt.Errorf("only %d followers are up by then; %s", upBefore-1, advice)
	case e.Needs.Reconfig && 2*r.up <= r.voters:
		return fmt.Errorf("only %d of the new %d voters would be up, which is no quorum; restart or resume one first",
			r.up, r.voters)
	}
	return nil
}
