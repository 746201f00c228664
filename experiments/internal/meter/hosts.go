package meter

import (
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/emulate/network"
	"zklab/internal/membership"
	"zklab/internal/metric"
	"zklab/internal/results/trialfolder"
	"zklab/results"
)

const (
	// periodShortest is the shortest time between samples over which the kernel's ticks give a fair share.
	periodShortest = 500 * time.Millisecond
	mebibyte       = 1 << 20
)

// Host is one to be sampled. Its name is empty in a local run.
type Host struct {
	results.Host
	// UsesRealDisk and Loads say what it does in this trial, and RateMbit is its link's limit in it, or 0.
	UsesRealDisk, Loads bool
	RateMbit            float64
	// Clock is the latest estimate of its clock.
	Clock  func() agent.Clock
	Sample func() (agent.Sample, error)
}

// Hosts samples what the hosts and their servers use.
type Hosts struct {
	hosts []*Host
	// leader is the server that led at the start.
	leader   membership.ID
	interval time.Duration
	writer   *trialfolder.Writer
	// Links, unless nil, reads the counters of the emulated network.
	Links func() (network.Counters, error)

	// window is what each host has used since the window began.
	window    []usage
	diskPeaks map[membership.ID]int64
	// linksFrom and linksTo are those at the start of the window, and at the last sample.
	linksFrom, linksTo network.Counters
}

// NewHosts returns the meter of a trial whose load has intervals of this length.
func NewHosts(hosts []*Host, leader membership.ID, interval time.Duration, writer *trialfolder.Writer) *Hosts {
	return &Hosts{
		hosts: hosts, leader: leader, interval: interval, writer: writer, diskPeaks: map[membership.ID]int64{},
	}
}

// Run samples the hosts from zero until ctx ends.
func (m *Hosts) Run(ctx context.Context, zero time.Time) error {
	return every(ctx, zero, max(m.interval, periodShortest), func() error {
		samples, err := m.sampleAll()
		if err != nil {
			return err
		}
		if m.window == nil {
			m.linksFrom = m.linksTo
			for i, h := range m.hosts {
				m.window = append(m.window, usage{h, samples[i], samples[i]})
			}
			return nil
		}
		period := make([]usage, len(m.hosts))
		for i, h := range m.hosts {
			period[i] = usage{h, m.window[i].to, samples[i]}
			m.window[i].to = samples[i]
		}
		return m.record(period, zero)
	})
}

func (m *Hosts) sampleAll() ([]agent.Sample, error) {
	samples := make([]agent.Sample, len(m.hosts))
	var sampling errgroup.Group
	for i, h := range m.hosts {
		sampling.Go(func() (err error) {
			samples[i], err = h.Sample()
			return err
		})
	}
	if m.Links != nil {
		sampling.Go(func() (err error) {
			m.linksTo, err = m.Links()
			return err
		})
	}
	return samples, sampling.Wait()
}

func (m *Hosts) record(period []usage, zero time.Time) error {
	var servers []results.Usage
	var hosts []results.HostUsage
	for _, u := range period {
		at := time.Duration(u.to.At - u.host.Clock().At(zero)).Seconds()
		for _, id := range slices.Sorted(maps.Keys(u.to.Servers)) {
			held := u.to.Servers[id]
			m.diskPeaks[id] = max(m.diskPeaks[id], held.DiskBytes)
			servers = append(servers, results.Usage{
				At: at, Server: float64(id), Cores: u.cores(u.serverCPU(id)),
				MemoryMiB: float64(held.ResidentBytes) / mebibyte, DiskMiB: float64(held.DiskBytes) / mebibyte,
			})
		}
		if u.host.Name != "" {
			hosts = append(hosts, u.row(at, len(u.onSameMachine(period)) > 1))
		}
	}
	if period[0].seconds() < periodShortest.Seconds()/2 {
		return nil
	}
	if len(servers) > 0 {
		if err := m.writer.AddUsage(servers); err != nil {
			return err
		}
	}
	if len(hosts) == 0 {
		return nil
	}
	return m.writer.AddHostUsage(hosts)
}

// Summarize adds what the servers used, which resources were the limit, and how well the clocks agreed.
func (m *Hosts) Summarize(t *results.Trial) {
	for _, u := range m.window {
		for id, held := range u.to.Servers {
			setPeak(t, results.PeakMemory, id, float64(held.PeakBytes)/mebibyte)
			setPeak(t, results.PeakDisk, id, float64(m.diskPeaks[id])/mebibyte)
			t.Metrics[results.CPUTime.OfServer(int64(id))] = u.serverCPU(id).Seconds()
			t.Metrics[results.CPUTime] += u.serverCPU(id).Seconds()
		}
	}
	m.summarizeUse(t)
	m.noteLimits(t)
	m.noteMemoryDisk(t)
	m.summarizeClocks(t)
}

func setPeak(t *results.Trial, metric results.Metric, id membership.ID, value float64) {
	t.Metrics[metric.OfServer(int64(id))] = value
	t.Metrics[metric] = max(t.Metrics[metric], value)
}

func (m *Hosts) summarizeClocks(t *results.Trial) {
	for _, h := range m.hosts {
		if h.Name == "" {
			continue
		}
		clock := results.Clock{
			Host:              h.Name,
			OffsetMs:          metric.Milliseconds(h.Clock().Wall),
			MonotonicOffsetMs: metric.Milliseconds(h.Clock().Monotonic),
			ErrorMs:           metric.Milliseconds(h.Clock().Error),
		}
		t.Clocks = append(t.Clocks, clock)
		t.Metrics[results.ClockError] = max(t.Metrics[results.ClockError], clock.ErrorMs)
	}
	if skew := t.Metrics[results.ClockError]; skew > metric.Milliseconds(m.interval)/10 {
		note(t, "clocks", "The hosts' samples and the events may be up to %s ms out of line, "+
			"which is over a tenth of an interval.", metric.Number(skew))
	}
}

// usage is what one host used between two samples.
type usage struct {
	host     *Host
	from, to agent.Sample
}

func (u usage) seconds() float64 { return time.Duration(u.to.At - u.from.At).Seconds() }

// cores turns processor time into the mean number of processors in use.
func (u usage) cores(used time.Duration) float64 { return used.Seconds() / u.seconds() }

func (u usage) agentCores() float64 { return u.cores(u.to.Own - u.from.Own) }
func (u usage) allCores() float64   { return u.cores(u.to.Busy - u.from.Busy) }

func (u usage) serverCPU(id membership.ID) time.Duration {
	return u.to.Servers[id].CPU - u.from.Servers[id].CPU
}

func (u usage) serverCores() (cores float64) {
	for id := range u.to.Servers {
		cores += u.cores(u.serverCPU(id))
	}
	return cores
}

// mbit returns NaN for loopback, which is not counted.
func (u usage) mbit() (sent, received float64) {
	if u.to.SentBytes == 0 {
		return math.NaN(), math.NaN()
	}
	rate := func(from, to uint64) float64 { return 8 * (float64(to) - float64(from)) / 1e6 / u.seconds() }
	return rate(u.from.SentBytes, u.to.SentBytes), rate(u.from.ReceivedBytes, u.to.ReceivedBytes)
}

// emulatedDisks returns what those of the host's servers did.
func (u usage) emulatedDisks() (disks []disk.Counters) {
	for id, now := range u.to.Servers {
		if before := u.from.Servers[id].Disk; before != nil && now.Disk != nil {
			disks = append(disks, now.Disk.Since(*before))
		}
	}
	return disks
}

// diskPercent is the share of the time that the busiest device had work, or NaN if the system does not say.
func (u usage) diskPercent() float64 {
	var busy []time.Duration
	for _, counters := range u.emulatedDisks() {
		busy = append(busy, counters.Log.Busy, counters.Data.Busy)
	}
	if len(busy) == 0 {
		for device, total := range u.to.Disks {
			busy = append(busy, total-u.from.Disks[device])
		}
	}
	if len(busy) == 0 {
		return math.NaN()
	}
	return min(100, 100*u.cores(slices.Max(busy)))
}

func (u usage) onSameMachine(all []usage) []usage {
	return slices.DeleteFunc(slices.Clone(all), func(other usage) bool { return other.host.Machine != u.host.Machine })
}

// row gives a host that shares its machine only the processor time of its own processes.
func (u usage) row(at float64, shared bool) results.HostUsage {
	cores := u.allCores()
	if shared {
		cores = u.agentCores() + u.serverCores()
	}
	row := results.HostUsage{
		Host: u.host.Name, Role: u.host.Role, At: at,
		CPUPercent: 100 * cores / float64(u.to.Processors), DiskPercent: u.diskPercent(),
	}
	row.SentMbit, row.ReceivedMbit = u.mbit()
	return row
}
