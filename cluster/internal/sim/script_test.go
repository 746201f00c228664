package sim

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/vfs"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// script is a world that a test steers. Its first leader is a, and b and c are the next two voters.
type script struct {
	*world
	a, b, c *server
}

type option func(*settings)

func ensemble(voters, spares int) option {
	return func(s *settings) { s.voters, s.spares = voters, spares }
}

func noWindow(s *settings)  { s.limits.WindowBytes = 0 }
func stalled(s *settings)   { s.reconfig.Stalled = true }
func cascading(s *settings) { s.reconfig.Cascading = true }
func dropping(s *settings)  { s.dropClients = true }

// play runs a story on an ensemble of three, and then all the checks of a random schedule.
func play(t *testing.T, story func(*script), options ...option) {
	t.Helper()
	for seed := range effort.scriptSeeds {
		if err := playSeed(seed+1, story, options); err != nil {
			t.Fatalf("seed %d: %v", seed+1, err)
		}
	}
}

func playSeed(seed uint64, story func(*script), options []option) error {
	s := settings{
		engine: zabEngine, voters: 3, reconfig: leadership.ReconfigOptions{Enabled: true, VotersMin: 1}, limits: leadership.DefaultLimits(),
		outstandingMax: 24, firstWindowBytes: 8 << 10,
		snapshotEntries: 1000, segmentBytes: 512, networkDelay: time.Millisecond, diskDelay: time.Millisecond,
	}
	for _, o := range options {
		o(&s)
	}
	if seed == *replay {
		s.trace = os.Stdout
	}
	w := newWorld(rand.New(rand.NewPCG(seed, 0)), s)
	return guard(func() {
		w.begin(w.servers[:w.voters]...)
		w.await("the voters agree", func() bool { return w.inStep(w.servers[:w.voters]...) })
		w.runFor(heartbeat)
		named := append(w.without(w.servers[:w.voters], w.leader()), nil, nil)
		story(&script{w, w.leader(), named[0], named[1]})
		w.endFaults()
		w.shortenSessions()
		w.checkEnd()
	})
}

// shortenSessions resumes each long session with the shortest timeout, and abandons it again.
// It must still expire, but the wait for that would otherwise be most of a script's work.
func (w *world) shortenSessions() {
	var resuming []*client
	for _, c := range slices.Clone(w.clients) {
		if c.timeout > sessionTimeout && c.session != 0 && !c.guessing {
			again := w.newClient(nil)
			again.session, again.password, again.timeout = c.session, c.password, sessionTimeout/4
			resuming = append(resuming, again)
		}
	}
	for _, c := range resuming {
		w.await("a long session is resumed", func() bool { return c.connected })
		c.stopped = true
		c.disconnect()
	}
}

// sweep plays a story once for each moment of it. The story calls strike where
// a fault may come, which runs one stride further each time, until the end comes first.
func sweep(t *testing.T, story func(s *script, strike func(end func() bool)), options ...option) {
	t.Helper()
	for steps, ended := 0, false; !ended; steps += effort.stride {
		err := playSeed(1, func(s *script) {
			story(s, func(end func() bool) {
				last := s.steps + steps
				s.await("the sweep ends", func() bool {
					ended = end()
					return ended || s.steps == last
				})
			})
		}, options)
		if err != nil || ended && steps < 5 {
			t.Fatalf("seed 1, struck after %d steps: %v", steps, err)
		}
	}
}

func (w *world) without(servers []*server, gone ...*server) []*server {
	return slices.DeleteFunc(slices.Clone(servers), func(s *server) bool { return slices.Contains(gone, s) })
}

func (s *script) expect(holds bool, what string, args ...any) {
	if !holds {
		s.fail("expected that "+what, args...)
	}
}

// join starts servers and waits until they serve the whole history.
func (s *script) join(servers ...*server) {
	for _, server := range servers {
		server.start()
	}
	s.await("servers are in step", func() bool { return s.inStep(servers...) })
	s.runFor(heartbeat)
}

func (s *script) isolate(servers ...*server) {
	s.network.cut(servers, s.without(s.servers, servers...))
}

// on returns a client with a session on one server, and patience for any script.
func (s *script) on(server *server) *client { return s.onFor(server, 10*sessionTimeout) }

func (s *script) onFor(server *server, timeout time.Duration) *client {
	c := s.newClient(server)
	c.timeout = timeout
	s.await("a session opens", func() bool { return c.connected })
	return c
}

func (s *script) outcome(c *call) wire.Code {
	s.await(fmt.Sprint(c.op, " is answered"), c.isDone)
	return c.Code
}

func (s *script) succeeds(calls ...*call) {
	for _, c := range calls {
		s.expect(s.outcome(c) == wire.OK, "%v succeeds, but got %v", c.op, c.Code)
	}
}

// staysOpen runs for a while in which a request must get no answer.
func (s *script) staysOpen(c *call, d time.Duration) {
	s.expect(!s.runUntil(d, c.isDone), "%v waits, but got %v", c.op, c.Code)
}

func (s *script) nobodyServes(d time.Duration) {
	s.await("the service ends", func() bool { return !slices.ContainsFunc(s.servers, (*server).serving) })
	s.expect(!s.runUntil(d, func() bool { return slices.ContainsFunc(s.servers, (*server).serving) }), "nobody serves")
}

// commit makes n writes through a server, on a session that it then closes.
func (s *script) commit(via *server, n int) {
	c := s.on(via)
	for range n {
		s.succeeds(c.write())
	}
	s.succeeds(c.closeSession())
	c.stopped = true
}

// stray cuts off a leader, which then logs writes that nobody else has.
func (s *script) stray(leader *server, n int) (last token) {
	c := s.on(leader)
	s.runFor(heartbeat)
	s.isolate(leader)
	for range n {
		c.write()
	}
	s.runFor(heartbeat)
	s.network.reset(leader)
	c.stopped = true
	c.disconnect()
	return token{c.index, c.writes}
}

func (s *script) isApplied(t token) bool { return s.checker.applied[t] != 0 }

func (s *server) wipe() {
	s.crash()
	s.fs = vfs.NewMem()
}

func (s *server) epoch() wire.Epoch { return s.process.engine.Status().Epoch }

func (s *script) votersOf(server *server) []membership.ID {
	return server.process.engine.Status().Config.Voters()
}

func remove(server *server) wire.Reconfig {
	return wire.Reconfig{Leaving: fmt.Sprint(server.id), FromVersion: wire.AnyVersion}
}

func become(voters []*server, observers ...*server) wire.Reconfig {
	lines := configOf(voters...).Lines()
	for _, s := range observers {
		m := s.self
		m.Role = membership.Observer
		lines = append(lines, m.String())
	}
	return wire.Reconfig{Bulk: true, Members: strings.Join(lines, ","), FromVersion: wire.AnyVersion}
}
