package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"zklab/experiments/internal/host"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/testbed"
	"zklab/experiments/internal/timeline"
	"zklab/internal/loadshare"
	"zklab/results"
)

func (o Options) isTestbed(kind results.Testbed) bool {
	return strings.EqualFold(o.Testbed, string(kind))
}

func (o Options) checkTestbed() error {
	switch {
	case o.Testbed != "" && !o.isTestbed(results.Local) && !o.isTestbed(results.Namespaces):
		return fmt.Errorf("--testbed: %q is not a choice; write local or netns, or name hosts with --inventory",
			o.Testbed)
	case o.Testbed != "" && o.Inventory != "":
		return errors.New("--testbed is for this machine, and --inventory for others; remove one of the two")
	case o.isTestbed(results.Namespaces) && o.Connect != nil:
		return errors.New("--testbed netns has no link to the ensemble at --connect; remove one of the two")
	}
	return nil
}

func (o Options) testbedKind(hasHardware bool) results.Testbed {
	switch {
	case o.Inventory != "":
		return results.Inventory
	case hasHardware || o.isTestbed(results.Namespaces):
		return results.Namespaces
	}
	return results.Local
}

// chooseTestbeds gives a plan and its parts their hosts, and makes sure that each variant fits on them.
func (p *Plan) chooseTestbeds(ctx context.Context) (err error) {
	testbeds := map[results.Testbed]*testbed.Testbed{}
	for _, part := range p.Experiments() {
		if testbeds[part.kind] == nil {
			testbeds[part.kind], err = p.newTestbed(ctx, part.kind)
		}
		if err != nil {
			return err
		}
		part.Testbed = testbeds[part.kind]
		for _, v := range part.Runnable {
			if _, err := part.place(v); err != nil {
				return fmt.Errorf("%s: %w", part.Name(), part.Experiment.Blame(v, err))
			}
		}
	}
	p.Testbed = p.Experiments()[0].Testbed
	if p.kind == results.Inventory {
		return nil
	}
	for _, program := range p.Needs().Programs {
		if _, err := program.Inspect(); err != nil {
			return err
		}
	}
	return nil
}

// Testbeds returns those of all parts, each once.
func (p *Plan) Testbeds() (testbeds []*testbed.Testbed) {
	for _, part := range p.Experiments() {
		if !slices.Contains(testbeds, part.Testbed) {
			testbeds = append(testbeds, part.Testbed)
		}
	}
	return testbeds
}

func (p *Plan) newTestbed(ctx context.Context, kind results.Testbed) (*testbed.Testbed, error) {
	o := p.Options
	switch {
	case kind == results.Inventory:
		return testbed.Inventory(ctx, o.Inventory, o.Build, o.Connect == nil)
	case o.Connect != nil:
		return testbed.Local(o.Zklab, o.Build, ""), nil
	}
	disk, err := host.FindDisk()
	if err != nil {
		return nil, err
	}
	if kind == results.Local {
		return testbed.Local(o.Zklab, o.Build, disk.Dir), nil
	}
	servers, clients := 0, 1
	for _, part := range p.Experiments() {
		for _, v := range part.Runnable {
			if part.kind == kind {
				servers = max(servers, len(v.IDs()))
				clients = max(clients, clientSites(v))
			}
		}
	}
	return testbed.Namespaces(o.Zklab, o.Build, disk.Dir, servers, clients)
}

func clientSites(v *spec.Variant) int {
	if v.Hardware == nil {
		return 1
	}
	return len(v.Hardware.ClientSites())
}

// shares returns how many client hosts send a variant's load.
func (p *Plan) shares(v *spec.Variant) int {
	if p.Testbed.Kind == results.Namespaces {
		return len(loadshare.Split(v.Load, clientSites(v)))
	}
	return len(loadshare.Split(v.Load, p.Testbed.ClientHosts()))
}

func (p *Plan) place(v *spec.Variant) (testbed.Placement, error) {
	if p.Options.Connect != nil {
		return p.Testbed.Place(0, p.shares(v))
	}
	return p.Testbed.Place(len(v.IDs()), p.shares(v))
}

// Placement returns the hosts of a variant's trials.
func (p *Plan) Placement(v *spec.Variant) testbed.Placement {
	placement, _ := p.place(v) // New has seen that it fits.
	return placement
}

// Hosts returns those that any of the variants use.
func (p *Plan) Hosts() []*testbed.Host {
	var used testbed.Placement
	for _, v := range p.Runnable {
		used.Servers = append(used.Servers, p.Placement(v).All()...)
	}
	return used.All()
}

// LinkMbit returns the rate of a host's link in a variant, or 0 if that is unknown or has no limit.
func (p *Plan) LinkMbit(v *spec.Variant, h *testbed.Host) float64 {
	switch {
	case p.Testbed.Kind != results.Namespaces:
		return h.Facts.LinkMbit
	case slices.Contains(p.Placement(v).Servers, h):
		return v.LinkMbit
	}
	return 0
}

// Needs returns the most that any trial asks of a host.
func (p *Plan) Needs() (needs testbed.Needs) {
	for _, part := range p.Experiments() {
		for _, v := range part.Runnable {
			needs.Sessions = max(needs.Sessions, v.Load.Clients+v.Load.Watchers)
			needs.SessionsOfHost = max(needs.SessionsOfHost, v.Load.Clients/part.shares(v)+v.Load.Watchers)
			if v.Timeline.Has(func(n timeline.Needs) bool { return n.Firewall }) {
				needs.Partitions = true
			}
			program := part.Program(v)
			listed := slices.ContainsFunc(needs.Programs, func(other target.Program) bool {
				return other.Target == program.Target
			})
			if p.Options.Connect == nil && !listed {
				needs.Programs = append(needs.Programs, program)
			}
		}
	}
	return needs
}
