package linear

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// A search tries every subset of the operations with unknown outcomes, and a few lost connections make too
// many. These rules rule out only choices for which another does as well, so the verdict stays the same:
//
//   - A write whose value was read is done, at the version that was read.
//   - The others differ only in when they were sent, so the earliest goes first. Of swaps at one version, only it counts.
//   - None takes a version that is another's.
//   - One that never happened comes after the end, which is an operation of its own.

// move is an operation as the search sees it.
type move struct {
	Op
	// rank counts the unknown writes that were sent before it.
	rank  int
	isEnd bool
}

// position is a register, with what the search has used up.
type position struct {
	State
	unknownWrites int
	ended         bool
}

// prepare takes one register's operations. No two writes have the same value.
func prepare(ops []Op) (porcupine.Model, []porcupine.Operation) {
	var end time.Duration
	readAt := map[int64]int32{}
	for _, op := range ops {
		if end = max(end, op.Sent, op.Answered); op.Kind == Read {
			readAt[op.Value] = op.Version
		}
	}
	operations := []porcupine.Operation{{Input: move{isEnd: true}, Call: int64(end + 1), Return: int64(end + 2)}}
	taken, swapped, writes := map[int32]bool{}, map[int32]bool{}, 0
	for _, op := range slices.SortedStableFunc(slices.Values(ops), func(a, b Op) int { return cmp.Compare(a.Sent, b.Sent) }) {
		m := move{Op: op, rank: writes}
		switch version, wasRead := readAt[op.Value]; {
		case op.Outcome != Unknown:
		case wasRead:
			m.Outcome, m.Version, m.Answered = Done, version, end
		case op.Kind == Write:
			m.Answered, writes = end+3, writes+1
		case swapped[op.Expected]:
			continue
		default:
			m.Answered, swapped[op.Expected] = end+3, true
		}
		if m.Kind != Read && m.Outcome == Done {
			taken[m.Version] = true
		}
		operations = append(operations, porcupine.Operation{ClientId: op.Client, Input: m, Call: int64(m.Sent), Return: int64(m.Answered)})
	}
	return porcupine.Model{
		Init:              func() any { return position{} },
		Step:              func(p, m, _ any) (bool, any) { return step(p.(position), m.(move), taken) },
		DescribeOperation: func(m, _ any) string { return m.(move).String() },
		DescribeState:     func(p any) string { return fmt.Sprintf("%d at v%d", p.(position).Value, p.(position).Version) },
	}, operations
}

func (m move) String() string {
	if m.isEnd {
		return "end"
	}
	return m.Op.String()
}

// step reports whether a move can be made, and the position after it. Taken has the versions of the writes that are done.
func step(p position, m move, taken map[int32]bool) (bool, position) {
	next := p
	next.State = State{m.Value, p.Version + 1}
	switch {
	case m.isEnd || p.ended:
		p.ended = true
		return true, p
	case m.Kind == Read:
		return m.State == p.State, p
	case m.Kind == Swap && m.Expected != p.Version:
		return m.Outcome == Refused, p
	case m.Outcome != Unknown:
		return m.Outcome == Done && m.State == next.State, next
	case m.Kind == Swap:
		return !taken[next.Version], next
	}
	next.unknownWrites++
	return !taken[next.Version] && m.rank == p.unknownWrites, next
}
