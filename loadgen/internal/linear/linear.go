// Package linear checks that a history of operations on versioned registers is linearizable.
package linear

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// Kind is what an operation does.
type Kind uint8

// The kinds.
const (
	Read Kind = iota
	Write
	// Swap writes only if the register is at Expected.
	Swap
)

// Outcome is what a client learned of an operation.
type Outcome uint8

// The outcomes.
const (
	// Unknown may have taken effect at any time since it was sent, or never.
	Unknown Outcome = iota
	Done
	// Refused is a Swap that found another version.
	Refused
)

// State is what a register holds. It begins as the zero State.
type State struct {
	Value   int64
	Version int32
}

// Op is one operation of a history.
type Op struct {
	Register       int64
	Client         int
	Kind           Kind
	Outcome        Outcome
	Expected       int32
	Sent, Answered time.Duration
	// State is what was read or written. Its version counts only once the operation is Done.
	State
}

func (op Op) String() string {
	text := [...]string{"read", fmt.Sprintf("write %d", op.Value), fmt.Sprintf("write %d if at v%d", op.Value, op.Expected)}[op.Kind]
	return text + " → " + [...]string{"unknown", fmt.Sprintf("%d at v%d", op.Value, op.Version), "refused"}[op.Outcome]
}

// Finding is the result of a check. A history passed only if there is no Picture and nothing is Undecided.
type Finding struct {
	Registers, Unknown int
	// Undecided counts the registers that there was no time for.
	Undecided int
	// Picture, unless nil, is a web page of the operations on Register, which no order explains.
	Picture  []byte
	Register int64
}

// Check tests the registers one by one, until one fails or the time is up.
func Check(history []Op, patience time.Duration) (Finding, error) {
	byRegister := map[int64][]Op{}
	var f Finding
	for _, op := range history {
		if byRegister[op.Register] = append(byRegister[op.Register], op); op.Outcome == Unknown {
			f.Unknown++
		}
	}
	f.Registers = len(byRegister)
	deadline := time.Now().Add(patience)
	for _, f.Register = range slices.Sorted(maps.Keys(byRegister)) {
		model, operations := prepare(byRegister[f.Register])
		// One hard register leaves time for the rest, which may show a violation. To porcupine, 0 is no limit.
		left, result := time.Until(deadline)/2, porcupine.Unknown
		if left > 0 {
			result = porcupine.CheckOperationsTimeout(model, operations, left)
		}
		switch result {
		case porcupine.Unknown:
			f.Undecided++
		case porcupine.Illegal:
			_, info := porcupine.CheckOperationsVerbose(model, operations, patience)
			var page bytes.Buffer
			err := porcupine.Visualize(model, info, &page)
			f.Picture = page.Bytes()
			return f, err
		}
	}
	return f, nil
}
