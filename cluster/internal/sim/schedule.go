package sim

import (
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/paxos"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// chaosTime is how long a random schedule has faults.
const chaosTime = 1500 * time.Millisecond

// Run plays the schedule of one seed on an engine, and returns the first failed check. If
// trace is not nil, it gets the faults and the servers' logs.
func Run(e Engine, seed uint64, trace io.Writer) (Stats, error) {
	w := randomWorld(e, seed)
	w.trace = trace
	err := guard(func() {
		w.begin(w.servers...)
		// Changes tend to leave few voters, and so no minority. The first configuration has more.
		if w.voters >= 3 && w.oneIn(6) {
			(&schedule{world: w}).outlast()
			w.endFaults()
		}
		w.playFaults()
		if len(w.checker.config.Voters()) >= 3 && w.oneIn(2) {
			(&schedule{world: w}).outlast()
		}
		w.finish()
	})
	return w.checker.stats, err
}

func randomWorld(e Engine, seed uint64) *world {
	random := rand.New(rand.NewPCG(seed, 0))
	return newWorld(random, randomSettings(&world{random: random}, e))
}

func (w *world) playFaults() {
	w.logf("%s %d: %+v %+v", w.engine, w.alpha, w.reconfig, w.limits)
	(&schedule{world: w, end: w.now + chaosTime}).play()
}

func randomSettings(w *world, e Engine) settings {
	s := settings{
		engine:   e,
		voters:   pick(w, 1, 2, 3, 3, 3, 4, 5),
		spares:   w.random.IntN(4),
		reconfig: leadership.ReconfigOptions{Enabled: true, VotersMin: 1, Election: w.oneIn(3)},
		limits: leadership.Limits{
			BatchBytes: pick(w, 1, 300, 1<<20), WindowBytes: pick(w, 0, 2000, 1<<20, 1<<20),
			UnappliedBytes: pick(w, 1000, 1<<20), Counter: pick[uint32](w, 40, 1<<20, 1<<20, 1<<20),
		},
		outstandingMax: 24, firstWindowBytes: pick(w, 1, 300, 8<<10),
		dropClients:     w.oneIn(4),
		snapshotEntries: pick[int64](w, 10, 60, 1000),
		segmentBytes:    pick[int64](w, 1<<10, 8<<10),
		networkDelay:    pick(w, 200*time.Microsecond, time.Millisecond, 5*time.Millisecond),
		diskDelay:       pick(w, 200*time.Microsecond, 2*time.Millisecond, 10*time.Millisecond),
	}
	mode := w.random.IntN(4)
	s.reconfig.Stalled, s.reconfig.Cascading = mode == 0, mode == 1
	if w.oneIn(20) {
		s.reconfig.Enabled, s.spares = false, 0
	}
	if e != zabEngine {
		s.reconfig.Stalled, s.reconfig.Cascading = false, false
		if w.oneIn(4) {
			s.policy = paxos.ReplaceFailed
		}
	}
	if e == alphaEngine {
		s.alpha = pick[uint32](w, 1, 2, 5, 16, 100)
	}
	return s
}

// schedule is the random part of a run.
type schedule struct {
	*world
	end time.Duration
	// mobile is the one server whose election port moves. Servers that all
	// moved theirs unknown to each other could never meet again.
	mobile *server
}

func (s *schedule) play() {
	s.mobile = pick(s.world, s.servers...)
	for range 2 + s.random.IntN(3) {
		c := s.newClient(nil)
		c.timeout = pick(s.world, sessionTimeout, sessionTimeout, sessionTimeout/3)
		c.speculates = s.engine == frappeEngine && !s.oneIn(3)
		s.repeat(pick(s.world, 100*time.Millisecond, 400*time.Millisecond), c.act)
	}
	// One that only pings is the last to detect a server that has stopped working.
	s.newClient(nil).timeout = sessionTimeout / 3
	s.repeat(pick(s.world, 300*time.Millisecond, 700*time.Millisecond, 2*time.Second), s.faultUnderLoad)
	s.repeat(pick(s.world, 150*time.Millisecond, 600*time.Millisecond), s.reconfigure)
	if s.engine == frappeEngine {
		s.repeat(chaosTime, s.branchApart)
	}
	if s.policy != nil {
		// It stays down long enough to be replaced.
		s.later(chaosTime/4, pick(s.world, s.servers...).crash)
	}
	s.runFor(s.end - s.now)
}

func (s *schedule) repeat(interval time.Duration, action func()) {
	s.later(interval, func() {
		action()
		s.repeat(interval, action)
	})
}

// later does nothing once the faults have ended.
func (s *schedule) later(limit time.Duration, action func()) {
	s.after(s.upTo(limit), func() {
		if s.now < s.end {
			action()
		}
	})
}

// stepTime is about as long as a change takes, from the request to the end of a hand-off.
func (s *schedule) stepTime() time.Duration { return 6 * (s.networkDelay + s.diskDelay) }

// reconfigure asks for a change, often with a fault, another change or requests in its midst.
func (s *schedule) reconfigure() {
	admin := pick(s.world, s.clients...)
	if !admin.connected {
		return
	}
	for again := true; again; again = (s.reconfig.Cascading || s.engine != zabEngine) && s.oneIn(2) {
		admin.reconfigure(s.randomChange())
		admin.write()
	}
	for _, action := range []func(){s.fault, s.fault, s.reconfigure, admin.act, pick(s.world, s.clients...).act} {
		if s.oneIn(3) {
			s.later(s.stepTime(), action)
		}
	}
}

// branchApart cuts the leader off with a few others, and has it make those the
// configuration. Their branch orders requests, while the rest may choose another.
func (s *schedule) branchApart() {
	leader := s.leader()
	if leader == nil {
		return
	}
	apart, lines := []*server{leader}, []string{leader.self.String()}
	for _, other := range s.servers {
		if other != leader && !s.checker.config.IsVoter(other.id) && !s.oneIn(3) {
			apart, lines = append(apart, other), append(lines, other.self.String())
		}
	}
	i := slices.IndexFunc(s.clients, func(c *client) bool { return c.connected && slices.Contains(apart, c.socket.process.server) })
	if i < 0 {
		return
	}
	admin := s.clients[i]
	s.network.cut(apart, s.without(apart))
	s.logf("cuts %v", s.network.cuts)
	// Writes put the branch's root far out, so that another can begin before it is settled.
	for range s.random.IntN(20) {
		admin.write()
	}
	admin.reconfigure(wire.Reconfig{FromVersion: wire.AnyVersion, Bulk: true, Members: strings.Join(lines, ",")})
	admin.write()
	lasting := pick(s.world, s.stepTime(), syncLimit+2*s.stepTime(), 2*syncLimit)
	s.after(lasting, s.network.heal)
	// The old leader's branch competes with one that it learns of in the same breath.
	s.after(lasting-s.stepTime(), func() { s.later(s.stepTime(), s.reconfigure) })
	s.later(lasting, s.reconfigure)
}

func (s *schedule) without(some []*server) []*server {
	return slices.DeleteFunc(slices.Clone(s.servers), func(x *server) bool { return slices.Contains(some, x) })
}

func (s *schedule) victim() *server {
	if leader := s.leader(); leader != nil && s.oneIn(2) {
		return leader
	}
	return pick(s.world, s.servers...)
}

func (s *schedule) some() []*server {
	chosen := []*server{pick(s.world, s.servers...)}
	for _, candidate := range s.servers {
		if candidate != chosen[0] && s.oneIn(2) {
			chosen = append(chosen, candidate)
		}
	}
	return chosen
}

func (s *schedule) randomChange() wire.Reconfig {
	change := wire.Reconfig{FromVersion: wire.AnyVersion}
	if s.oneIn(8) {
		change.FromVersion = s.checker.config.Version
	}
	switch s.random.IntN(5) {
	case 0:
		change.Leaving = fmt.Sprint(s.victim().id)
	case 1:
		change.Joining = s.line(s.victim()).String()
	case 2:
		change.Leaving, change.Joining = fmt.Sprint(s.victim().id), s.line(pick(s.world, s.servers...)).String()
	default:
		change.Bulk, change.Members = true, s.randomMembers()
	}
	return change
}

// line returns a server's line, now and then with another role or port.
func (s *schedule) line(of *server) membership.Member {
	m := of.self
	if m.Role = membership.Participant; s.oneIn(5) {
		m.Role = membership.Observer
	}
	if s.oneIn(6) {
		m.Quorum.Port++
	}
	if of == s.mobile && s.oneIn(4) {
		m.Election.Port++
	}
	return m
}

func (s *schedule) randomMembers() string {
	var lines []string
	groups := make([][]string, 1+s.random.IntN(3))
	hierarchical := s.oneIn(4)
	for _, server := range s.some() {
		m := s.line(server)
		if lines = append(lines, m.String()); hierarchical && m.Role == membership.Participant {
			g := s.random.IntN(len(groups))
			groups[g] = append(groups[g], fmt.Sprint(m.ID))
			lines = append(lines, fmt.Sprintf("weight.%d=%d", m.ID, s.random.IntN(4)))
		}
	}
	for i, group := range groups {
		if len(group) > 0 {
			lines = append(lines, fmt.Sprintf("group.%d=%s", i, strings.Join(group, ":")))
		}
	}
	return strings.Join(lines, ",")
}

// faultUnderLoad strikes while requests are in flight, and often again during the recovery.
func (s *schedule) faultUnderLoad() {
	for _, c := range s.clients {
		s.later(s.stepTime()/4, c.act)
	}
	for again := true; again; again = s.oneIn(3) {
		s.later(pick(s.world, s.stepTime()/3, 3*s.stepTime()), s.fault)
	}
}

func (s *schedule) fault() {
	victim := s.victim()
	lasting := pick(s.world, s.stepTime(), syncLimit, 3*syncLimit)
	switch s.random.IntN(12) {
	case 0, 1:
		victim.crash()
		s.later(lasting, victim.start)
	case 2:
		for _, victim := range pick(s.world, []*server{victim}, s.some(), s.servers) {
			victim.losePower()
			s.later(lasting, victim.start)
		}
	case 3:
		// A power loss at the failed operation is one in the midst of it.
		powerLoss := s.oneIn(2)
		victim.fs.FailAfter(1 + s.random.IntN(12))
		victim.onDiskFailure = func() {
			if powerLoss {
				victim.losePower()
			}
			s.later(lasting, victim.start)
		}
	case 4:
		s.logf("server %d's disk stalls", victim.id)
		*pick(s.world, &victim.diskStalled, &victim.completionsHeld) = true
		s.later(lasting, victim.freeDisk)
	case 5:
		if p := victim.process; p != nil {
			s.logf("server %d pauses", victim.id)
			p.paused = true
			s.later(lasting, p.resume)
		}
	case 6:
		if p := victim.process; p != nil {
			s.logf("server %d's loop is stuck", victim.id)
			p.stuck = true
			s.later(2*lasting, p.resume)
		}
	case 7:
		s.logf("server %d's links reset", victim.id)
		s.network.reset(victim)
	default:
		s.networkFault(victim)
		s.later(lasting, s.network.heal)
	}
}

func (s *schedule) networkFault(victim *server) {
	r := route{victim.id, pick(s.world, s.servers...).id}
	switch side := s.some(); s.random.IntN(6) {
	case 0:
		s.network.cut([]*server{victim}, s.servers)
	case 1:
		s.network.cut(side, s.without(side))
	case 2:
		s.network.cuts[r] = true
	case 3:
		s.network.delays[r] = s.upTo(syncLimit)
	case 4:
		s.network.dropsNotifications = true
	case 5:
		s.network.bandwidth = pick(s.world, 10e3, 100e3)
	}
	s.logf("cuts %v, delays %v", s.network.cuts, s.network.delays)
}
