package sim

import (
	"slices"

	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
)

// recoveryBound is how long a healthy quorum may take to commit again when several
// servers fail in turn: a silent leader, and then candidates whose disks hang.
const recoveryBound = 4 * syncLimit

// outlast gives a minority of the voters faults that do not heal, and demands
// that the rest commit again, and go on doing so under one leader.
func (s *schedule) outlast() {
	voters := s.settleVoters()
	sick := s.minorityOf(voters)
	if len(sick) == 0 {
		return
	}
	healthy := slices.DeleteFunc(voters, func(x *server) bool { return slices.Contains(sick, x) })
	c := s.newClient(pick(s.world, healthy...))
	c.timeout = 10 * sessionTimeout
	s.retry(c, "a write commits", c.write)
	for _, victim := range sick {
		s.checker.stats.LastingFaults++
		s.afflict(victim)
		c.write()
		s.runFor(s.upTo(s.stepTime()))
	}
	if leader := s.leader(); leader != nil && s.oneIn(2) {
		s.logf("server %d's links reset", leader.id)
		s.network.reset(leader)
	}
	s.keepsWriting(c)
	epochs := s.checker.stats.Epochs
	s.keepsWriting(c)
	// Short epochs end by themselves.
	if s.checker.stats.Epochs > epochs && s.limits.Counter > 1000 {
		s.fail("the sick servers %v still cause elections", idsOf(sick...))
	}
	s.retry(c, "the session closes", c.closeSession)
	c.stopped = true
}

// keepsWriting writes for longer than any recovery, and demands that no write take as long.
func (s *schedule) keepsWriting(c *client) {
	for end := s.now + recoveryBound; s.now < end; s.runFor(2 * heartbeat) {
		sent := s.now
		s.retry(c, "a healthy quorum commits", c.write)
		if s.now-sent > recoveryBound {
			s.fail("a healthy quorum took %v to commit", s.now-sent)
		}
	}
}

// settleVoters ends the faults and the changes, and returns the voters once they all serve.
func (s *schedule) settleVoters() (voters []*server) {
	s.endFaults()
	s.runFor(2 * syncLimit)
	s.await("the voters are in step", func() bool {
		voters = slices.DeleteFunc(slices.Clone(s.servers), func(x *server) bool {
			return !s.checker.config.IsVoter(x.id)
		})
		return s.inStep(voters...) && !slices.ContainsFunc(voters, func(x *server) bool {
			return x.process.changePending()
		})
	})
	return voters
}

// minorityOf picks voters, often the leader, that a quorum can do without.
func (s *schedule) minorityOf(voters []*server) (sick []*server) {
	for range voters {
		more := append(slices.Clone(sick), s.victim())
		isHealthy := func(id membership.ID) bool { return !slices.Contains(idsOf(more...), id) }
		if x := more[len(sick)]; slices.Contains(voters, x) && !slices.Contains(sick, x) &&
			s.checker.config.IsQuorum(isHealthy) {
			sick = more
		}
	}
	return sick
}

func (s *schedule) afflict(victim *server) {
	kind := s.random.IntN(8)
	s.logf("server %d has a lasting fault of kind %d, leading=%v", victim.id, kind, victim.mode() == ordering.Leader)
	switch kind {
	case 0:
		victim.losePower()
	case 1:
		victim.process.stuck = true
	case 2:
		s.network.cut([]*server{victim}, s.servers)
	case 3:
		victim.diskLatency = pick(s.world, syncLimit, 2*syncLimit)
	case 4:
		victim.diskStalled = true
		s.network.cut([]*server{victim}, []*server{pick(s.world, s.servers...)})
	default:
		victim.diskStalled = true
	}
}
