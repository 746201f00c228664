package linear

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
)

// play returns a linearizable history, in which one write in lossOdds loses its reply, or is itself lost.
func play(random *rand.Rand, count, lossOdds int) (ops []Op) {
	var s State
	for i := range count {
		at := time.Duration(10 * (i + 5))
		op := Op{Kind: Kind(random.IntN(3)), Outcome: Done, Expected: s.Version - random.Int32N(2), State: s}
		op.Sent, op.Answered = at-time.Duration(random.IntN(40)), at+time.Duration(random.IntN(40))
		if op.Kind != Read {
			lost := random.IntN(lossOdds) == 0
			if op.State = (State{int64(i + 1), s.Version + 1}); op.Kind == Swap && op.Expected != s.Version {
				op.Outcome = Refused
			} else if !lost || random.IntN(2) == 0 {
				s = op.State
			}
			if lost {
				op.Outcome, op.Version, op.Answered = Unknown, 0, 0
			}
		}
		ops = append(ops, op)
	}
	return ops
}

// isLinearizable searches without any short cut.
func isLinearizable(ops []Op) bool {
	var operations []porcupine.Operation
	for _, op := range ops {
		if op.Outcome == Unknown {
			op.Answered = math.MaxInt64
		}
		operations = append(operations, porcupine.Operation{Input: op, Call: int64(op.Sent), Return: int64(op.Answered)})
	}
	return porcupine.CheckOperations(porcupine.Model{Init: func() any { return State{} }, Step: func(state, input, _ any) (bool, any) {
		s, op := state.(State), input.(Op)
		switch next := (State{op.Value, s.Version + 1}); {
		case op.Kind == Read:
			return op.State == s, s
		case op.Kind == Swap && op.Expected != s.Version:
			return op.Outcome != Done, s
		default:
			return op.Outcome == Unknown || op.Outcome == Done && op.State == next, next
		}
	}}, operations)
}

func seeded(t *testing.T) *rand.Rand {
	seed := rand.Uint64()
	t.Log("seed", seed)
	return rand.New(rand.NewPCG(seed, 0))
}

func TestShortCutsChangeNoVerdict(t *testing.T) {
	random, verdicts := seeded(t), map[bool]int{}
	for range 5000 {
		ops := play(random, 10, 2)
		switch op := &ops[random.IntN(len(ops))]; random.IntN(4) {
		case 0:
			op.Sent, op.Answered = op.Sent+50, op.Answered+50
		case 1:
			op.Version += 1 - 2*random.Int32N(2)
		case 2:
			op.Expected++
		default:
			*op = Op{Kind: Read, Outcome: Done, Sent: op.Sent, Answered: op.Sent + 20, State: State{random.Int64N(10), random.Int32N(4)}}
		}
		want := isLinearizable(ops)
		if verdicts[want]++; porcupine.CheckOperations(prepare(ops)) != want {
			t.Fatalf("linearizable should be %v: %#v", want, ops)
		}
	}
	if min(verdicts[true], verdicts[false]) < 500 {
		t.Errorf("the verdicts were %v", verdicts)
	}
}

func TestHundredsOfUnknownOutcomesAreDecided(t *testing.T) {
	ops := play(seeded(t), 1000, 3)
	if f, err := Check(ops, time.Minute); err != nil || f.Undecided > 0 || f.Picture != nil || f.Unknown < 100 {
		t.Errorf("%d undecided, with %d unknown and a picture of %d bytes: %v", f.Undecided, f.Unknown, len(f.Picture), err)
	}
}
