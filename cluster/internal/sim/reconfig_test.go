package sim

import (
	"slices"
	"testing"

	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

func (s *script) runsOn(voters []*server, servers ...*server) {
	for _, server := range servers {
		s.await("the configuration is active", func() bool {
			return server.serving() && !server.process.changePending() && slices.Equal(s.votersOf(server), idsOf(voters...))
		})
	}
}

// leavePending gets a change onto the disks of the first voters alone, and stops every server.
func (s *script) leavePending(change wire.Reconfig) {
	admin, spares := s.on(s.a), s.servers[s.voters:]
	s.runFor(heartbeat)
	s.isolate(spares...)
	s.staysOpen(admin.reconfigure(change), heartbeat)
	for _, server := range s.servers {
		server.losePower()
	}
	s.network.heal()
}

func TestChangeAtEveryStepOfAJoinReachesTheJoiner(t *testing.T) {
	bothWays(t, func(t *testing.T, way option) {
		sweep(t, func(s *script, strike func(func() bool)) {
			admin, d := s.on(s.a), s.servers[3]
			admin.reconfigure(become(s.servers[:3]))
			d.start()
			strike(d.serving)
			for s.outcome(admin.reconfigure(become(s.servers))) == wire.ReconfigInProgress {
				continue
			}
			s.runsOn(s.servers, d)
			s.commit(d, 1)
		}, way, ensemble(3, 1))
	})
}

func TestProposalsDuringAChangeNeedBothQuorums(t *testing.T) {
	for _, slow := range []string{"old", "new"} {
		play(t, func(s *script) {
			old, next := s.servers[:3], []*server{s.a, s.servers[3], s.servers[4]}
			s.join(next...)
			admin := s.on(s.a)
			s.runFor(heartbeat)
			// The change gets to every disk, but the leader hears of that only after the next write.
			s.network.cuts[route{s.b.id, s.a.id}], s.network.cuts[route{s.c.id, s.a.id}] = true, true
			change := admin.reconfigure(become(next))
			s.runFor(heartbeat)
			held := s.without(map[string][]*server{"old": old, "new": next}[slow], s.a)
			for _, server := range held {
				server.diskStalled = true
			}
			during := admin.write()
			s.runFor(heartbeat)
			s.network.heal()
			s.succeeds(change)
			s.staysOpen(during, 4*heartbeat)
			held[0].freeDisk()
			s.succeeds(during)

			s.b.crash()
			s.c.crash()
			s.succeeds(admin.write())
		}, ensemble(3, 2))
	}
}

func TestStalledLeaderProposesNothingBehindAChange(t *testing.T) {
	for _, stalls := range []bool{true, false} {
		play(t, func(s *script) {
			admin := s.on(s.a)
			s.b.diskStalled = true
			change, write := admin.reconfigure(remove(s.c)), admin.write()
			s.staysOpen(change, 2*heartbeat)
			_, logged := s.checker.holders[s.checker.tip()+2]
			s.expect(logged != stalls, "the write is logged only in a pipeline")
			s.b.freeDisk()
			s.succeeds(change, write)
		}, func(s *settings) { s.reconfig.Stalled = stalls })
	}
}

func TestSecondChangeIsRefusedWhileOneIsPending(t *testing.T) {
	play(t, func(s *script) {
		admin := s.on(s.a)
		first, second := admin.reconfigure(remove(s.b)), admin.reconfigure(remove(s.c))
		s.succeeds(first)
		s.expect(s.outcome(second) == wire.ReconfigInProgress, "it is refused, but got %v", second.Code)
	})
}

func TestChangeThatWaitsOnADeadServerIsOvertaken(t *testing.T) {
	play(t, func(s *script) {
		admin := s.on(s.a)
		s.b.losePower()
		first, write := admin.reconfigure(remove(s.c)), admin.write()
		s.staysOpen(first, syncLimit/2)
		s.succeeds(admin.reconfigure(become([]*server{s.a, s.c})), first, write)
		s.runsOn([]*server{s.a, s.c}, s.a, s.c)
		s.expect(s.checker.stats.Epochs == 1, "the leader stayed")
	}, cascading)
}

func TestOvertakenConfigurationNeverRunsByItself(t *testing.T) {
	sweep(t, func(s *script, strike func(func() bool)) {
		skipped := s.servers[3]
		s.join(skipped)
		admin := s.on(s.a)
		s.runFor(heartbeat)
		s.isolate(skipped)
		admin.reconfigure(become([]*server{skipped}))
		admin.write()
		s.succeeds(admin.reconfigure(become(s.servers[:3])))
		skipped.crash()
		s.network.heal()
		skipped.start()
		strike(skipped.serving)
		s.isolate(skipped)
		s.network.reset(skipped)
		s.runFor(initLimit)
		s.expect(s.checker.stats.Epochs == 1, "a server that saw only the first change wins nothing")
	}, cascading, ensemble(3, 1), func(s *settings) { s.limits.BatchBytes = 1 })
}

func TestLeaderStepsDownWhenTheNewQuorumDies(t *testing.T) {
	play(t, func(s *script) {
		admin := s.on(s.a)
		s.b.losePower()
		change := admin.reconfigure(remove(s.c))
		s.nobodyServes(2 * initLimit)
		s.b.start()
		s.succeeds(change)
		s.runsOn([]*server{s.a, s.b}, s.servers...)
	})
}

func TestNewLeaderCompletesAPendingChangeOnlyWithTheNewQuorum(t *testing.T) {
	play(t, func(s *script) {
		s.join(s.servers...)
		s.leavePending(become(s.servers))
		s.a.start()
		s.b.start()
		s.nobodyServes(2 * initLimit)
		s.servers[2].start()
		s.runsOn(s.servers, s.servers[:3]...)
	}, ensemble(2, 3))
}

func TestPendingChangeThatMakesTheVotersObserversCompletes(t *testing.T) {
	play(t, func(s *script) {
		s.join(s.servers...)
		change := become(s.servers[2:])
		for _, old := range s.servers[:2] {
			m := old.self
			m.Role, m.Quorum.Port = membership.Observer, 2999
			change.Members += "," + m.String()
		}
		s.leavePending(change)
		s.startAll()
		s.runsOn(s.servers[2:], s.servers...)
		s.expect(s.a.mode() == ordering.Observer && s.a.process.self.Quorum.Port == 2999, "a observes, on its new port")
	}, ensemble(2, 3))
}

func TestOldServersJoinAConfigurationThatIsAlreadyActive(t *testing.T) {
	play(t, func(s *script) {
		s.join(s.servers...)
		old, next := []*server{s.b, s.c}, append([]*server{s.a}, s.servers[3:]...)
		admin := s.on(s.a)
		s.runFor(heartbeat)
		s.isolate(s.servers[3:]...)
		change := admin.reconfigure(become(next))
		s.staysOpen(change, heartbeat)
		s.b.losePower()
		s.c.losePower()
		s.network.heal()
		s.succeeds(change)
		s.succeeds(admin.write())
		s.join(old...)
		s.expect(s.checker.stats.Epochs == 1 && s.checker.stats.Truncations == 0, "nothing was disturbed")
	}, ensemble(3, 2))
}

func TestObserverThatMissedItsPromotionCompletesTheQuorum(t *testing.T) {
	play(t, func(s *script) {
		d := s.servers[2]
		admin := s.on(s.a)
		s.succeeds(admin.reconfigure(become(s.servers[:2], d)))
		s.join(d)
		d.crash()
		s.succeeds(admin.reconfigure(become(s.servers)))
		s.succeeds(admin.write())
		s.a.crash()
		d.start()
		s.runsOn(s.servers, s.b, d)
	}, ensemble(2, 1))
}

func TestPendingChangeCanBeCompletedByACurrentObserver(t *testing.T) {
	play(t, func(s *script) {
		d, e := s.servers[2], s.servers[3]
		s.join(d, e)
		s.succeeds(s.on(s.a).reconfigure(become(s.servers[:2], d)))
		s.leavePending(become(s.servers))
		s.join(s.a, s.b, d)
		s.runsOn(s.servers, s.a, s.b, d)
	}, ensemble(2, 2))
}

func TestJoinersNeverFormAnEnsemble(t *testing.T) {
	play(t, func(s *script) {
		d, e := s.servers[3], s.servers[4]
		d.seed = configOf(s.a, d, e)
		e.seed = d.seed
		s.isolate(d, e)
		d.start()
		e.start()
		s.runFor(2 * initLimit)
		s.expect(s.checker.stats.Epochs == 1, "they elect nobody")
		s.network.heal()
		s.join(d, e)
		d.crash()
		s.join(d)
		s.runsOn(s.servers[:3], d, e)
	}, ensemble(3, 2))
}

func TestSeedThatListsTheJoinerYieldsToTheEnsemble(t *testing.T) {
	play(t, func(s *script) {
		d := s.servers[3]
		d.seed, d.join = configOf(s.b, d), false
		s.join(d)
		s.runsOn(s.servers[:3], d)
		s.expect(s.checker.stats.Epochs == 1, "the leader stayed")
	}, ensemble(3, 1))
}

func TestSuccessorHasTheLongestAcknowledgedLog(t *testing.T) {
	play(t, func(s *script) {
		followers := s.without(s.servers, s.a)
		best := followers[1]
		admin := s.on(s.a)
		s.runFor(heartbeat)
		s.network.cuts[route{followers[0].id, s.a.id}], s.network.cuts[route{followers[2].id, s.a.id}] = true, true
		change := admin.reconfigure(remove(s.a))
		s.runFor(heartbeat)
		for _, other := range s.without(followers, best) {
			other.diskStalled = true
		}
		write := admin.write()
		s.runFor(heartbeat)
		s.network.heal()
		s.succeeds(change)
		s.staysOpen(write, heartbeat)
		s.mend()
		s.succeeds(write)
		s.expect(s.leader() == best && write.Zxid == change.Zxid+1, "it leads, and commits what the old leader proposed")
	}, ensemble(5, 0))
}

func TestHandOffNeedsNoElectionUnlessConfiguredTo(t *testing.T) {
	for _, needsElection := range []bool{true, false} {
		play(t, func(s *script) {
			admin := s.on(s.b)
			s.network.dropsNotifications = true
			change, write := admin.reconfigure(remove(s.a)), admin.write()
			s.succeeds(change)
			s.expect(s.runUntil(initLimit, write.isDone) != needsElection, "only an election needs notifications")
			s.network.heal()
			s.succeeds(write)
		}, func(s *settings) { s.reconfig.Election = needsElection })
	}
}

func TestHandOffSurvivesAFaultAtEveryStep(t *testing.T) {
	for name, fault := range map[string]func(s *script, next []*server){
		"old leader crashes":    func(s *script, _ []*server) { s.a.crash() },
		"old leader is cut off": func(s *script, next []*server) { s.network.cut([]*server{s.a}, next[1:]) },
		"successor crashes": func(_ *script, next []*server) {
			for _, server := range next {
				if server.epoch() > 1 {
					server.crash()
					return
				}
			}
		},
		"power fails everywhere": func(s *script, _ []*server) {
			for _, server := range s.servers {
				server.losePower()
			}
			s.startAll()
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, disjoint := range []bool{false, true} {
				sweep(t, func(s *script, strike func(func() bool)) {
					s.join(s.servers...)
					next := s.servers[3:]
					if !disjoint {
						next = []*server{s.b, s.c, s.servers[3]}
					}
					// Waiting for long sessions to expire would be most of the work.
					writer, admin := s.onFor(s.b, sessionTimeout), s.onFor(s.a, sessionTimeout)
					pipeline(writer)
					admin.reconfigure(become(next))
					calls := pipeline(admin)
					strike(calls[len(calls)-1].isDone)
					fault(s, next)
					prober := s.newClient(nil)
					s.succeeds(s.retry(prober, "a write commits before the fault ends", prober.write))
				}, ensemble(3, 3))
			}
		})
	}
}

func TestRemovedServersMayStopOnceALaterWriteCommits(t *testing.T) {
	play(t, func(s *script) {
		s.join(s.servers...)
		admin, next := s.on(s.a), s.servers[3:]
		s.succeeds(admin.reconfigure(become(next)))
		s.succeeds(admin.write())
		for _, server := range s.servers {
			server.losePower()
		}
		s.join(next...)
	}, ensemble(3, 3))
}

func TestActivationThatArrivesAfterTheNewLeadersNotificationEndsTheSame(t *testing.T) {
	play(t, func(s *script) {
		late := s.without(s.servers, s.a)[0]
		c := s.on(late)
		s.network.delays[route{s.a.id, late.id}] = syncLimit / 2
		s.succeeds(s.on(s.a).reconfigure(become(s.without(s.servers, s.a, late), late)))
		s.runsOn(s.without(s.servers, s.a, late), s.servers...)
		s.succeeds(c.write())
		s.expect(late.mode() == ordering.Observer && s.checker.stats.Epochs == 2, "it observes, and caused no election")
	}, ensemble(5, 0))
}

func TestLoneVoterMovesItsQuorumPort(t *testing.T) {
	play(t, func(s *script) {
		m := s.a.self
		m.Quorum.Port++
		admin := s.on(s.a)
		s.succeeds(admin.reconfigure(wire.Reconfig{Joining: m.String(), FromVersion: wire.AnyVersion}), admin.write())
		s.join(s.servers[1])
	}, ensemble(1, 1))
}

func TestEditedFilesRescueAnEnsembleThatLostItsQuorum(t *testing.T) {
	play(t, func(s *script) {
		for _, server := range s.servers {
			server.crash()
		}
		s.b.seed.Members = configOf(s.b).Members
		s.checker.config = s.b.seed
		s.join(s.b)
		s.commit(s.b, 1)
		s.expect(slices.Equal(s.checker.config.Voters(), idsOf(s.b)) && s.checker.config.Version.Epoch() == 2, "the edit is published")
		s.join(s.a)
	})
}
