package experiments

import (
	"fmt"
	"slices"

	"zklab/experiments/internal/spec"
	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/loadgen"
)

// named returns the servers of an id or a name, if they are known yet.
func (p *player) named(who spec.Who) []*server {
	if who == spec.All {
		return p.where(func(s *server) bool { return s.Cut })
	}
	if who.ID() == membership.Nobody {
		return p.names[who]
	}
	return p.where(func(s *server) bool { return s.ID == who.ID() })
}

// isNamed reports whether the timeline may yet hit s by an id or a name.
func (p *player) isNamed(s *server) bool {
	return slices.ContainsFunc(p.variant.Timeline, func(e spec.Event) bool {
		return e.Has(func(who spec.Who) bool { return slices.Contains(p.named(who), s) })
	})
}

func (p *player) isNamedByID(s *server) bool {
	return slices.ContainsFunc(p.variant.Timeline, func(e spec.Event) bool {
		return e.Has(func(who spec.Who) bool { return who.ID() == s.ID })
	})
}

// quietFirst puts last the servers that the timeline may name again.
func (p *player) quietFirst(servers []*server) []*server {
	quiet := slices.DeleteFunc(slices.Clone(servers), p.isNamed)
	return append(quiet, slices.DeleteFunc(servers, func(s *server) bool { return !p.isNamed(s) })...)
}

// pick returns a random one of some followers, if possible neither the prober's nor one that the timeline names by id.
func (p *player) pick(followers []*server) *server {
	for _, spare := range []func(*server) bool{p.isNamedByID, func(s *server) bool { return s == p.home }} {
		if others := slices.DeleteFunc(slices.Clone(followers), spare); len(others) > 0 {
			followers = others
		}
	}
	return followers[p.random.IntN(len(followers))]
}

// homes returns the servers that answered, in the order in which they suit the prober.
func (p *player) homes(found survey) []*server {
	return slices.Concat(p.quietFirst(p.inMode(found, client.Follower)), p.inMode(found, client.Leader, client.Standalone, client.Observer))
}

// place chooses the servers of the clients and of the prober.
func (p *player) place(found survey, config *loadgen.Config) error {
	if config.Ensemble = p.clients; config.Workload == loadgen.Batches {
		// Its client sends the changes.
		config.Ensemble.Auth = p.admin.Auth
	}
	switch {
	case p.variant.Placement == spec.OnLeader:
		config.Ensemble.Servers = addresses(p.inMode(found, client.Leader, client.Standalone))
	case p.variant.Placement == spec.OnFollowers:
		config.Ensemble.Servers = addresses(p.quietFirst(p.inMode(found, client.Follower)))
	case p.processes != nil:
		config.Ensemble.Servers = addresses(p.serving())
	}
	if len(config.Ensemble.Servers) == 0 {
		return fmt.Errorf("load.servers is %s, and no server answers as such", p.variant.Placement)
	}
	if !p.variant.Prober {
		return nil
	}
	config.Prober = config.Ensemble.Servers
	if homes := p.homes(found); len(homes) > 0 {
		p.home = homes[0]
		// Anything may happen to a running ensemble, so there the prober may fall back on the others.
		if config.Prober = addresses(homes); p.processes != nil {
			config.Prober = config.Prober[:1]
		}
	}
	return nil
}

// moveProber keeps the prober on one of homes, and on a follower if there is one.
func (p *player) moveProber(homes []*server, found survey) error {
	if !p.variant.Prober || len(homes) == 0 || slices.Contains(homes, p.home) && found[p.home].Mode == found[homes[0]].Mode {
		return nil
	}
	p.home = homes[0]
	return p.load.first().PinProber([]string{p.home.address})
}
