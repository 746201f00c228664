package timeline

import (
	"context"
	"fmt"
	"slices"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/wait"
	"zklab/internal/client"
	"zklab/internal/membership"
)

// hit is a step of an event, on a server that is now known.
type hit struct {
	ensemble.Transition
	verb *verb
}

// hits is all the steps of an event, and the survey by which their servers were chosen.
type hits struct {
	list  []hit
	found ensemble.Survey
	// due is when the event is to happen.
	due time.Time
}

func (h hits) servers() (servers ensemble.Servers) {
	for _, one := range h.list {
		servers = append(servers, one.Server)
	}
	return servers
}

// of returns the hit on a server. For one that is not hit, that does nothing.
func (h hits) of(s *ensemble.Server) hit {
	for _, one := range h.list {
		if one.Server == s {
			return one
		}
	}
	return hit{ensemble.Transition{Server: s, Next: s.State}, &verb{}}
}

func (h hits) has(s *ensemble.Server) bool            { return slices.Contains(h.servers(), s) }
func (h hits) next(s *ensemble.Server) ensemble.State { return h.of(s).Next }
func (h hits) interrupts(s *ensemble.Server) bool     { return h.of(s).verb.interrupts }
func (h hits) joins(s *ensemble.Server) bool          { return h.of(s).verb.joins }

// apply records that the event has happened.
func (h hits) apply() {
	for _, one := range h.list {
		one.State = one.Next
		one.Rejoining = one.Rejoining || one.verb.interrupts
	}
}

// eachServer makes the prepare function of an event that does the same to its servers, one after another.
func eachServer(
	do func(context.Context, *ensemble.Ensemble, *ensemble.Server) error,
) func(context.Context, *Player, hits) (effect, error) {
	return func(ctx context.Context, p *Player, h hits) (effect, error) {
		return effect{do: func() (Outcome, error) {
			for _, s := range h.servers() {
				if err := do(ctx, p.ensemble, s); err != nil {
					return Outcome{}, err
				}
			}
			return Outcome{}, nil
		}}, nil
	}
}

// choose finds the servers that an event hits. Roles and reconfigurations need a leader, and wait for one.
func (p *Player) choose(ctx context.Context, e Event) (h hits, err error) {
	wanted := 0
	for _, s := range e.steps {
		if s.who == follower {
			wanted++
		}
	}
	// A follower that the event also names in another way is not to be picked as a follower.
	followers := func(found ensemble.Survey) ensemble.Servers {
		return p.ensemble.InMode(found, client.Follower).Except(func(s *ensemble.Server) bool { return p.isIn(e, s) })
	}
	enough := func(found ensemble.Survey) bool {
		return !e.NeedsLeader() || len(p.ensemble.InMode(found, client.Leader)) == 1 && len(followers(found)) >= wanted
	}
	h.found, err = p.ensemble.Await(ctx, p.ensemble.Serving(), wait.Patience, "a leader and its followers", enough)
	if err != nil {
		return h, err
	}
	var named ensemble.Servers
	for _, s := range e.steps {
		servers := p.known(s)
		switch s.who {
		case leader:
			servers = p.ensemble.InMode(h.found, client.Leader)
		case follower:
			servers = ensemble.Servers{p.pick(followers(h.found).Except(h.has))}
		}
		for _, server := range servers {
			next, err := s.verb.after(server.State)
			if err != nil {
				return h, fmt.Errorf("server %d: %w", server.ID, err)
			}
			h.list = append(h.list, hit{ensemble.Transition{Server: server, Next: next}, s.verb})
		}
		if !s.verb.unnamed {
			named = append(named, servers...)
		}
	}
	p.names[e.as] = named
	return h, nil
}

// known returns the servers of a step as far as they are known yet, which those of a role never are.
func (p *Player) known(s step) ensemble.Servers {
	id := s.who.id()
	switch {
	case s.who == all:
		return p.ensemble.Servers.Where(func(server *ensemble.Server) bool { return s.verb.all(server.State) })
	case id == membership.Nobody:
		return p.names[s.who]
	}
	return p.ensemble.Servers.Where(func(server *ensemble.Server) bool { return server.ID == id })
}

// isIn reports whether an event is known to hit a server.
func (p *Player) isIn(e Event, server *ensemble.Server) bool {
	return slices.ContainsFunc(e.steps, func(s step) bool { return slices.Contains(p.known(s), server) })
}

// pick returns a random one of some followers, if possible neither one that the timeline names by id nor the prober's.
func (p *Player) pick(followers ensemble.Servers) *ensemble.Server {
	namedByID := func(s *ensemble.Server) bool {
		return slices.ContainsFunc(p.timeline, func(e Event) bool { return slices.Contains(e.IDs(), s.ID) })
	}
	hasProber := func(s *ensemble.Server) bool { return s == p.prober }
	for _, spare := range []func(*ensemble.Server) bool{namedByID, hasProber} {
		if others := followers.Except(spare); len(others) > 0 {
			followers = others
		}
	}
	return followers[p.random.IntN(len(followers))]
}

// Followers returns those that a survey found, and puts last any that the timeline may yet hit by an id or a name.
func (p *Player) Followers(found ensemble.Survey) ensemble.Servers {
	isNamed := func(s *ensemble.Server) bool {
		return slices.ContainsFunc(p.timeline, func(e Event) bool { return p.isIn(e, s) })
	}
	followers := p.ensemble.InMode(found, client.Follower)
	return append(followers.Except(isNamed), followers.Where(isNamed)...)
}
