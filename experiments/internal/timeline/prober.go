package timeline

import (
	"context"
	"slices"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/wait"
	"zklab/internal/client"
)

// followersFirst returns the servers that answered, in the order in which they suit the prober and the administrator.
func (p *Player) followersFirst(found ensemble.Survey) ensemble.Servers {
	others := p.ensemble.InMode(found, client.Leader, client.Standalone, client.Observer)
	return append(p.Followers(found), others...)
}

// bystanders returns the servers that an event spares, followers first.
func (p *Player) bystanders(h hits) ensemble.Servers { return p.followersFirst(h.found).Except(h.has) }

// PlaceProber returns the servers that the prober may use, of which it starts on the first.
// There are none if no server answered.
func (p *Player) PlaceProber(found ensemble.Survey) ensemble.Servers {
	servers := p.followersFirst(found)
	if len(servers) == 0 {
		return nil
	}
	p.prober = servers[0]
	if p.ensemble.Owned() {
		return servers[:1]
	}
	// Anything may happen to a running ensemble, so there the prober may fall back on the others.
	return servers
}

// moveProber keeps the prober on a server that an event spares, and on a follower if there is one.
func (p *Player) moveProber(h hits) error {
	spared := p.bystanders(h)
	if !p.options.Prober || len(spared) == 0 {
		return nil
	}
	if slices.Contains(spared, p.prober) && h.found[p.prober].Mode == h.found[spared[0]].Mode {
		return nil
	}
	p.prober = spared[0]
	return p.load.PinProber(p.prober.Address)
}

// awaitService lets the last outage end inside the window, unless the timeline has left no way for it to.
func (p *Player) awaitService(ctx context.Context) error {
	if p.prober == nil || !p.prober.Running() || !p.ensemble.HasQuorum() {
		return nil
	}
	before, err := p.load.Probes()
	if err != nil {
		return err
	}
	_, err = wait.For(ctx, outageMax, func() (bool, error) {
		probes, err := p.load.Probes()
		// The first write to be acknowledged may have committed before the event.
		return probes >= before+2, err
	})
	return err
}
