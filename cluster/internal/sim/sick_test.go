package sim

import (
	"testing"
	"time"
)

// These scripts have a disk hang, or crawl, while its server goes on answering heartbeats.

// smallPipeline has a leader whose disk hangs stop proposing at once, as a real one does after some MiB.
func smallPipeline(s *settings) { s.limits.UnappliedBytes = 1 }

// writesResume demands that writes commit within twice syncLimit, and then go on with no further election.
func (s *script) writesResume(c *client) {
	began := s.now
	for range 10 {
		s.succeeds(c.write())
	}
	s.expect(s.now-began < 2*syncLimit, "writes resume within twice syncLimit, but they took %v", s.now-began)
	epochs := s.checker.stats.Epochs
	for range 20 {
		s.succeeds(c.write())
		s.runFor(syncLimit / 3)
	}
	s.expect(s.checker.stats.Epochs == epochs, "the new leader is left in peace")
}

func TestLeaderWithASickDiskGivesWay(t *testing.T) {
	for name, sicken := range map[string]func(*script){
		"hung": func(s *script) { s.a.diskStalled = true },
		"slow": func(s *script) { s.a.diskLatency = syncLimit },
		"hung, and cut off from a follower": func(s *script) {
			s.network.cut([]*server{s.a}, []*server{s.c})
			s.await("c looks for a leader", func() bool { return !s.c.serving() })
			s.a.diskStalled = true
		},
	} {
		t.Run(name, func(t *testing.T) {
			playOnEach(t, func(s *script) {
				c := s.on(s.b)
				sicken(s)
				s.writesResume(c)
				s.expect(s.leader() != s.a, "a no longer leads")
			}, smallPipeline)
		})
	}
}

func TestDiskThatHangsAtEveryStepOfAnElectionHoldsNobodyUp(t *testing.T) {
	forEachEngine(t, func(t *testing.T, e Engine) {
		// The last has the highest id, and so stands first.
		for _, victim := range []int{0, 3} {
			for delay := time.Duration(0); delay < 6*time.Millisecond; delay += strideOf(time.Millisecond / 2) {
				err := playSeed(1, func(s *script) {
					rest := s.without(s.servers, s.a)
					c := s.on(rest[1])
					s.runFor(heartbeat)
					s.a.crash()
					s.runFor(delay)
					rest[victim].diskStalled = true
					s.writesResume(c)
				}, []option{ensemble(5, 0), smallPipeline, onEngine(e)})
				if err != nil {
					t.Fatalf("seed 1, follower %d after %v: %v", victim, delay, err)
				}
			}
		}
	})
}

func TestFollowerWithAHungDiskSendsItsClientsAwayAndCountsInNoChange(t *testing.T) {
	playOnEach(t, func(s *script) {
		reader, writer := s.onFor(s.b, sessionTimeout), s.on(s.a)
		s.b.diskStalled = true
		s.succeeds(writer.write())
		s.await("b hangs up", func() bool { return reader.dropped > 0 })
		s.expect(s.outcome(writer.reconfigure(remove(s.c))) != 0, "a change that needs b is refused")
		s.succeeds(writer.reconfigure(remove(s.b)))
		s.expect(s.checker.stats.Epochs == 1, "a still leads")
	})
}

func TestSlowDisksThatNoQuorumCanDoWithoutAreWaitedFor(t *testing.T) {
	for name, c := range map[string]struct {
		voters int
		slow   func(*script) []*server
	}{
		"a lone server": {1, func(s *script) []*server { return s.servers }},
		"every server":  {3, func(s *script) []*server { return s.servers }},
		"the leader, with a follower down": {3, func(s *script) []*server {
			s.c.crash()
			return []*server{s.a}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			playOnEach(t, func(s *script) {
				writer := s.on(s.a)
				for _, server := range c.slow(s) {
					server.diskLatency = 2 * syncLimit
				}
				for range 3 {
					s.succeeds(writer.write())
				}
				s.expect(s.checker.stats.Epochs == 1 && writer.dropped == 0, "nothing is disturbed")
			}, ensemble(c.voters, 0))
		})
	}
}

func TestServersWhoseDisksAreAllSlowStillElect(t *testing.T) {
	playOnEach(t, func(s *script) {
		c := s.on(s.b)
		s.runFor(2 * heartbeat)
		s.b.diskLatency, s.c.diskLatency = syncLimit*6/10, syncLimit*7/10
		s.a.crash()
		s.succeeds(c.write())
	})
}

func TestJoinerMayTakeLongToWriteOrToLoadItsSnapshot(t *testing.T) {
	const helloKind = 1
	for name, delay := range map[string]func(*script, *server){
		"write": func(s *script, joiner *server) {
			s.await("the snapshot has come", func() bool { return joiner.process.replica.Tree().Zxid() != 0 })
			joiner.diskStalled, joiner.process.backlogged = true, true
			s.commit(s.a, 3)
			s.runFor(2 * initLimit)
			joiner.freeDisk()
		},
		"load": func(s *script, joiner *server) {
			joiner.process.stuck, joiner.process.backlogged = true, true
			s.runFor(syncLimit * 3 / 2)
			joiner.process.resume()
			s.runFor(time.Millisecond)
			joiner.freeDisk()
		},
	} {
		t.Run(name, func(t *testing.T) {
			playOnEach(t, func(s *script) {
				s.commit(s.a, 5)
				s.runFor(4 * heartbeat)
				joiner := s.servers[3]
				hellos := 0
				s.garble = func(message []byte, isNotification bool) []byte {
					if !isNotification && message[0] == helloKind {
						hellos++
					}
					return message
				}
				joiner.start()
				s.await("the snapshot is sent", func() bool { return s.checker.stats.SnapshotSyncs > 0 })
				delay(s, joiner)
				s.join(joiner)
				s.expect(s.checker.stats.SnapshotSyncs == 1, "one snapshot is enough")
				s.expect(hellos == 1, "it never gives up on the leader")
			}, ensemble(3, 1), noWindow)
		})
	}
}
