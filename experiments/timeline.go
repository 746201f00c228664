package experiments

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/internal/client"
	"zklab/loadgen"
)

// lead is how long before an event its server is chosen, its session opened and
// the prober moved, so that none of that delays the event or counts as its outage.
const lead = time.Second

// player plays a timeline against an ensemble under load.
type player struct {
	*ensemble
	variant *spec.Variant
	random  *rand.Rand
	load    *loadgen.Load
	log     *eventLog
	say     func(string)
	// home is the prober's server.
	home  *server
	names map[string]*server
}

// quietFirst puts last the servers that the timeline may name again.
func (p *player) quietFirst(servers []*server) []*server {
	named := func(s *server) bool {
		return slices.ContainsFunc(p.variant.Timeline, func(e spec.Event) bool {
			return !e.ByRole() && p.named(e) == s
		})
	}
	quiet := slices.DeleteFunc(slices.Clone(servers), named)
	return append(quiet, slices.DeleteFunc(servers, func(s *server) bool { return !named(s) })...)
}

// named returns the server of an event that has an id or a name, if it is known yet.
func (p *player) named(e spec.Event) *server {
	if i := slices.IndexFunc(p.servers, func(s *server) bool { return fmt.Sprint(s.ID) == e.Target }); i >= 0 {
		return p.servers[i]
	}
	return p.names[e.Target]
}

// homes returns the servers that answered, in the order in which they suit the prober.
func (p *player) homes(found survey) []*server {
	return slices.Concat(p.quietFirst(p.inMode(found, client.Follower)), p.inMode(found, client.Leader, client.Standalone, client.Observer))
}

// place chooses the servers of the clients and of the prober.
func (p *player) place(found survey, config *loadgen.Config) error {
	config.Ensemble = p.clients
	switch {
	case p.variant.Placement == spec.OnLeader:
		config.Ensemble.Servers = addresses(p.inMode(found, client.Leader, client.Standalone))
	case p.variant.Placement == spec.OnFollowers:
		config.Ensemble.Servers = addresses(p.quietFirst(p.inMode(found, client.Follower)))
	case p.processes != nil:
		config.Ensemble.Servers = addresses(p.members())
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

// play runs the timeline of a window that begins at zero.
func (p *player) play(ctx context.Context, zero time.Time) error {
	for i, e := range p.variant.Timeline {
		from := e.At - lead
		if i > 0 {
			// The event before needs time to take effect, since it may change who leads.
			from = max(from, (p.variant.Timeline[i-1].At+e.At)/2)
		}
		if err := sleepUntil(ctx, zero.Add(from)); err != nil {
			return err
		}
		if err := p.perform(ctx, zero, e); err != nil {
			return e.Errorf("event %d, %s: %w", i+1, e, err)
		}
	}
	return nil
}

func (p *player) perform(ctx context.Context, zero time.Time, e spec.Event) error {
	s, found, err := p.resolve(ctx, e)
	if err != nil {
		return err
	}
	p.names[e.As] = s
	next, err := s.After(e.Action)
	if err != nil {
		return fmt.Errorf("server %d: %w", s.ID, err)
	}
	do, done, err := p.ready(ctx, e, s, found)
	if err != nil {
		return err
	}
	defer done()
	if err := sleepUntil(ctx, zero.Add(e.At)); err != nil {
		return err
	}
	if time.Since(zero) >= p.variant.Duration {
		return errors.New("the window was over before the ensemble was ready for it; leave more time after the event before, or raise duration")
	}

	role := string(found[s].Mode)
	if !s.Serving() {
		role = ""
	}
	// A connection that ends on a server that is down or paused, before or after, says nothing of the ensemble.
	silent := addresses(p.where(func(other *server) bool {
		return other.Down || other.Paused || other == s && !e.Reconfigures()
	}))
	at := p.log.begin(e, s.ID, role, silent, zero)
	err = do()
	p.log.end(zero)
	if err != nil {
		return err
	}
	s.State = next
	p.say(fmt.Sprintf("%5.1f s: %s (server %d)", at.Seconds(), e, s.ID))
	return nil
}

// resolve finds the server that an event hits. Roles and reconfigurations need a leader, and wait for one.
func (p *player) resolve(ctx context.Context, e spec.Event) (*server, survey, error) {
	found, err := p.await(ctx, p.serving(), "a leader and its followers", func(found survey) bool {
		if !e.ByRole() && !e.Reconfigures() {
			return true
		}
		return len(p.inMode(found, client.Leader)) == 1 && (e.Target != spec.Follower || len(p.inMode(found, client.Follower)) > 0)
	})
	switch {
	case err != nil:
		return nil, nil, err
	case e.Target == spec.Leader:
		return p.inMode(found, client.Leader)[0], found, nil
	case e.Target == spec.Follower:
		followers := p.inMode(found, client.Follower)
		for _, spare := range []func(*server) bool{p.isNamedByID, func(s *server) bool { return s == p.home }} {
			if others := slices.DeleteFunc(slices.Clone(followers), spare); len(others) > 0 {
				followers = others
			}
		}
		return followers[p.random.IntN(len(followers))], found, nil
	}
	return p.named(e), found, nil
}

func (p *player) isNamedByID(s *server) bool {
	return slices.ContainsFunc(p.variant.Timeline, func(e spec.Event) bool { return e.ID == s.ID })
}

// ready does all that can be done ahead of an event on s. It returns the event itself, and what cleans up after it.
func (p *player) ready(ctx context.Context, e spec.Event, s *server, found survey) (do func() error, done func(), err error) {
	homes := slices.DeleteFunc(p.homes(found), func(home *server) bool { return home == s })
	if err := p.moveProber(ctx, homes, found); err != nil {
		return nil, nil, err
	}
	if p.processes != nil {
		// Clients that lose their connection try the members, as they would if they followed the configuration.
		p.load.SetServers(addresses(p.where(func(other *server) bool {
			if other == s && e.Reconfigures() {
				return e.Action == spec.Add
			}
			return !other.Removed
		})))
	}
	if !e.Reconfigures() {
		// This keeps the peak memory of a process that is about to end.
		_, err := p.processes.supervisor.Usage()
		return func() error { return p.act(ctx, e.Action, s) }, func() {}, err
	}
	conn, err := client.Await(ctx, p.admin.At(addresses(homes)...), patience)
	if err != nil {
		return nil, nil, err
	}
	return func() error {
		// An interrupt must not leave it unknown whether a running ensemble was changed.
		if p.processes == nil {
			ctx = context.WithoutCancel(ctx)
		}
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		_, err := conn.Reconfig(ctx, change(e.Action, s))
		return err
	}, conn.Close, nil
}

// moveProber keeps the prober on one of homes, and on a follower if there is one.
func (p *player) moveProber(ctx context.Context, homes []*server, found survey) error {
	if !p.variant.Prober || len(homes) == 0 || slices.Contains(homes, p.home) && found[p.home].Mode == found[homes[0]].Mode {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	p.home = homes[0]
	return p.load.PinProber(ctx, []string{p.home.address})
}
