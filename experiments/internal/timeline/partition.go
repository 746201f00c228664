package timeline

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/syntax"
)

// The event that cuts servers off from the others, and leaves them their clients.
const partition Action = "partition"

// direction is which of a partitioned server's packets are dropped. Empty means both.
type direction string

const (
	incoming direction = "incoming"
	outgoing direction = "outgoing"
)

// side is the fault of the servers that one event has cut off together. They share one *side.
// The rest of the ensemble has nil.
type side struct{ only direction }

func (*side) Silences() bool { return true }

func (*side) heal(e *ensemble.Ensemble, _ *ensemble.Server) error { return setFirewalls(e, hits{}) }

// reaches reports whether packets get from one side to another.
func (from *side) reaches(to *side) bool {
	sends := from == nil || from.only == incoming
	hears := to == nil || to.only == outgoing
	return from == to || sends && hears
}

func init() {
	define(definition{
		action: partition,
		modifiers: map[string]string{
			"only": "only is for a one-way partition, as in {at: 5s, partition: leader, only: outgoing}",
		},
		read: readPartition,
	})
}

func readPartition(e *Event, value *syntax.Node, modifiers map[string]*syntax.Node) error {
	own := &side{}
	if only := modifiers["only"]; only != nil {
		if err := syntax.Read(only, &own.only, syntax.OneOf(incoming, outgoing)); err != nil {
			return err
		}
	}
	after := func(s ensemble.State) (ensemble.State, error) {
		if ensemble.Has[*side](s) {
			return s, errors.New("it is cut off by then; heal it first")
		}
		return s.With(own), nil
	}
	e.Needs = Needs{Process: true, Firewall: true}
	e.prepare = prepareSides
	err := e.readServers(value, &verb{name: partition, after: after, interrupts: true})
	if own.only != "" {
		e.Object += ", only " + string(own.only)
	}
	return err
}

func prepareSides(_ context.Context, p *Player, h hits) (effect, error) {
	return effect{do: func() (Outcome, error) { return Outcome{}, setFirewalls(p.ensemble, h) }}, nil
}

// setFirewalls has every host drop what its server must not hear once an event has happened.
func setFirewalls(e *ensemble.Ensemble, h hits) error {
	sideOf := func(s *ensemble.Server) *side {
		found, _ := ensemble.Find[*side](h.next(s))
		return found
	}
	var hosts errgroup.Group
	for _, s := range e.Servers {
		cut := agent.Cut{Own: s.Member}
		for _, other := range e.Servers {
			if !sideOf(other).reaches(sideOf(s)) {
				cut.From = append(cut.From, other.Member)
			}
		}
		hosts.Go(func() error { return s.Host.Blame(s.Host.Cut(cut)) })
	}
	return hosts.Wait()
}
