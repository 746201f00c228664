package sim

import (
	"testing"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// promiseElsewhere leaves a server down, with a promise to a candidate that never won.
func (s *script) promiseElsewhere(server *server, promise history.Promise) {
	err := server.process.disk.store.Append([]history.Write{{Promise: promise}})
	s.expect(err == nil, "the promise is stored: %v", err)
	server.crash()
}

func TestNewEpochIsAboveEveryPromise(t *testing.T) {
	play(t, func(s *script) {
		s.promiseElsewhere(s.b, history.Promise{Epoch: 6, Leader: s.c.id})
		s.c.crash()
		s.nobodyServes(heartbeat)
		s.join(s.a, s.b)
		s.expect(s.a.epoch() == 7, "the epoch is 7, not %d", s.a.epoch())
	})
}

func TestServerThatPromisedALaterEpochCanRejoin(t *testing.T) {
	play(t, func(s *script) {
		writer := s.on(s.b)
		s.promiseElsewhere(s.c, history.Promise{Epoch: 9, Leader: s.b.id})
		s.succeeds(writer.write())
		s.join(s.c)
		s.succeeds(writer.write())
	})
}

func TestPromiseThatIsNotOnDiskDoesNotCount(t *testing.T) {
	play(t, func(s *script) {
		s.commit(s.a, 1)
		s.c.crash()
		s.commit(s.a, 1)
		s.a.crash()
		s.c.diskStalled = true
		s.c.start()
		s.runFor(syncLimit)
		s.c.fs.FailAfter(1)
		s.c.freeDisk()
		s.nobodyServes(initLimit)
		s.expect(s.checker.stats.Epochs == 1, "no epoch was won")
	})
}

func TestObserversElectNobody(t *testing.T) {
	play(t, func(s *script) {
		observers := s.servers[3:]
		s.succeeds(s.on(s.a).reconfigure(become(s.servers[:3], observers...)))
		s.join(observers...)
		s.expect(observers[0].mode() == ordering.Observer, "it observes")
		s.commit(observers[0], 1)
		s.b.crash()
		s.c.crash()
		s.nobodyServes(2 * initLimit)
	}, ensemble(3, 2))
}

func TestLongestHistoryLeadsWhateverTheIDs(t *testing.T) {
	play(t, func(s *script) {
		s.c.crash()
		s.commit(s.a, 1)
		s.a.crash()
		s.join(s.b, s.c)
		s.expect(s.leader() == s.b && s.b.id < s.c.id, "the lower id leads")
	})
}

func TestRestartsAtEveryStepOfAnElectionSettle(t *testing.T) {
	sweep(t, func(s *script, strike func(func() bool)) {
		s.a.crash()
		strike(func() bool { return s.b.serving() && s.b.epoch() > 1 })
		s.c.crash()
		s.join(s.b, s.c)
		s.a.start()
		epochs := s.checker.stats.Epochs
		s.join(s.a)
		s.expect(s.checker.stats.Epochs == epochs, "the restarted server joins without an election")
	})
}

func TestBestServerWithoutAQuorumDoesNotBlockTheElection(t *testing.T) {
	play(t, func(s *script) {
		rest := s.without(s.servers, s.a)
		s.stray(s.a, 1)
		s.network.heal()
		s.network.cut([]*server{s.a}, rest[1:])
		s.commit(rest[1], 1)
	}, ensemble(5, 0))
}

func TestLostLeaderIsDetectedByResetAtOnceAndBySilenceInTime(t *testing.T) {
	play(t, func(s *script) {
		writer := s.on(s.b)
		start := s.now
		s.a.crash()
		s.succeeds(writer.write())
		s.expect(s.now-start < heartbeat, "a reset takes no timeout, but it took %v", s.now-start)

		s.join(s.a)
		silent := s.leader()
		writer = s.on(s.without(s.servers, silent)[0])
		start = s.now
		silent.losePower()
		s.succeeds(writer.write())
		s.expect(s.now-start > syncLimit-2*heartbeat && s.now-start < syncLimit+4*heartbeat, "silence takes syncLimit, not %v", s.now-start)
	})
}

func TestEpochEndsBeforeItsCounterWraps(t *testing.T) {
	const counterMax = 20
	play(t, func(s *script) {
		writer := s.on(s.b)
		var writes []*call
		for range 3 * counterMax {
			writes = append(writes, writer.write())
		}
		s.succeeds(writes...)
		for _, e := range s.checker.history {
			s.expect(e.zxid.Counter() <= counterMax, "%v is within the limit", e.zxid)
		}
		s.expect(writes[len(writes)-1].Zxid > wire.MakeZxid(3, 0), "new epochs began")
	}, func(s *settings) { s.limits.Counter = counterMax })
}
