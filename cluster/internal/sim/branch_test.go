package sim

import (
	"testing"

	"zklab/internal/wire"
)

func frappe(s *settings) { s.engine = frappeEngine }

// branchApart has the leader and a spare server agree on a write, in a branch that the other voters know nothing of.
func (s *script) branchApart() (write *call) {
	spare := s.servers[s.voters]
	s.join(spare)
	c := s.on(s.a)
	c.speculates = true
	s.succeeds(c.call(wire.OpSpeculate, nil, nil))
	s.isolate(s.a, spare)
	c.reconfigure(wire.Reconfig{FromVersion: wire.AnyVersion, Bulk: true, Members: s.a.self.String() + "," + spare.self.String()})
	write = c.write()
	s.await("the branch agrees", func() bool { return len(c.speculative) == 1 })
	s.staysOpen(write, heartbeat)
	return write
}

func TestBranchIsValidatedWhenTheOldQuorumReturns(t *testing.T) {
	play(t, func(s *script) {
		write := s.branchApart()
		s.network.heal()
		s.succeeds(write)
		s.expect(write.validated && s.checker.stats.Invalidated == 0, "the write is validated")
	}, ensemble(3, 1), frappe)
}

func TestBranchIsInvalidatedWhenTheOldQuorumMovesOn(t *testing.T) {
	play(t, func(s *script) {
		write, epoch := s.branchApart(), s.a.epoch()
		s.await("the others have a leader", func() bool { return s.b.serving() && s.b.epoch() > epoch })
		s.commit(s.b, 3)
		s.network.heal()
		s.succeeds(write)
		s.expect(s.checker.stats.Invalidated > 0, "the write is invalidated, and then made anew")
	}, ensemble(3, 1), frappe)
}
