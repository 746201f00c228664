package experiments

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/host"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/results"
)

// linkDefault is slow enough for links to be the limit on a laptop, as gigabit was on the papers' machines.
const linkDefault = "50Mbit"

func (o Options) testbedKind() (results.Testbed, error) {
	kind := results.Testbed(strings.ToLower(o.Testbed))
	switch {
	case kind != "" && kind != results.Local && kind != results.Namespaces:
		return "", fmt.Errorf("--testbed: %q is not a choice; write local or netns, or name hosts with --inventory", o.Testbed)
	case kind != "" && o.Inventory != "":
		return "", errors.New("--testbed is for this machine, and --inventory for others; remove one of the two")
	case kind == results.Namespaces && o.Connect != nil:
		return "", errors.New("--testbed netns has no link to the ensemble at --connect; remove one of the two")
	case o.Inventory != "":
		return results.Inventory, nil
	case kind == "":
		return results.Local, nil
	}
	return kind, nil
}

// experiments returns the parts of a suite, or else p itself.
func (p *Plan) experiments() []*Plan {
	if len(p.parts) > 0 {
		return p.parts
	}
	return []*Plan{p}
}

// serverCount counts the servers that zklab starts for a variant.
func (p *Plan) serverCount(v *spec.Variant) int {
	if p.options.Connect != nil {
		return 0
	}
	return len(v.IDs())
}

func (p *Plan) place(v *spec.Variant) (testbed.Placement, error) {
	return p.testbed.Place(p.serverCount(v), len(v.Load.Split(p.testbed.ClientHosts())))
}

// chooseTestbed gives a plan and its parts their hosts, and contacts none.
func (p *Plan) chooseTestbed(ctx context.Context) (err error) {
	o, servers := p.options, 0
	for _, part := range p.experiments() {
		for _, v := range part.runnable {
			servers = max(servers, part.serverCount(v))
		}
	}
	var disk host.Disk
	if p.kind != results.Inventory && o.Connect == nil {
		if disk, err = host.FindDisk(); err != nil {
			return err
		}
	}
	switch p.kind {
	case results.Inventory:
		p.testbed, err = testbed.Inventory(ctx, o.Inventory, o.Build, o.Connect == nil)
	case results.Namespaces:
		p.testbed, err = testbed.Namespaces(o.Zklab, o.Build, disk.Dir, servers)
	default:
		p.testbed = testbed.Local(o.Zklab, o.Build, disk.Dir)
	}
	if err != nil {
		return err
	}
	for _, part := range p.experiments() {
		part.testbed = p.testbed
		for _, v := range part.runnable {
			if _, err := part.place(v); err != nil {
				return fmt.Errorf("%s: %w", part.Name(), part.experiment.Blame(v, err))
			}
		}
	}
	if needs := p.needs(); needs.Apache && p.kind != results.Inventory {
		return agent.CheckApache(needs.ApacheHome)
	}
	return nil
}

func (p *Plan) needs() (needs testbed.Needs) {
	needs.ApacheHome = p.options.ApacheHome
	for _, part := range p.experiments() {
		for _, v := range part.runnable {
			shares := len(v.Load.Split(p.testbed.ClientHosts()))
			needs.Sessions = max(needs.Sessions, v.Load.Clients+v.Load.Watchers)
			needs.SessionsOfHost = max(needs.SessionsOfHost, v.Load.Clients/shares+v.Load.Watchers)
			needs.Apache = needs.Apache || v.Target == spec.Apache && p.options.Connect == nil
			needs.Partitions = needs.Partitions || slices.ContainsFunc(v.Timeline, func(e spec.Event) bool { return e.Action == spec.Partition })
		}
	}
	return needs
}

// Open starts an agent on every host, and names each that is not fit for the run. Call Close even if it fails.
func (p *Plan) Open(ctx context.Context) error {
	if err := p.testbed.Open(ctx, p.testbed.Hosts(), p.needs()); err != nil {
		return unreachable{err}
	}
	for _, part := range p.experiments() {
		if err := part.checkRunningEnsemble(ctx); err != nil {
			return err
		}
	}
	return nil
}

// reopen gives the hosts of an experiment a new agent if an earlier one lost theirs.
func (p *Plan) reopen(ctx context.Context) error {
	var used testbed.Placement
	for _, v := range p.runnable {
		placement, _ := p.place(v) // Prepare has placed it.
		used.Servers = append(used.Servers, placement.All()...)
	}
	return p.testbed.Open(ctx, used.All(), p.needs())
}

// Close returns once the agents have gone, and all that they started.
func (p *Plan) Close() error { return p.testbed.Close() }

func (p *Plan) hostFacts() (facts []results.Host) {
	for _, h := range p.testbed.Hosts() {
		// A namespace sees this machine's links, and its own rate is part of each variant's set-up.
		if facts = append(facts, h.Facts); p.kind == results.Namespaces {
			facts[len(facts)-1].LinkMbit = 0
		}
	}
	return facts
}

// whereabouts says where a variant's servers and clients are.
func (p *Plan) whereabouts(v *spec.Variant) (servers, clients string) {
	switch placement, _ := p.place(v); p.kind {
	case results.Namespaces:
		return fmt.Sprintf("in network namespaces, with links of %s Mbit/s", results.Number(v.LinkMbit)), ""
	case results.Inventory:
		ids := v.IDs()
		var serving, loading []string
		for i, h := range placement.Servers {
			serving = append(serving, fmt.Sprintf("%s (%d)", h.Name, ids[i]))
		}
		for _, h := range placement.Clients {
			loading = append(loading, h.Name)
		}
		return "on " + strings.Join(serving, ", "), strings.Join(loading, ", ")
	}
	return "on loopback", ""
}
