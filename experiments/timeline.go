package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/internal/client"
	"zklab/internal/wire"
	"zklab/loadgen"
)

const (
	// lead is how long before an event its servers are chosen, its session opened and
	// the prober moved, so that none of that delays the event or counts as its outage.
	lead = time.Second
	// delayMax bounds how much later than planned a window may end.
	delayMax = 10 * time.Minute
	// outageMax is how long the end of a window waits for an outage to end.
	outageMax = 30 * time.Second
	// refusalsMax is how long a change is sent again while the leader finds too few of the new voters in sync.
	refusalsMax, retryPause = 30 * time.Second, 100 * time.Millisecond
)

// player plays a timeline against an ensemble under load.
type player struct {
	*ensemble
	variant *spec.Variant
	random  *rand.Rand
	load    *generator
	log     *eventLog
	say     func(string)
	// home is the prober's server.
	home  *server
	names map[spec.Who][]*server
	// delay is how far the rest of the timeline has been put off, in whole intervals.
	delay time.Duration
	// censusBegan is when the last complete census did, in Unix nanoseconds.
	censusBegan atomic.Int64
}

// hit is a step of an event, on a server that is now known.
type hit struct {
	*server
	action spec.Action
	next   spec.State
}

// play runs the timeline of a window that begins at zero, and returns when the
// window should end. A late event puts off all after it, so each keeps its stretch of time.
func (p *player) play(ctx context.Context, zero time.Time) (end time.Duration, err error) {
	for i, e := range p.variant.Timeline {
		from := e.At - lead
		if i > 0 {
			// The event before needs time to take effect, since it may change who leads.
			from = max(from, (p.variant.Timeline[i-1].At+e.At)/2)
		}
		if err := p.reach(ctx, zero, from); err != nil {
			return 0, err
		}
		if err := p.perform(ctx, zero, e); err != nil {
			return 0, e.Errorf("event %d, %s: %w", i+1, e, err)
		}
	}
	last := p.variant.Timeline[len(p.variant.Timeline)-1]
	if err := cmp.Or(p.awaitService(ctx), p.reach(ctx, zero, (last.At+p.variant.Duration)/2)); err != nil {
		return 0, err
	}
	interval := p.variant.Load.Interval
	return max(p.variant.Duration+p.delay, (time.Since(zero) + p.load.notice() + interval).Truncate(interval)), nil
}

// awaitService lets the last outage end inside the window, unless the timeline has left no way for it to.
func (p *player) awaitService(ctx context.Context) error {
	if !p.variant.Prober || !p.hasQuorum() || p.home == nil || !p.home.Running() {
		return nil
	}
	// The first write to be acknowledged may have committed before the event.
	before, err := p.load.first().Probes()
	if err == nil {
		_, err = poll(ctx, outageMax, func() (bool, error) {
			probes, err := p.load.first().Probes()
			return probes >= before+2, err
		})
	}
	return err
}

func (p *player) awaitMoves(ctx context.Context) error {
	limit := p.variant.Load.MoveWithin + patience
	settled, err := poll(ctx, limit, func() (bool, error) { return p.load.settled(addresses(p.members())) })
	if err == nil && !settled {
		return fmt.Errorf("waited %s for the clients to move", limit)
	}
	return err
}

// reach waits for a point of the timeline. If the file asks for that, it puts
// the point off until the clients have moved, and a census has found them.
func (p *player) reach(ctx context.Context, zero time.Time, point time.Duration) error {
	if err := sleepUntil(ctx, zero.Add(point+p.delay)); err != nil || !p.variant.Settle || p.log.count() == 0 {
		return err
	}
	if err := p.awaitMoves(ctx); err != nil {
		return err
	}
	if p.delay = (time.Since(zero) - point).Truncate(p.variant.Load.Interval); !p.variant.Census {
		return nil
	}
	settled := time.Now().UnixNano()
	_, err := poll(ctx, patience, func() (bool, error) { return p.censusBegan.Load() > settled, nil })
	return err
}

func (p *player) perform(ctx context.Context, zero time.Time, e spec.Event) error {
	if e.Action == spec.ChangeLoad {
		return p.changeLoad(ctx, zero, e)
	}
	hits, found, err := p.resolve(ctx, e)
	if err != nil {
		return err
	}
	if err := p.awaitNeeds(ctx, hits); err != nil {
		return err
	}
	do, done, err := p.ready(ctx, zero, e, hits, found)
	if err != nil {
		return err
	}
	defer done()
	if err := sleepUntil(ctx, zero.Add(e.At+p.delay)); err != nil {
		return err
	}
	logged := p.describe(e, hits, found)
	if err := p.insist(ctx, zero, &logged, do); err != nil {
		return err
	}
	for _, h := range hits {
		h.State = h.next
	}
	p.say(fmt.Sprintf("%5.1f s: %s (server %s)", logged.at.Seconds(), e, logged.servers))
	if e.ThenStop {
		return p.stopRemoved(ctx, hits)
	}
	return nil
}

// awaitNeeds waits for the rejoining servers that an event counts on: those that it adds, and enough
// for the quorum that the timeline means to have after it. Chaos takes the servers as they are.
func (p *player) awaitNeeds(ctx context.Context, hits []hit) error {
	voters := p.where(func(s *server) bool { return stateAfter(hits, s).Votes() })
	staying := slices.DeleteFunc(slices.Clone(voters), func(s *server) bool {
		return !s.Running() || !stateAfter(hits, s).Running() || isHitBy(hits, s, spec.Restart)
	})
	if p.variant.Chaos > 0 || !p.hasQuorum() || 2*len(staying) <= len(voters) {
		return nil
	}
	absent := slices.DeleteFunc(slices.Clone(staying), func(s *server) bool { return !s.rejoining })
	var failures error
	ok, err := poll(ctx, delayMax/2, func() (bool, error) {
		var found survey
		found, failures = p.ask(ctx, absent)
		found.markRejoined()
		absent = slices.DeleteFunc(absent, func(s *server) bool { return !s.rejoining })
		added := slices.ContainsFunc(absent, func(s *server) bool { return isHitBy(hits, s, spec.Add) })
		return !added && 2*(len(staying)-len(absent)) > len(voters), nil
	})
	if err == nil && !ok {
		return errors.Join(fmt.Errorf("waited %s for the servers that it needs", delayMax/2), failures)
	}
	return err
}

func (found survey) markRejoined() {
	for s := range found {
		s.rejoining = false
	}
}

// insist does an event, and logs it at the time when the ensemble took it.
// A leader refuses a change for as long as it finds too few of the new voters in sync.
func (p *player) insist(ctx context.Context, zero time.Time, logged *loggedEvent, do func() (outcome, error)) error {
	for deadline := time.Now().Add(refusalsMax); ; {
		logged.at = time.Since(zero)
		p.delay = (logged.at - logged.At).Truncate(p.variant.Load.Interval)
		if p.delay > delayMax/2 {
			return fmt.Errorf("it is %s late; leave more time between the events", p.delay)
		}
		if logged.Action.Reconfigures() {
			p.log.propose(*logged)
		} else {
			p.log.add(*logged)
		}
		result, err := do()
		if !errors.Is(err, wire.NewConfigNoQuorum) || time.Now().After(deadline) {
			p.log.end(time.Since(zero), result)
			return err
		}
		p.log.withdraw()
		if err := sleepUntil(ctx, time.Now().Add(retryPause)); err != nil {
			return err
		}
	}
}

func (p *player) changeLoad(ctx context.Context, zero time.Time, e spec.Event) error {
	at, err := p.load.changeAt(p.variant.Warmup+e.At+p.delay, e.Change)
	if at -= p.variant.Warmup; err == nil {
		err = sleepUntil(ctx, zero.Add(at))
	}
	if err == nil {
		logged := p.describe(e, nil, nil)
		logged.at, p.delay = at, (at - e.At).Truncate(p.variant.Load.Interval)
		p.log.add(logged)
		p.say(fmt.Sprintf("%5.1f s: %s", at.Seconds(), e))
	}
	return err
}

// describe returns an event as it is about to happen.
func (p *player) describe(e spec.Event, hits []hit, found survey) loggedEvent {
	logged := loggedEvent{Event: e}
	var ids, roles []string
	for _, h := range hits {
		if ids = append(ids, fmt.Sprint(h.ID)); h.Serving() {
			roles = append(roles, string(found[h.server].Mode))
		}
	}
	logged.servers, logged.roles = strings.Join(ids, " "), strings.Join(slices.Compact(roles), " ")
	for _, s := range p.servers {
		next := stateAfter(hits, s)
		// A connection that ends on a server that is down, paused or cut off, before or after, says nothing of the ensemble.
		if !s.Running() || isHit(hits, s) && (!e.Action.Reconfigures() || e.NeedsProcess() && next.Removed) {
			logged.silent = append(logged.silent, s.address)
		}
		logged.roll.add(s.address, next)
	}
	return logged
}

func isHit(hits []hit, s *server) bool {
	return slices.ContainsFunc(hits, func(h hit) bool { return h.server == s })
}

func isHitBy(hits []hit, s *server, action spec.Action) bool {
	return slices.ContainsFunc(hits, func(h hit) bool { return h.server == s && h.action == action })
}

func stateAfter(hits []hit, s *server) spec.State {
	for _, h := range hits {
		if h.server == s {
			return h.next
		}
	}
	return s.State
}

// resolve finds the servers that an event hits. Roles and reconfigurations need a leader, and wait for one.
func (p *player) resolve(ctx context.Context, e spec.Event) ([]hit, survey, error) {
	wanted := len(slices.DeleteFunc(slices.Clone(e.Steps), func(s spec.Step) bool { return s.Who != spec.Follower }))
	followers := func(found survey) []*server {
		return slices.DeleteFunc(p.inMode(found, client.Follower), func(s *server) bool {
			return e.Has(func(who spec.Who) bool { return slices.Contains(p.named(who), s) })
		})
	}
	found, err := p.await(ctx, p.serving(), "a leader and its followers", func(found survey) bool {
		return !e.NeedsLeader() || len(p.inMode(found, client.Leader)) == 1 && len(followers(found)) >= wanted
	})
	if err != nil {
		return nil, nil, err
	}
	found.markRejoined()
	var hits []hit
	var named []*server
	for _, step := range e.Steps {
		servers := p.named(step.Who)
		switch step.Who {
		case spec.Leader:
			servers = p.inMode(found, client.Leader)
		case spec.Follower:
			servers = []*server{p.pick(slices.DeleteFunc(followers(found), func(s *server) bool { return isHit(hits, s) }))}
		}
		for _, s := range servers {
			next, err := s.After(step.Action)
			if err != nil {
				return nil, nil, fmt.Errorf("server %d: %w", s.ID, err)
			}
			if hits = append(hits, hit{s, step.Action, next}); e.Names(step) {
				named = append(named, s)
			}
		}
	}
	p.names[e.As] = named
	return hits, found, nil
}

// ready does all that can be done ahead of an event. It returns the event itself, and what cleans up after it.
func (p *player) ready(ctx context.Context, zero time.Time, e spec.Event, hits []hit, found survey) (do func() (outcome, error), done func(), err error) {
	homes := slices.DeleteFunc(p.homes(found), func(home *server) bool { return isHit(hits, home) })
	if err := p.moveProber(homes, found); err != nil {
		return nil, nil, err
	}
	if p.processes != nil {
		// Clients that do not follow the configuration still try the members when they lose their connection.
		members := addresses(p.where(func(s *server) bool { return !stateAfter(hits, s).Removed }))
		if err := p.load.each(func(h *testbed.Host) error { return h.SetServers(members) }); err != nil {
			return nil, nil, err
		}
	}
	if p.restoration != nil {
		if err := p.restoration.expect(hits); err != nil {
			return nil, nil, err
		}
	}
	request := change(hits)
	switch {
	case !e.Action.Reconfigures():
		return func() (outcome, error) { return outcome{}, p.actOnAll(ctx, e, hits) }, func() {}, nil
	case p.variant.Load.Workload == loadgen.Batches:
		return func() (outcome, error) {
			batches, err := p.load.first().Reconfigure(agent.MemberChange{Joining: request.Joining, Leaving: request.Leaving})
			return outcome{batches: batches}, err
		}, func() {}, nil
	case len(homes) == 0:
		homes = p.serving()
	}
	conn, err := client.Await(ctx, p.admin.At(addresses(homes)...), patience)
	if err != nil {
		return nil, nil, err
	}
	return func() (outcome, error) {
		return p.frozen(ctx, zero, e, hits, func() error { return p.reconfigure(ctx, conn, request) })
	}, conn.Close, nil
}

// frozen makes a change while the servers that it removes are paused, for as long as the event says.
func (p *player) frozen(ctx context.Context, zero time.Time, e spec.Event, hits []hit, reconfigure func() error) (o outcome, _ error) {
	if e.Freeze == 0 {
		return o, reconfigure()
	}
	leaving := slices.DeleteFunc(slices.Clone(hits), func(h hit) bool { return h.action != spec.Remove || !h.Running() })
	actOnLeaving := func(action spec.Action) (err error) {
		for _, h := range leaving {
			err = cmp.Or(err, p.act(ctx, action, h.server))
		}
		return err
	}
	if err := actOnLeaving(spec.Pause); err != nil {
		return o, err
	}
	o.frozenFrom = time.Since(zero)
	changed := make(chan error, 1)
	go func() { changed <- reconfigure() }()
	interrupted := sleepUntil(ctx, time.Now().Add(e.Freeze))
	o.frozenTo = time.Since(zero)
	resuming := actOnLeaving(spec.Resume)
	return o, cmp.Or(interrupted, resuming, <-changed)
}

func (p *player) reconfigure(ctx context.Context, conn *client.Conn, request wire.Reconfig) error {
	// An interrupt must not leave it unknown whether a running ensemble was changed.
	if p.processes == nil {
		ctx = context.WithoutCancel(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := conn.Reconfig(ctx, request)
	// Amid faults a change may be refused or lost for a while. Making it twice does no harm.
	for err != nil && p.variant.Chaos > 0 && sleepUntil(ctx, time.Now().Add(pollPeriod)) == nil {
		if again, refusal := client.Connect(ctx, p.admin.At(addresses(p.serving())...)); refusal == nil {
			_, err = again.Reconfig(ctx, request)
			again.Close()
		}
	}
	return err
}

func (p *player) actOnAll(ctx context.Context, e spec.Event, hits []hit) error {
	servers := make([]*server, len(hits))
	for i, h := range hits {
		servers[i] = h.server
	}
	switch e.Action {
	case spec.Partition:
		return p.cutOff(servers, side{number: p.log.count(), only: e.Only})
	case spec.Heal:
		return p.cutOff(servers, side{})
	}
	for _, h := range hits {
		if err := p.act(ctx, h.action, h.server); err != nil {
			return err
		}
	}
	return nil
}

// stopRemoved does what the paper's administrator would: it commits a write
// under the new configuration, and lets the clients move before it stops their servers.
func (p *player) stopRemoved(ctx context.Context, hits []hit) error {
	conn, err := client.Await(ctx, p.admin.At(addresses(p.serving())...), patience)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := cmp.Or(conn.Commit(ctx), p.awaitMoves(ctx)); err != nil {
		return err
	}
	for _, h := range hits {
		if h.action == spec.Remove && err == nil {
			err = p.act(ctx, spec.Stop, h.server)
		}
	}
	return err
}
