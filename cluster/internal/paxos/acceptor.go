package paxos

import (
	"slices"

	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// runOverheadBytes is what a run costs in memory beside its values.
const runOverheadBytes = 256

// branch is what is accepted in one branch, past the executed slots.
type branch struct {
	id, parent branchID
	runs       runs
}

// branches is a tree of them. Alpha has only ever the trunk.
type branches []*branch

func (s branches) get(id branchID) *branch {
	for _, b := range s {
		if b.id == id {
			return b
		}
	}
	return nil
}

func (s branches) runsOf(id branchID) runs {
	if b := s.get(id); b != nil {
		return b.runs
	}
	return nil
}

func (s *branches) add(r run) {
	b := s.get(r.branch)
	if b == nil {
		b = &branch{id: r.branch, parent: r.parent}
		*s = append(*s, b)
	}
	b.runs = b.runs.merge(r)
}

// acceptor is a server's values, in memory and in its journal.
//
// Each leader sends its proposals without a gap, from after applied or else
// from after floor. So for every slot past both and up to chosen, the value with
// the highest ballot in the trunk is the one that was chosen.
type acceptor struct {
	journal  journal
	accepted branches

	applied, chosen, floor wire.Zxid
	// window has the executed slots after base, for learners that lag.
	window      runs
	base        wire.Zxid
	windowBytes int

	tally *ordering.Counts
}

func newAcceptor(disk ordering.Log, tally *ordering.Counts) acceptor {
	return acceptor{journal: journal{disk: disk, marked: origin, durableMark: origin}, applied: origin, chosen: origin, floor: origin, base: origin, tally: tally}
}

// accept takes in a record, and starts to write it. Frame is its encoding, if that is at hand.
func (a *acceptor) accept(r record, frame []byte) {
	if frame == nil {
		frame = r.frame()
	}
	r.write = a.journal.append(frame, r.mark())
	a.take(r)
}

// restore takes in a record that is on disk. A snapshot may hold it already, which changes nothing.
func (a *acceptor) restore(position wire.Zxid, r record) {
	a.journal.restored(position, r.mark())
	a.take(r)
}

// mark is how far a record shows slots to be chosen. The values past its own may be yet to come.
func (r record) mark() wire.Zxid {
	if r.Empty() {
		return max(r.chosen, r.floor)
	}
	return min(r.chosen, r.Last)
}

func (a *acceptor) take(r record) {
	a.chosen, a.floor = max(a.chosen, r.mark()), max(a.floor, r.floor)
	_, fresh := r.split(a.applied)
	if fresh.Empty() {
		return
	}
	if a.accepted.get(r.branch) == nil && r.branch.Slot > a.applied {
		a.tally.Branches++
		if r.parent.Slot > a.applied {
			a.tally.Nested++
		}
		if slices.ContainsFunc(a.accepted, func(b *branch) bool { return b.parent == r.parent && b.id.Slot > a.applied }) {
			a.tally.Competing++
		}
	}
	a.accepted.add(fresh)
}

// next returns the run that begins with the slot to be executed.
func (a *acceptor) next(trunk branchID) (_ run, ok bool) {
	if runs := a.accepted.runsOf(trunk); len(runs) > 0 && runs[0].First == a.applied+1 {
		return runs[0], true
	}
	return run{}, false
}

// retire moves what was executed of a run to the window.
func (a *acceptor) retire(r run, trunk branchID) {
	done, _ := r.split(a.applied)
	a.window, a.windowBytes = append(a.window, done), a.windowBytes+memoryOf(done)
	if r.branch != trunk {
		// The branch has merged into the trunk, and whatever else its parent holds is void.
		a.accepted = slices.DeleteFunc(a.accepted, func(b *branch) bool { return b.id == r.branch })
	}
	a.prune(trunk)
}

// prune forgets the executed slots, and the branches that can no longer be valid.
func (a *acceptor) prune(trunk branchID) {
	if b := a.accepted.get(trunk); b != nil {
		if b.runs = b.runs.drop(a.applied); len(a.accepted) == 1 {
			return
		}
	}
	var invalid func(id branchID) bool
	invalid = func(id branchID) bool {
		// A parent is rooted before its child, so this ends.
		b := a.accepted.get(id)
		return id != trunk && (id.Slot <= a.applied || b != nil && b.parent.Slot < id.Slot && invalid(b.parent))
	}
	before := len(a.accepted)
	a.accepted = slices.DeleteFunc(slices.Clone(a.accepted), func(b *branch) bool { return invalid(b.id) })
	a.tally.Discarded += before - len(a.accepted)
}

func memoryOf(r run) int { return cap(r.Data) + runOverheadBytes }

// trim lets go of the oldest executed slots. A learner may be told that all up
// to base are chosen, so a restart must know that too, or nobody could lead that learner.
func (a *acceptor) trim(limit int) {
	for a.windowBytes > limit && a.window[0].Last <= a.journal.durableMark {
		a.base, a.windowBytes = a.window[0].Last, a.windowBytes-memoryOf(a.window[0])
		a.window[0] = run{}
		a.window = a.window[1:]
	}
}

// jump goes on from a state that came from elsewhere.
func (a *acceptor) jump(applied wire.Zxid, trunk branchID) {
	a.applied, a.base, a.chosen, a.window, a.windowBytes = applied, applied, max(a.chosen, applied), nil, 0
	discarded := a.tally.Discarded
	a.prune(trunk)
	// The state does not say which of those branches were valid.
	a.tally.Discarded = discarded
}
