package timeline

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/wait"
	"zklab/internal/wire"
	"zklab/loadgen"
)

const (
	// DelayMax bounds how much later than planned a window may end. An event may be half that late.
	DelayMax = 10 * time.Minute
	// preparation is how long before an event its servers are chosen, its session opened and
	// the prober moved, so that none of that delays the event or counts as its outage.
	preparation = time.Second
	// outageMax is how long the end of a window waits for an outage to end.
	outageMax = 30 * time.Second
	// An event that the ensemble refuses for now is tried again after retryPause, for up to refusalsMax.
	retryPause  = 100 * time.Millisecond
	refusalsMax = 30 * time.Second
)

// Load is the generator, as far as a timeline steers it.
type Load interface {
	// LeadTime is how long ahead it must be told of a time, to act at it.
	LeadTime() time.Duration
	// ChangeAt changes the load at a time or as soon after as it can, and returns when.
	ChangeAt(time.Time, loadgen.Change) (time.Time, error)
	// SetServers replaces the servers that clients reconnect to.
	SetServers([]string) error
	// Settled reports whether the clients have taken in these members, and moved.
	Settled(members []string) (bool, error)
	// Successes counts the requests that have succeeded so far.
	Successes() int64
	// PinProber returns once the prober is on a server, and Probes counts its acknowledged writes.
	PinProber(server string) error
	Probes() (int64, error)
	// Reconfigure has the client of the workload batches send a change.
	Reconfigure(wire.Reconfig) (loadgen.BatchLatencies, error)
}

// Options say how a timeline is played.
type Options struct {
	// Config describes the load, and its seed fixes the choice of followers.
	Config loadgen.Config
	// Hardware has the slowdown, which stretches the figures of faults too.
	Hardware hardware.Hardware
	// Window is the planned length of the measured window.
	Window time.Duration
	// Prober says that the load has one, which is to be kept clear of the events.
	Prober bool
	// Settle has each event, and the end, wait until the clients have moved.
	// AwaitCensus, unless nil, then waits until a census has found them.
	Settle      bool
	AwaitCensus func(context.Context) error
	// Chaos says that the timeline is random. Its events then take the servers as they are.
	Chaos bool
	// Say is told of each event.
	Say func(string)
}

// Player plays a timeline against an ensemble under load.
type Player struct {
	timeline Timeline
	ensemble *ensemble.Ensemble
	load     Load
	log      *Log
	options  Options
	random   *rand.Rand

	// zero is the start of the window.
	zero time.Time
	// delay is how far the rest of the timeline has been put off, in whole intervals.
	delay time.Duration
	// prober is the server that the prober is on.
	prober *ensemble.Server
	names  map[Who]ensemble.Servers
}

// NewPlayer returns a player that records what it does in log.
func NewPlayer(t Timeline, e *ensemble.Ensemble, load Load, log *Log, options Options) *Player {
	return &Player{
		timeline: t, ensemble: e, load: load, log: log, options: options,
		random: rand.New(rand.NewPCG(options.Config.Seed, 0)),
		names:  map[Who]ensemble.Servers{},
	}
}

// Play plays a timeline that is not empty in a window that begins at zero, and returns how long the
// window should be. A late event puts off all after it, so each keeps its stretch of time.
func (p *Player) Play(ctx context.Context, zero time.Time) (time.Duration, error) {
	p.zero = zero
	for i, e := range p.timeline {
		from := e.At - preparation
		if i > 0 {
			// The event before needs time to take effect, since it may change who leads.
			from = max(from, (p.timeline[i-1].At+e.At)/2)
		}
		if err := p.reach(ctx, from); err != nil {
			return 0, err
		}
		if err := p.perform(ctx, e); err != nil {
			return 0, e.Errorf("event %d, %s: %w", i+1, e, err)
		}
	}
	if err := p.awaitService(ctx); err != nil {
		return 0, err
	}
	last := p.timeline[len(p.timeline)-1]
	if err := p.reach(ctx, (last.At+p.options.Window)/2); err != nil {
		return 0, err
	}
	interval := p.options.Config.Interval
	soonest := (p.now() + p.load.LeadTime() + interval).Truncate(interval)
	return max(p.options.Window+p.delay, soonest), nil
}

// now returns the time in the window.
func (p *Player) now() time.Duration { return time.Since(p.zero) }

// due returns when a point of the timeline comes, as far as it has been put off.
func (p *Player) due(point time.Duration) time.Time { return p.zero.Add(point + p.delay) }

// reached puts off the rest of the timeline by as much as a point of it was late.
func (p *Player) reached(point, at time.Duration) {
	p.delay = (at - point).Truncate(p.options.Config.Interval)
}

// reach waits for a point of the timeline. If the file asks for that, it puts
// the point off until the clients have moved, and a census has found them.
func (p *Player) reach(ctx context.Context, point time.Duration) error {
	if err := wait.Until(ctx, p.due(point)); err != nil {
		return err
	}
	if !p.options.Settle || p.log.count() == 0 {
		return nil
	}
	if err := p.awaitMoves(ctx); err != nil {
		return err
	}
	p.reached(point, p.now())
	if p.options.AwaitCensus == nil {
		return nil
	}
	return p.options.AwaitCensus(ctx)
}

// awaitMoves waits for the clients to move, for as long as their requests keep succeeding.
// A move waits twice behind a client's other requests, which on a full link can take minutes.
func (p *Player) awaitMoves(ctx context.Context) error {
	patience := p.options.Config.MoveWithin + wait.Patience
	limit := p.options.Config.MoveWithin + DelayMax/2
	successes := p.load.Successes()
	lastSuccess := time.Now()
	settled, err := wait.For(ctx, limit, func() (bool, error) {
		if n := p.load.Successes(); n > successes {
			successes = n
			lastSuccess = time.Now()
		}
		if time.Since(lastSuccess) > patience {
			return false, fmt.Errorf("the clients have not moved, and no request has succeeded for %s", patience)
		}
		return p.load.Settled(p.ensemble.Members().Addresses())
	})
	if err == nil && !settled {
		return fmt.Errorf("waited %s for the clients to move; "+
			"if their requests are that slow, lower load.clients or load.outstanding", limit)
	}
	return err
}

// perform prepares an event, and does it when its time has come.
func (p *Player) perform(ctx context.Context, e Event) error {
	hits, err := p.ready(ctx, e)
	if err != nil {
		return err
	}
	hits.due = p.due(e.At)
	effect, err := e.prepare(ctx, p, hits)
	if err != nil {
		return err
	}
	if effect.release != nil {
		defer effect.release()
	}
	entry := p.describe(e, hits)
	if effect.arranged != nil {
		entry.At, err = p.witness(ctx, entry, *effect.arranged)
	} else {
		entry.At, err = p.do(ctx, entry, effect)
	}
	if err != nil {
		return err
	}
	hits.apply()
	p.options.Say(entry.String())
	if effect.afterwards == nil {
		return nil
	}
	return effect.afterwards()
}

// ready chooses the servers of an event, waits for those that it needs, and keeps the load clear of it.
func (p *Player) ready(ctx context.Context, e Event) (hits, error) {
	if !e.HitsServers() {
		return hits{}, nil
	}
	h, err := p.choose(ctx, e)
	if err != nil {
		return h, err
	}
	if err := p.awaitNeeds(ctx, h); err != nil {
		return h, err
	}
	if err := p.moveProber(h); err != nil {
		return h, err
	}
	if !p.ensemble.Owned() {
		return h, nil
	}
	// Clients that do not follow the configuration still try the members when they lose their connection.
	members := p.ensemble.Servers.Except(func(s *ensemble.Server) bool { return h.next(s).Removed })
	return h, p.load.SetServers(members.Addresses())
}

// awaitNeeds waits for the rejoining servers that an event counts on: those that it adds,
// and enough for the quorum that the timeline means to have after it.
//
// Of three servers, say, 3 has just been restarted and is still loading its snapshot. Removing or
// killing the leader 1 would leave only 2, so that waits for 3. With five servers it would not.
func (p *Player) awaitNeeds(ctx context.Context, h hits) error {
	voters := p.ensemble.Servers.Where(func(s *ensemble.Server) bool { return h.next(s).Votes() })
	staying := voters.Where(func(s *ensemble.Server) bool { return s.Running() && !h.interrupts(s) })
	isQuorum := func(servers ensemble.Servers) bool { return 2*len(servers) > len(voters) }
	if p.options.Chaos || !p.ensemble.HasQuorum() || !isQuorum(staying) {
		return nil
	}
	isRejoining := func(s *ensemble.Server) bool { return s.Rejoining }
	enough := func(ensemble.Survey) bool {
		return isQuorum(staying.Except(isRejoining)) && !slices.ContainsFunc(staying.Where(isRejoining), h.joins)
	}
	_, err := p.ensemble.Await(ctx, staying.Where(isRejoining), DelayMax/2, "the servers that it needs", enough)
	return err
}

// witness logs an event that happens by itself, once it has.
func (p *Player) witness(ctx context.Context, entry Entry, at time.Duration) (time.Duration, error) {
	if err := wait.Until(ctx, p.zero.Add(at)); err != nil {
		return 0, err
	}
	entry.At = at
	entry.Done = true
	p.reached(entry.Event.At, at)
	p.log.add(entry)
	return at, nil
}

// do makes an event happen when it is due, and logs it at the time when the ensemble took it.
func (p *Player) do(ctx context.Context, entry Entry, effect effect) (time.Duration, error) {
	if err := wait.Until(ctx, p.due(entry.Event.At)); err != nil {
		return 0, err
	}
	giveUp := time.Now().Add(refusalsMax)
	for {
		entry.At = p.now()
		p.reached(entry.Event.At, entry.At)
		if p.delay > DelayMax/2 {
			return 0, fmt.Errorf("it is %s late; leave more time between the events", p.delay)
		}
		refusable := effect.refused != nil && time.Now().Before(giveUp)
		if refusable {
			p.log.propose(entry)
		} else {
			p.log.add(entry)
		}
		outcome, err := effect.do()
		if !refusable || !effect.refused(err) {
			p.log.complete(p.now(), outcome)
			return entry.At, err
		}
		p.log.withdraw()
		if err := wait.Sleep(ctx, retryPause); err != nil {
			return 0, err
		}
	}
}

// Undo undoes as much of a timeline as the self-checks need, and waits until the servers serve.
// The members of a running ensemble are put back when that is released.
func Undo(ctx context.Context, e *ensemble.Ensemble) error {
	if !e.Owned() {
		return nil
	}
	if err := undoAll(ctx, e, false); err != nil {
		return err
	}
	if !e.HasQuorum() {
		if err := undoAll(ctx, e, true); err != nil {
			return err
		}
	}
	return e.AwaitAll(ctx, e.Serving())
}

func undoAll(ctx context.Context, e *ensemble.Ensemble, onlyForQuorum bool) error {
	for _, action := range slices.Sorted(maps.Keys(definitions)) {
		d := definitions[action]
		if d.undo == nil || d.onlyForQuorum != onlyForQuorum {
			continue
		}
		if err := d.undo(ctx, e); err != nil {
			return err
		}
	}
	return nil
}
