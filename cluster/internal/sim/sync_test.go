package sim

import (
	"testing"

	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// These scripts bring a follower up to date, with something going wrong on the
// way. The checks after each show that nothing was lost, and that a restart finds the same.

func bothWays(t *testing.T, test func(*testing.T, option)) {
	t.Run("diff", func(t *testing.T) { test(t, func(*settings) {}) })
	t.Run("snapshot", func(t *testing.T) { test(t, noWindow) })
}

func TestPowerLossWhileSyncingDoesNotOutrankALongerHistory(t *testing.T) {
	bothWays(t, func(t *testing.T, way option) {
		sweep(t, func(s *script, strike func(func() bool)) {
			s.c.crash()
			s.commit(s.a, 3)
			s.a.crash()
			s.c.start()
			strike(s.c.serving)
			s.c.losePower()
			s.b.crash()
			s.join(s.a, s.c)
		}, way)
	})
}

func TestNewLeaderServesOnlyOnceAQuorumHasItsHistoryOnDisk(t *testing.T) {
	play(t, func(s *script) {
		z := s.stray(s.a, 1)
		s.c.crash()
		s.b.crash()
		s.network.heal()
		s.b.start()
		epochs := s.checker.stats.Epochs
		s.await("a wins", func() bool { return s.checker.stats.Epochs > epochs })
		s.b.diskStalled = true
		s.expect(!s.runUntil(syncLimit, s.a.serving), "a waits for b's disk")
		s.b.freeDisk()
		s.await("a serves", s.a.serving)
		s.expect(s.isApplied(z) && s.checker.stats.Epochs == epochs+1, "one round commits a's entry")
		s.a.losePower()
		s.b.losePower()
		s.join(s.b, s.c)
	})
}

func TestWritesAtEveryStepOfAJoinReachTheJoinerOnce(t *testing.T) {
	bothWays(t, func(t *testing.T, way option) {
		sweep(t, func(s *script, strike func(func() bool)) {
			s.c.crash()
			writer := s.on(s.a)
			writer.write()
			s.c.start()
			strike(s.c.serving)
			s.succeeds(writer.write(), writer.write())
		}, way)
	})
}

func TestWriteInTheDiskQueueWhenTheLeaderGoesIsAccountedFor(t *testing.T) {
	for _, nextLeaderHasIt := range []bool{true, false} {
		play(t, func(s *script) {
			writer := s.on(s.a)
			s.runFor(heartbeat)
			if s.b.diskStalled = true; !nextLeaderHasIt {
				s.isolate(s.c)
			}
			writer.write()
			s.runFor(heartbeat)
			s.a.crash()
			s.network.reset(s.c)
			s.network.heal()
			s.nobodyServes(2 * heartbeat)
			s.b.freeDisk()
			s.join(s.b, s.c)
			s.b.losePower()
		})
	}
}

func TestDeposedLeadersEntriesNeverComeBack(t *testing.T) {
	bothWays(t, func(t *testing.T, way option) {
		play(t, func(s *script) {
			z := s.stray(s.a, 3)
			s.commit(s.b, 2)
			s.network.heal()
			s.join(s.a)
			s.a.crash()
			s.join(s.a)
			s.expect(!s.isApplied(z), "the stray write is nowhere")
		}, way)
	})
}

func TestStrayEntriesOfSeveralEpochsAreTruncated(t *testing.T) {
	play(t, func(s *script) {
		z := s.stray(s.a, 2)
		s.c.crash()
		s.b.crash()
		s.network.heal()
		s.b.start()
		epochs := s.checker.stats.Epochs
		s.await("a wins again", func() bool { return s.checker.stats.Epochs > epochs })
		s.isolate(s.a)
		s.network.reset(s.a)
		s.join(s.b, s.c)
		s.commit(s.b, 2)
		s.network.heal()
		s.join(s.a)
		s.expect(!s.isApplied(z) && s.checker.stats.Truncations == 1, "one truncation drops both epochs' entries")
	})
}

func TestSyncCutAtEveryStepLeavesNoHole(t *testing.T) {
	bothWays(t, func(t *testing.T, way option) {
		sweep(t, func(s *script, strike func(func() bool)) {
			owner := s.on(s.a)
			s.succeeds(owner.create("/e", wire.Ephemeral))
			s.c.crash()
			s.succeeds(owner.write(), owner.closeSession())
			s.c.start()
			strike(s.c.serving)
			s.network.reset(s.c)
			s.commit(s.c, 1)
			s.c.losePower()
		}, way)
	})
}

func TestFailureAtEveryFileOperationOfATruncationOrInstall(t *testing.T) {
	bothWays(t, func(t *testing.T, way option) {
		for operation, failed := 1, true; failed; operation++ {
			failed = false
			play(t, func(s *script) {
				s.stray(s.a, 12)
				s.commit(s.b, 12)
				s.a.fs.FailAfter(operation)
				s.a.onDiskFailure = s.a.losePower
				s.network.heal()
				s.await("a serves or stops", func() bool { return s.a.process == nil || s.inStep(s.a) })
				failed = failed || s.a.process == nil
			}, way)
		}
	})
}

func TestSnapshotsTakenUnderLoadEqualTheirLabel(t *testing.T) {
	sweep(t, func(s *script, strike func(func() bool)) {
		owner := s.on(s.a)
		owner.create("/e", wire.Ephemeral)
		owner.write()
		s.succeeds(owner.closeSession())
		until := s.now + heartbeat
		strike(func() bool { return s.now > until })
		s.b.losePower()
		s.commit(s.a, 4)
	}, func(s *settings) { s.snapshotEntries = 1 })
}

func TestEntriesReceivedInASyncArePassedOn(t *testing.T) {
	play(t, func(s *script) {
		s.c.crash()
		s.commit(s.a, 2)
		s.b.crash()
		s.commit(s.a, 2)
		s.join(s.b)
		s.a.crash()
		s.join(s.b, s.c)
		s.expect(s.checker.stats.SnapshotSyncs == 0, "diffs did it all")
	}, ensemble(5, 0))
}

func TestDiskErrorStopsAServerAndNotTheService(t *testing.T) {
	play(t, func(s *script) {
		for _, victim := range []*server{s.b, s.a} {
			writer := s.on(s.c)
			victim.diskStalled = true
			s.succeeds(writer.write())
			victim.fs.FailAfter(1)
			victim.freeDisk()
			s.await("the server stops", func() bool { return victim.process == nil })
			s.succeeds(writer.write())
			s.join(victim)
		}
	})
}

func TestSyncMayTakeLongerThanSyncLimit(t *testing.T) {
	play(t, func(s *script) {
		s.c.crash()
		s.a.crash()
		epochs := s.checker.stats.Epochs
		s.c.start()
		s.await("somebody wins", func() bool { return s.checker.stats.Epochs > epochs })
		s.b.diskStalled, s.c.diskStalled = true, true
		s.runFor((syncLimit + initLimit) / 2)
		s.b.freeDisk()
		s.c.freeDisk()
		s.join(s.b, s.c)
		s.expect(s.checker.stats.Epochs == epochs+1, "the epoch survives")
	})
}

func TestSilentLearnerHoldsNobodyUp(t *testing.T) {
	play(t, func(s *script) {
		s.c.process.paused = true
		s.commit(s.b, 5)
		s.await("it is dropped", func() bool { return s.a.process.engine.Status().Learners == 1 })
		s.expect(s.a.mode() == ordering.Leader && s.checker.stats.Epochs == 1, "a still leads")
	})
}
