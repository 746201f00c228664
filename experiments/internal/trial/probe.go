package trial

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/meter"
	"zklab/experiments/internal/testbed"
	"zklab/internal/atomicfile"
	"zklab/results"
)

const (
	// hardwareFile describes the hosts of an inventory, in a run folder.
	hardwareFile = "hardware.yaml"
	// probeCount is how often a probe times its round trip or its sync.
	probeCount = 3
	// pageBytes is what the sync of a probe writes.
	pageBytes = 4096
)

// describesHosts reports whether this trial is the one to write the run's hardware.yaml:
// the first that has as many servers as any.
func (t *trial) describesHosts() bool {
	if t.plan.Testbed.Kind != results.Inventory || t.plan.Options.Connect != nil {
		return false
	}
	for _, v := range t.plan.Runnable {
		if len(v.IDs()) > len(t.variant.IDs()) {
			return false
		}
	}
	_, err := os.Stat(filepath.Join(t.run.Dir, hardwareFile))
	return errors.Is(err, fs.ErrNotExist)
}

// probeDisks times the disk of each host. It comes before the servers start, as they would share the disks with it.
func (t *trial) probeDisks() error {
	hosts := slices.Compact(slices.Clone(t.hosts.Servers))
	timings := make([]disk.Timing, len(hosts))
	probe := disk.Probe{Syncs: probeCount, Bandwidth: t.describesHosts()}
	err := testbed.Each(hosts, func(i int, h *testbed.Host) (err error) {
		timings[i], err = h.ProbeDisk(t.ensemble.Servers[i].ID, probe)
		return err
	})
	if err != nil {
		return err
	}
	for i, timing := range timings {
		p := meter.Probe{From: nameOf(hosts[i]), Times: timing.Syncs}
		if h := t.variant.Hardware; h != nil {
			slow := h.Stretched()
			p.Emulated, p.Asked, p.Jitter = true, slow.Sync, slow.SyncJitter
			if slow.DiskBytesPerSecond > 0 {
				p.Asked += time.Duration(pageBytes / slow.DiskBytesPerSecond * float64(time.Second))
			}
		}
		t.probes.Syncs = append(t.probes.Syncs, p)
		if timing.BytesPerSecond > 0 {
			t.bandwidths = append(t.bandwidths, timing.BytesPerSecond)
		}
	}
	return nil
}

func nameOf(h *testbed.Host) string { return cmp.Or(h.Name, "localhost") }

// path is a host, and a server to time its round trip to.
type path struct {
	from *testbed.Host
	to   *ensemble.Server
	// toHost is nil for a server of a running ensemble.
	toHost *testbed.Host
}

// probe times round trips, once the servers listen, and keeps all that the probes found.
func (t *trial) probe(context.Context) error {
	paths := t.paths()
	probes := make([]meter.Probe, len(paths))
	// A host probes one path after another, so that its probes do not queue behind each other.
	_ = testbed.Each(t.hosts.Hosts, func(_ int, h *testbed.Host) error { // It cannot fail.
		for i, p := range paths {
			if p.from == h {
				probes[i] = t.probePath(p)
			}
		}
		return nil
	})
	t.probes.RoundTrips = slices.DeleteFunc(probes, func(p meter.Probe) bool { return len(p.Times) == 0 })
	if err := t.probes.Write(t.writer.Path(meter.ProbesFile)); err != nil {
		return err
	}
	if !t.describesHosts() {
		return nil
	}
	return atomicfile.Write(filepath.Join(t.run.Dir, hardwareFile), []byte(t.measuredHardware().File()), 0o666)
}

// probePath has no times if the server cannot be reached. Preparing the load explains that, if it matters.
func (t *trial) probePath(p path) meter.Probe {
	probe := meter.Probe{From: nameOf(p.from), To: p.to.Address}
	probe.Times, _ = p.from.RoundTrips(p.to.Address, probeCount)
	if p.toHost != nil {
		probe.To = nameOf(p.toHost)
	}
	if h := t.variant.Hardware; h != nil {
		probe.Emulated = true
		probe.Asked = t.plan.RoundTrip(t.variant, p.from, p.toHost)
		probe.Jitter = h.Stretch(h.Jitter)
	}
	return probe
}

// paths returns those to probe. Real hosts may differ, so among them that is
// from each to every server. Otherwise it is one of each kind between each two sites.
func (t *trial) paths() (paths []path) {
	// A secure port would log a warning for each probe.
	if t.ensemble.Clients.TLS != nil {
		return nil
	}
	type kind struct {
		from, to    hardware.Site
		fromClients bool
	}
	seen := map[kind]bool{}
	for _, from := range t.hosts.Hosts {
		for i, to := range t.ensemble.Servers {
			p := path{from: from, to: to}
			if t.ensemble.Owned() {
				p.toHost = t.hosts.Servers[i]
			}
			if !to.Running() || p.toHost == from && len(t.hosts.Hosts) > 1 {
				continue
			}
			k := kind{t.plan.SiteOf(t.variant, from), t.plan.SiteOf(t.variant, p.toHost),
				slices.Contains(t.hosts.Clients, from)}
			if t.plan.Testbed.Kind == results.Inventory || !t.ensemble.Owned() || !seen[k] {
				paths = append(paths, p)
			}
			seen[k] = true
		}
	}
	return paths
}

func (t *trial) measuredHardware() hardware.Measured {
	m := hardware.Measured{RoundTrips: map[[2]string]time.Duration{}, DiskBytesPerSecond: t.bandwidths}
	for _, h := range t.hosts.Servers {
		m.Servers = append(m.Servers, h.Name)
		m.DedicatedLog = m.DedicatedLog || h.Facts.LogFileSystem != ""
		if h.Facts.LinkMbit > 0 {
			m.LinkMbit = append(m.LinkMbit, h.Facts.LinkMbit)
		}
	}
	for _, h := range t.hosts.Clients {
		m.Clients = append(m.Clients, h.Name)
	}
	for _, p := range t.probes.RoundTrips {
		m.RoundTrips[[2]string{p.From, p.To}] = p.Median()
	}
	for _, p := range t.probes.Syncs {
		m.Syncs = append(m.Syncs, p.Median())
	}
	return m
}
