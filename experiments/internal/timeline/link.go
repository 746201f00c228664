package timeline

import (
	"cmp"
	"context"

	"zklab/experiments/internal/emulate/network"
	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/syntax"
)

// The events that make a server's emulated link worse, for its clients and its peers alike. They add up until heal.
// A server whose link hangs is silent, as on a power cut: unlike a paused one, it does not even answer TCP.
const (
	slowLink  Action = "slow-link"
	lossyLink Action = "lossy-link"
	hangLink  Action = "hang-link"
)

const (
	slowLinkAdvice  = "rtt and link say how slow a link gets, as in {at: 5s, slow-link: leader, rtt: 50ms}"
	lossyLinkAdvice = "loss says how lossy a link gets, as in {at: 5s, lossy-link: leader, loss: 5%}"
)

// linkFault has its figures as the file does, before any slowdown.
type linkFault network.Fault

func (f linkFault) Silences() bool { return f.Hung }

func (linkFault) heal(_ *ensemble.Ensemble, s *ensemble.Server) error {
	return s.Host.SetLinkFault(network.Fault{})
}

func init() {
	define(definition{
		action:    slowLink,
		modifiers: map[string]string{"rtt": slowLinkAdvice, "link": slowLinkAdvice},
		read:      readLinkFault(slowLinkAdvice),
	})
	define(definition{
		action:    lossyLink,
		modifiers: map[string]string{"loss": lossyLinkAdvice},
		read:      readLinkFault(lossyLinkAdvice),
	})
	define(definition{action: hangLink, read: func(e *Event, value *syntax.Node, _ map[string]*syntax.Node) error {
		return linkFault{Hung: true}.read(e, value)
	}})
}

// readLinkFault makes the read function of an event whose modifiers say what is wrong. Advice is for one that has none.
func readLinkFault(advice string) func(*Event, *syntax.Node, map[string]*syntax.Node) error {
	return func(e *Event, value *syntax.Node, modifiers map[string]*syntax.Node) error {
		var fault linkFault
		var mbit float64
		given, err := readModifiers(modifiers, syntax.Readers{
			"rtt":  syntax.Into(&fault.Delay, hardware.Delay),
			"link": syntax.Into(&mbit, syntax.Link),
			"loss": syntax.Into(&fault.Loss, syntax.Share),
		})
		if err != nil {
			return err
		}
		// The file gives what is added to a round trip, and a packet meets half of that.
		fault.Delay /= 2
		fault.Rate = network.Rate(mbit) * network.Mbit
		if fault == (linkFault{}) {
			return e.Errorf("%s", advice)
		}
		err = fault.read(e, value)
		e.Object += given
		return err
	}
}

// over returns f on top of an earlier fault.
func (f linkFault) over(earlier linkFault) linkFault {
	return linkFault{
		Delay: cmp.Or(f.Delay, earlier.Delay),
		Rate:  cmp.Or(f.Rate, earlier.Rate),
		Loss:  cmp.Or(f.Loss, earlier.Loss),
		Hung:  f.Hung || earlier.Hung,
	}
}

func (f linkFault) read(e *Event, value *syntax.Node) error {
	after := func(s ensemble.State) (ensemble.State, error) {
		earlier, _ := ensemble.Find[linkFault](s)
		return ensemble.Without[linkFault](s).With(f.over(earlier)), nil
	}
	e.Needs = Needs{Process: true, EmulatedLink: true}
	e.prepare = func(ctx context.Context, p *Player, h hits) (effect, error) {
		return eachServer(func(_ context.Context, _ *ensemble.Ensemble, s *ensemble.Server) error {
			sum, _ := ensemble.Find[linkFault](h.next(s))
			sum.Delay = p.options.Hardware.Stretch(sum.Delay)
			sum.Rate /= network.Rate(p.options.Hardware.Factor())
			return s.Host.SetLinkFault(network.Fault(sum))
		})(ctx, p, h)
	}
	return e.readServers(value, &verb{name: e.Action, after: after, interrupts: f.Hung})
}
