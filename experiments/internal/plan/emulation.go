package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/emulate/network"
	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/results"
)

// canEmulate says why this machine cannot emulate hardware, and what to do. Tests replace it.
var canEmulate = func() error {
	if err := testbed.CanEmulate(); err != nil {
		return err
	}
	return disk.Supported()
}

// emulation returns what the flags leave of an experiment's hardware.
func (o Options) emulation() spec.Emulation {
	asksForHardware := slices.ContainsFunc(o.Overrides, spec.SetsHardware)
	switch {
	case o.unable != nil:
		return spec.AsWritten
	case o.Inventory != "" || o.Connect != nil || o.isTestbed(results.Local):
		return spec.Forbidden
	case o.isTestbed(results.Namespaces) && !asksForHardware:
		return spec.AsWritten
	}
	return spec.Preferred
}

// Emulates reports whether any variant of the experiment, or of a suite's parts, has emulated hardware.
func (p *Plan) Emulates() bool {
	return slices.ContainsFunc(p.Experiments(), func(part *Plan) bool {
		return slices.ContainsFunc(part.Runnable, func(v *spec.Variant) bool { return v.Hardware != nil })
	})
}

// readAsAllowed reads an experiment with the hardware that it prefers if this machine can emulate that,
// and otherwise without. One that insists on hardware is then refused.
func readAsAllowed(name string, options Options) (*Plan, error) {
	p, err := read(name, options)
	if err != nil || !p.Emulates() {
		return p, err
	}
	options.unable = canEmulate()
	if options.unable == nil {
		return p, nil
	}
	p, err = read(name, options)
	if err == nil && !p.Emulates() {
		return p, nil
	}
	return nil, errors.Join(err, fmt.Errorf("%s needs emulated hardware, and this machine does not allow that: %w\n"+
		"Or run it on real hosts with --inventory, or with --testbed local on this machine as it is",
		name, options.unable))
}

// Unemulated returns a warning if the experiment has hardware that this run does not emulate.
func (p *Plan) Unemulated() string {
	switch {
	case p.Options.unable != nil && p.Experiment.PrefersHardware:
		why := strings.Join(strings.Fields(p.Options.unable.Error()), " ")
		return "Hardware is NOT emulated, so the servers share one disk and have no distance between them. " +
			"This machine does not allow it: " + why + "."
	case p.Experiment.HardwareDropped:
		return "The experiment's key hardware is left out, since --testbed local, " +
			"--inventory and --connect emulate nothing."
	}
	return ""
}

// SiteOf returns the site of a host in a variant, which is empty if that has no sites.
func (p *Plan) SiteOf(v *spec.Variant, h *testbed.Host) hardware.Site {
	if v.Hardware == nil {
		return ""
	}
	placement := p.Placement(v)
	if i := slices.Index(placement.Servers, h); i >= 0 {
		return v.Hardware.ServerSite(i)
	}
	// A host that the variant does not use may be anywhere.
	return v.Hardware.ClientSites()[max(slices.Index(placement.Clients, h), 0)]
}

// RoundTrip returns the one that a variant emulates between two hosts, or 0.
func (p *Plan) RoundTrip(v *spec.Variant, from, to *testbed.Host) time.Duration {
	if v.Hardware == nil || from == to {
		return 0
	}
	return v.Hardware.Stretch(v.Hardware.RoundTrip(p.SiteOf(v, from), p.SiteOf(v, to)))
}

// Network returns the links between all the hosts of a testbed of namespaces, in a variant.
func (p *Plan) Network(v *spec.Variant, seed uint64) network.Network {
	n := network.Network{Seed: seed}
	hosts := p.Testbed.Hosts()
	for _, h := range hosts {
		n.Rates = append(n.Rates, network.Rate(p.LinkMbit(v, h))*network.Mbit)
	}
	if v.Hardware == nil {
		return n
	}
	slow := v.Hardware.Stretched()
	n.Jitter = slow.Jitter / 2
	sites := make([]hardware.Site, len(hosts))
	for i, h := range hosts {
		sites[i] = p.SiteOf(v, h)
	}
	for i, from := range sites {
		delays := make([]time.Duration, len(hosts))
		for j, to := range sites {
			delays[j] = slow.RoundTrip(from, to) / 2
		}
		delays[i] = 0
		n.Delays = append(n.Delays, delays)
	}
	return n
}

// Disk returns the model of each server's disk in a variant, or nil if they have the real one.
func Disk(v *spec.Variant, seed uint64) *disk.Model {
	if v.Hardware == nil {
		return nil
	}
	slow := v.Hardware.Stretched()
	return &disk.Model{
		Sync: slow.Sync, Jitter: slow.SyncJitter, BytesPerSecond: slow.DiskBytesPerSecond,
		DedicatedLog: slow.DedicatedLog, Seed: seed,
	}
}
