package leadership

import (
	"slices"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

// support is what a server's promise is worth to a candidate. Counting one whose
// history lacks what it once acknowledged could elect a leader without those writes.
type support uint8

const (
	supportNone support = iota
	// supportAbstains comes from a joiner, or from a server whose files show that it has lost its history.
	supportAbstains
	// supportBlank comes from a server that started with no history, and has not synced since. It is new or wiped, and cannot tell which.
	supportBlank
	supportFull
)

func decodeSupport(d *wire.Decoder) support {
	s := support(d.Byte())
	if s > supportFull {
		d.Fail()
	}
	return s
}

// offer returns what this server's promise is worth at most.
func (n *Node) offer() support {
	switch {
	case n.Join && n.protocol.Last() == 0 || n.Latest().Version < n.expectedVersion:
		return supportAbstains
	case n.blank && !n.Initialize:
		return supportBlank
	}
	return supportFull
}

// supportOf values the promise of a server whose history ends at last. A
// longer history may hold a committed entry that the candidate lacks.
func (n *Node) supportOf(last wire.Zxid, offer support) support {
	if last > n.protocol.Last() {
		return supportNone
	}
	return offer
}

// wouldWin reports whether this server wins an epoch with the given support from others.
func (n *Node) wouldWin(others func(membership.ID) support) bool {
	if !n.protocol.Whole() {
		return false
	}
	gives := func(least support) func(membership.ID) bool {
		return func(id membership.ID) bool {
			if id == n.Self.ID {
				return n.offer() >= least
			}
			return others(id) >= least
		}
	}
	all := func(config *membership.Config, least support) bool {
		return !slices.ContainsFunc(config.Voters(), func(id membership.ID) bool { return !gives(least)(id) })
	}
	// Blank servers may found an ensemble. Later they count only beside every other voter, when no longer history can be missing.
	least := supportFull
	if n.protocol.EnsembleID() == 0 || all(n.Active(), supportBlank) && all(n.Latest(), supportBlank) {
		least = supportBlank
	}
	if n.offer() >= least && n.isQuorum(gives(least)) {
		return true
	}
	// When every voter is there and none has any history, there is none to lose.
	return n.protocol.Last() == 0 && all(&n.Seed, supportAbstains)
}
