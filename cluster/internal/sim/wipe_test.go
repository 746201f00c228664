package sim

import "testing"

func static(s *settings) { s.reconfig.Enabled = false }

func (e Engine) runs(s *settings) {
	if s.engine = e; e == alphaEngine {
		s.alpha = 4
	}
}

// Only with reconfiguration do a server's files show that it once had a history.
func TestWipedServerDoesNotVoteUntilItHasSynced(t *testing.T) {
	story := func(s *script) {
		s.c.crash()
		s.commit(s.a, 1)
		s.a.crash()
		s.b.wipe()
		s.b.start()
		s.c.start()
		s.nobodyServes(initLimit)
		s.join(s.a, s.b, s.c)
		s.a.crash()
		s.commit(s.b, 1)
	}
	forEachEngine(t, func(t *testing.T, e Engine) {
		play(t, story, e.runs)
		play(t, story, e.runs, static)
	})
}

func TestWipedServerDoesNotVoteWithAPartOfTheHistory(t *testing.T) {
	sweep(t, func(s *script, strike func(func() bool)) {
		s.c.crash()
		s.commit(s.a, 5)
		s.a.crash()
		s.b.wipe()
		// A narrow link spreads the history out, so that a crash can find only a part of it on disk.
		s.network.bandwidth = 20e3
		// The laggard lets the leader win, and stores no more than its promise.
		s.a.start()
		s.b.start()
		s.c.start()
		s.await("the leader wins", func() bool { return s.checker.stats.Epochs > 1 })
		s.c.diskStalled = true
		strike(s.b.serving)
		for _, server := range s.servers {
			server.crash()
		}
		s.c.freeDisk()
		s.b.start()
		s.c.start()
		s.runFor(initLimit)
	}, static)
}

func TestBlankServersCountBesideEveryVoter(t *testing.T) {
	forEachEngine(t, func(t *testing.T, e Engine) {
		play(t, func(s *script) {
			s.commit(s.a, 1)
			s.runFor(4 * heartbeat)
			s.b.wipe()
			s.c.wipe()
			s.nobodyServes(heartbeat)
			s.b.start()
			s.nobodyServes(initLimit)
			s.join(s.a, s.b, s.c)
		}, e.runs, static)
	})
}

func TestBlankServerCountsOnTheOperatorsWord(t *testing.T) {
	story := func(s *script) {
		s.b.wipe()
		s.c.crash()
		s.b.initialize = true
		s.b.start()
		s.commit(s.b, 1)
	}
	play(t, story)
	play(t, story, static)
}

func TestEnsembleWipedAsAWholeStartsAgain(t *testing.T) {
	play(t, func(s *script) {
		s.succeeds(s.on(s.a).reconfigure(become(s.servers)))
		s.runFor(heartbeat)
		for _, server := range s.servers {
			server.wipe()
		}
		s.clients[len(s.clients)-1].stopped, s.clients = true, nil
		s.checker = newChecker(s.world, configOf(s.servers...))
		s.a.start()
		s.b.start()
		s.nobodyServes(initLimit)
		s.begin(s.c)
	})
}
