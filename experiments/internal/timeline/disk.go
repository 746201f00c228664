package timeline

import (
	"context"

	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/syntax"
)

// The events that make a server's emulated disk slow, or stop it. Each replaces what was wrong with the disk before.
const (
	slowDisk Action = "slow-disk"
	hangDisk Action = "hang-disk"
)

const slowDiskAdvice = "sync and disk say how slow a disk gets, as in {at: 5s, slow-disk: leader, sync: 100ms}"

// diskFault has its figures as the file does, before any slowdown.
type diskFault disk.Fault

// Silences is true of a hung disk, since its server can acknowledge nothing.
func (f diskFault) Silences() bool { return f.Hung }

func (diskFault) heal(_ *ensemble.Ensemble, s *ensemble.Server) error {
	return s.Host.SetDiskFault(s.ID, disk.Fault{})
}

func init() {
	define(definition{
		action:    slowDisk,
		modifiers: map[string]string{"sync": slowDiskAdvice, "disk": slowDiskAdvice},
		read:      readSlowDisk,
	})
	define(definition{action: hangDisk, read: func(e *Event, value *syntax.Node, _ map[string]*syntax.Node) error {
		return diskFault{Hung: true}.read(e, value)
	}})
}

func readSlowDisk(e *Event, value *syntax.Node, modifiers map[string]*syntax.Node) error {
	var fault diskFault
	given, err := readModifiers(modifiers, syntax.Readers{
		"sync": syntax.Into(&fault.Sync, hardware.Delay),
		"disk": syntax.Into(&fault.BytesPerSecond, hardware.Bandwidth),
	})
	if err != nil {
		return err
	}
	if fault == (diskFault{}) {
		return e.Errorf(slowDiskAdvice)
	}
	err = fault.read(e, value)
	e.Object += given
	return err
}

func (f diskFault) read(e *Event, value *syntax.Node) error {
	after := func(s ensemble.State) (ensemble.State, error) { return ensemble.Without[diskFault](s).With(f), nil }
	e.Needs = Needs{Process: true, EmulatedDisk: true}
	e.prepare = func(ctx context.Context, p *Player, h hits) (effect, error) {
		slowed := disk.Fault(f)
		slowed.Sync = p.options.Hardware.Stretch(f.Sync)
		slowed.BytesPerSecond /= p.options.Hardware.Factor()
		return eachServer(func(_ context.Context, _ *ensemble.Ensemble, s *ensemble.Server) error {
			return s.Host.SetDiskFault(s.ID, slowed)
		})(ctx, p, h)
	}
	return e.readServers(value, &verb{name: e.Action, after: after, interrupts: f.Hung})
}
