package timeline

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"zklab/experiments/internal/syntax"
	"zklab/loadgen"
)

// The event that changes the rate or the mix of the load.
const changeLoad Action = "load"

func init() { define(definition{action: changeLoad, read: readLoadChange}) }

func readLoadChange(e *Event, value *syntax.Node, _ map[string]*syntax.Node) error {
	const example = "load: {rate: 5000, writes: 50%}"
	var change loadgen.Change
	err := value.Fields("a change of load", example, syntax.Readers{
		"rate":   func(n *syntax.Node) error { return readRate(n, &change.Rate) },
		"writes": syntax.Into(&change.Mix, syntax.Writes),
		"reads":  syntax.Into(&change.Mix, syntax.Reads),
		"mix":    func(n *syntax.Node) error { return syntax.ReadMix(n, &change.Mix) },
	})
	if err != nil {
		return err
	}
	if len(value.Children) == 0 {
		return value.Errorf("say what changes, as in %s", example)
	}
	var written []string
	for _, child := range value.Children {
		written = append(written, child.Key+" "+cmp.Or(child.Text, change.Mix.String()))
	}
	e.LoadChange = change
	e.Object = strings.Join(written, ", ")
	e.check = func(load loadgen.Config) error {
		if err := load.ValidateChange(change); err != nil {
			return fmt.Errorf("%s %s: %w", changeLoad, strings.Join(written, ", "), err)
		}
		return nil
	}
	// The generator is told ahead, so that all its hosts change at the same moment.
	e.prepare = func(_ context.Context, p *Player, h hits) (effect, error) {
		when, err := p.load.ChangeAt(h.due, change)
		at := when.Sub(p.zero)
		return effect{arranged: &at}, err
	}
	return nil
}

func readRate(n *syntax.Node, rate *float64) error {
	if err := syntax.Read(n, rate, syntax.Rate); err != nil {
		return err
	}
	if *rate == 0 {
		return n.Errorf("an open loop cannot change to a closed one; write a rate over 0")
	}
	return nil
}
