package sim

import (
	"testing"
	"time"

	"zklab/internal/wire"
)

func (s *script) isLive(session wire.SessionID) bool {
	_, live := s.checker.oracle.Tree().Session(session)
	return live
}

func (s *script) ephemerals() int { return s.checker.oracle.Tree().Stats().Ephemerals }

// move resumes a client's session on another server, and leaves its old connection open.
func (s *script) move(c *client, to *server) *client {
	moved := s.newClient(to)
	moved.session, moved.password, moved.timeout = c.session, c.password, c.timeout
	s.await("the session moves", func() bool { return moved.connected })
	return moved
}

func TestCloseTakesTheEphemeralsOrderedBeforeItAndRefusesThoseAfter(t *testing.T) {
	play(t, func(s *script) {
		c := s.on(s.b)
		before, closing, after := c.create("/before", wire.Ephemeral), c.closeSession(), c.create("/after", wire.Ephemeral)
		s.succeeds(before, closing)
		s.runFor(heartbeat)
		s.expect(!after.ok() && s.ephemerals() == 0, "no ephemeral is left")
	})
}

func TestRequestThatArrivesAfterTheExpiryIsRefused(t *testing.T) {
	play(t, func(s *script) {
		c := s.onFor(s.b, sessionTimeout/4)
		session := c.session
		s.network.cuts[route{s.b.id, s.a.id}] = true
		c.create("/late", wire.Ephemeral)
		s.await("the session expires", func() bool { return !s.isLive(session) })
		tip := s.checker.tip()
		s.network.heal()
		s.await("the create is ordered", func() bool { return s.checker.tip() > tip })
		s.expect(s.checker.stats.Epochs == 1 && s.ephemerals() == 0, "the same leader refused it")
		s.await("the client is told", func() bool { return c.expiries == 1 })
	})
}

func TestSessionLearnedInASyncExpiresUnderThatServer(t *testing.T) {
	bothWays(t, func(t *testing.T, way option) {
		play(t, func(s *script) {
			s.c.crash()
			c := s.onFor(s.a, sessionTimeout)
			s.succeeds(c.create("/e", wire.Ephemeral))
			s.join(s.c)
			s.succeeds(c.reconfigure(become([]*server{s.c})))
			c.stopped = true
			c.disconnect()
			s.await("the ephemeral goes", func() bool { return s.ephemerals() == 0 })
			s.expect(s.leader() == s.c, "c expired it")
		}, way)
	})
}

func TestSessionThatOnlyReadsOutlivesLeadersAndClockSteps(t *testing.T) {
	play(t, func(s *script) {
		c := s.onFor(s.b, sessionTimeout)
		for _, disturb := range []func(){
			func() {}, func() { s.wallOffset += time.Hour }, func() { s.wallOffset -= 2 * time.Hour }, s.a.crash,
		} {
			disturb()
			for range 10 {
				s.succeeds(c.read(false))
				s.runFor(sessionTimeout / 4)
			}
		}
		s.expect(c.dropped == 0 && s.isLive(c.session), "the session lives")
	})
}

func TestWrongPasswordNeitherResumesNorDisturbsASession(t *testing.T) {
	play(t, func(s *script) {
		owner := s.on(s.b)
		guesser := s.newClient(s.b)
		guesser.session, guesser.guessing = owner.session, true
		s.await("the guess is refused", func() bool { return guesser.expiries == 1 })
		s.succeeds(owner.write())
	})
}

func TestHandshakeInFlightAtEveryStepOfAHandOffEndsPromptly(t *testing.T) {
	for _, mode := range []option{func(*settings) {}, dropping} {
		sweep(t, func(s *script, strike func(func() bool)) {
			s.on(s.a).reconfigure(remove(s.a))
			strike(func() bool { return s.b.serving() && s.b.epoch() > 1 })
			c := s.newClient(s.b)
			s.expect(s.runUntil(3*heartbeat, func() bool { return c.connected }), "the session opens")
		}, mode)
	}
}

func TestMovedSessionsOldConnectionIsClosedAndItsWriteRefused(t *testing.T) {
	play(t, func(s *script) {
		old := s.on(s.b)
		s.network.cuts[route{s.a.id, s.b.id}] = true
		moved := s.move(old, s.c)
		old.stopped = true
		stale := old.write()
		s.succeeds(moved.sync(), moved.sync(), moved.sync())
		s.network.heal()
		s.expect(s.outcome(stale) == wire.ConnectionLoss && !s.isApplied(token{old.index, 1}), "the write is refused")
		s.succeeds(moved.write())
	})
}

func TestMovedSessionStaysMovedUnderTheNextLeader(t *testing.T) {
	play(t, func(s *script) {
		old := s.on(s.b)
		s.isolate(s.b)
		stale := old.write()
		old.stopped = true
		s.succeeds(s.move(old, s.c).write())
		s.a.crash()
		s.network.reset(s.b)
		s.network.heal()
		s.expect(s.outcome(stale) == wire.ConnectionLoss, "the old connection closes")
		s.commit(s.b, 1)
		s.expect(!s.isApplied(token{old.index, 1}), "its write is not submitted again")
	})
}

func TestWatchIsRestoredOrFiresOnReconnect(t *testing.T) {
	for _, changedMeanwhile := range []bool{true, false} {
		play(t, func(s *script) {
			c, writer := s.on(s.b), s.on(s.a)
			s.succeeds(c.read(true))
			c.disconnect()
			if c.pinned = s.servers[3]; changedMeanwhile {
				s.succeeds(writer.write())
			}
			s.join(c.pinned)
			s.await("the client is back", func() bool { return c.connected })
			s.succeeds(c.sync())
			s.expect(c.watchedAt == 0 == changedMeanwhile, "the watch has fired only if the node changed")
			s.succeeds(writer.write())
			s.await("the watch fires", func() bool { return c.watchedAt == 0 })
		}, ensemble(3, 1))
	}
}

func TestDeposedLeaderCannotAnswerASync(t *testing.T) {
	play(t, func(s *script) {
		c := s.on(s.a)
		s.isolate(s.a)
		s.a.process.paused = true
		s.commit(s.without(s.servers, s.a)[0], 1)
		sync, read := c.sync(), c.read(false)
		s.a.process.resume()
		s.staysOpen(sync, syncLimit)
		s.network.heal()
		s.succeeds(sync, read)
	})
}

func TestServerBehindAClientRefusesIt(t *testing.T) {
	play(t, func(s *script) {
		c := s.on(s.a)
		s.b.diskStalled = true
		s.succeeds(c.write())
		c.pinned = s.b
		c.disconnect()
		s.await("it is turned away", func() bool { return c.dropped > 0 })
		s.b.freeDisk()
		s.await("it is let in", func() bool { return c.connected })
	})
}

func TestLoneCheckIsRefusedAndNeverLogged(t *testing.T) {
	play(t, func(s *script) {
		c := s.on(s.b)
		write := c.write()
		check := c.call(wire.OpCheck, wire.AppendInt32(wire.AppendString(nil, "/"), int32(0)), nil)
		s.expect(s.outcome(check) == wire.Unimplemented && write.ok() && s.checker.tip() == write.Zxid, "it is refused in its turn")
		s.await("the connection closes", func() bool { return c.dropped == 1 })
	})
}

func TestClientOfACutOffServerFindsOutBeforeItsSessionExpires(t *testing.T) {
	play(t, func(s *script) {
		// This session is shorter than the time that b takes to give up on its leader.
		c := s.onFor(s.b, sessionTimeout/4)
		session := c.session
		s.isolate(s.b)
		s.await("the session expires", func() bool { return !s.isLive(session) })
		s.expect(c.dropped > 0 && s.b.serving(), "b closed the connection while it still served")
	})
}

func TestServerWithoutALeaderAnswersNothing(t *testing.T) {
	play(t, func(s *script) {
		c := s.on(s.b)
		s.a.crash()
		s.c.crash()
		s.nobodyServes(heartbeat)
		ping, read := c.call(wire.OpPing, nil, nil), c.read(false)
		s.staysOpen(ping, syncLimit)
		s.c.start()
		s.succeeds(ping, read)
	})
}

// pipeline sends reads between writes.
func pipeline(c *client) (calls []*call) {
	for range 4 {
		calls = append(calls, c.write(), c.read(false))
	}
	return calls
}

func TestKeptClientsSeeNoErrorWheneverTheLeaderDies(t *testing.T) {
	sweep(t, func(s *script, strike func(func() bool)) {
		one, other := s.on(s.b), s.on(s.c)
		calls := append(pipeline(one), pipeline(other)...)
		s.after(time.Millisecond, func() { calls = append(calls, pipeline(one)...) })
		strike(func() bool { return len(calls) > 16 && calls[len(calls)-1].done })
		s.a.crash()
		s.runFor(time.Millisecond)
		s.succeeds(calls...)
	})
}

func TestRequestsHeldByAStalledLeaderApplyOnceAfterALinkReset(t *testing.T) {
	play(t, func(s *script) {
		c := s.on(s.b)
		s.c.diskStalled = true
		change := s.on(s.a).reconfigure(remove(s.b))
		s.staysOpen(change, heartbeat)
		calls := pipeline(c)
		s.runFor(heartbeat)
		s.network.reset(s.b)
		s.runFor(2 * heartbeat)
		s.c.freeDisk()
		s.succeeds(append(calls, change)...)
	}, stalled)
}

func TestDroppedClientsLoseTheirConnectionAndKeepTheirSession(t *testing.T) {
	play(t, func(s *script) {
		clients := []*client{s.on(s.a), s.on(s.b), s.on(s.c)}
		clients[1].reconfigure(remove(s.a))
		for _, c := range clients {
			s.await("it is back", func() bool { return c.dropped > 0 && c.connected })
			s.expect(c.expiries == 0, "its session survives")
		}
	}, dropping)
}

// The leader decides on an expiry before it has applied, or even proposed, all that it has been sent.
func TestResumeAtTheMomentOfExpiryIsRefusedOrCounts(t *testing.T) {
	granted, refused := 0, 0
	for late := time.Duration(0); late < 4*heartbeat; late += strideOf(heartbeat / 50) {
		err := playSeed(1, func(s *script) {
			gone := s.onFor(s.b, sessionTimeout)
			gone.stopped = true
			gone.disconnect()
			s.runFor(sessionTimeout + late)
			back := s.newClient(s.c)
			back.session, back.password = gone.session, gone.password
			s.await("it has an answer", func() bool { return back.connected || back.expiries > 0 })
			if back.expiries > 0 {
				refused++
				return
			}
			granted++
			s.runFor(heartbeat)
			s.expect(s.isLive(gone.session), "a session that was just resumed lives")
		}, nil)
		if err != nil {
			t.Fatalf("seed 1, %s late: %v", late, err)
		}
	}
	if granted == 0 || refused == 0 {
		t.Errorf("%d resumes were granted and %d refused, so the expiry was not among them", granted, refused)
	}
}
