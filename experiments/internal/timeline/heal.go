package timeline

import (
	"context"
	"errors"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/syntax"
)

// The event that ends whatever is wrong with a server's network or disk.
const heal Action = "heal"

// healable is a fault that heal ends. It is healed before the self-checks too.
type healable interface {
	ensemble.Fault
	// heal is called once the server's state, and those of all that are healed with it, no longer have the fault.
	heal(*ensemble.Ensemble, *ensemble.Server) error
}

func init() {
	define(definition{
		action: heal,
		read:   readHeal,
		undo:   func(_ context.Context, e *ensemble.Ensemble) error { return healServers(e, e.Servers) },
	})
}

func readHeal(e *Event, value *syntax.Node, _ map[string]*syntax.Node) error {
	after := func(s ensemble.State) (ensemble.State, error) {
		if !ensemble.Has[healable](s) {
			return s, errors.New("it is not cut off by then, and its link and disk are sound; partition it first")
		}
		return ensemble.Without[healable](s), nil
	}
	e.Needs.Process = true
	e.prepare = func(_ context.Context, p *Player, h hits) (effect, error) {
		return effect{do: func() (Outcome, error) { return Outcome{}, healServers(p.ensemble, h.servers()) }}, nil
	}
	return e.readServers(value, &verb{
		name: heal, after: after, interrupts: true, notServing: true, all: ensemble.Has[healable],
		none: errors.New("no server is cut off by then, or has a bad link or disk; partition one first"),
	})
}

func healServers(e *ensemble.Ensemble, servers ensemble.Servers) error {
	faults := make([][]healable, len(servers))
	for i, s := range servers {
		faults[i] = ensemble.All[healable](s.State)
		s.State = ensemble.Without[healable](s.State)
	}
	for i, s := range servers {
		for _, fault := range faults[i] {
			if err := fault.heal(e, s); err != nil {
				return err
			}
		}
	}
	return nil
}
