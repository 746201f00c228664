package experiments

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/testbed"
	"zklab/internal/membership"
	"zklab/results"
)

const (
	// meterShortest is the shortest time between samples over which the kernel's ticks give a fair share.
	meterShortest = 500 * time.Millisecond
	mebibyte      = 1 << 20
)

// every calls sample at the start of the window, after each period, and once more when ctx ends.
func every(ctx context.Context, zero time.Time, period time.Duration, sample func() error) error {
	if sleepUntil(ctx, zero) != nil {
		return nil //nolint:nilerr // Whatever ended ctx says why.
	}
	for {
		ended := ctx.Err() != nil
		if err := sample(); err != nil || ended {
			return err
		}
		_ = sleepUntil(ctx, zero.Add(time.Since(zero).Truncate(period)+period))
	}
}

// spent is what one host used between two samples.
type spent struct {
	host     *testbed.Host
	from, to agent.Sample
}

func (s spent) seconds() float64 { return time.Duration(s.to.At - s.from.At).Seconds() }

// cores turns processor time into the mean number of processors in use.
func (s spent) cores(used time.Duration) float64 { return used.Seconds() / s.seconds() }

func (s spent) agentCores() float64 { return s.cores(s.to.Own - s.from.Own) }
func (s spent) allCores() float64   { return s.cores(s.to.Busy - s.from.Busy) }

func (s spent) serverCPU(id membership.ID) time.Duration {
	return s.to.Servers[id].CPU - s.from.Servers[id].CPU
}

func (s spent) serverCores() (cores float64) {
	for id := range s.to.Servers {
		cores += s.cores(s.serverCPU(id))
	}
	return cores
}

// mbit returns NaN for loopback, which is not counted.
func (s spent) mbit() (sent, received float64) {
	if s.to.SentBytes == 0 {
		return math.NaN(), math.NaN()
	}
	rate := func(from, to uint64) float64 { return 8 * (float64(to) - float64(from)) / 1e6 / s.seconds() }
	return rate(s.from.SentBytes, s.to.SentBytes), rate(s.from.ReceivedBytes, s.to.ReceivedBytes)
}

// diskPercent is the share of the time that the busiest device had work, or NaN if the system does not say.
func (s spent) diskPercent() float64 {
	if len(s.to.Disks) == 0 {
		return math.NaN()
	}
	var longest time.Duration
	for device, busy := range s.to.Disks {
		longest = max(longest, busy-s.from.Disks[device])
	}
	return min(100, 100*s.cores(longest))
}

// usage is what the window cost each host, and each server's disk at most.
type usage struct {
	hosts     []spent
	diskPeaks map[membership.ID]int64
}

// meter samples the hosts, so that t.usage is up to date whenever it returns.
func (t *trial) meter(ctx context.Context, zero time.Time) error {
	t.usage.diskPeaks = map[membership.ID]int64{}
	return every(ctx, zero, max(t.variant.Load.Interval, meterShortest), func() error {
		steps := make([]spent, len(t.crew.all))
		err := testbed.Each(t.crew.all, func(i int, h *testbed.Host) (err error) {
			steps[i].host = h
			steps[i].to, err = h.Sample()
			return errors.Join(err, t.crew.keepLogs(steps[i].to.Logs))
		})
		if err != nil {
			return err
		}
		if t.usage.hosts == nil {
			for _, s := range steps {
				t.usage.hosts = append(t.usage.hosts, spent{s.host, s.to, s.to})
			}
			return nil
		}
		for i := range steps {
			steps[i].from, t.usage.hosts[i].to = t.usage.hosts[i].to, steps[i].to
		}
		return t.recordUsage(steps, zero)
	})
}

func (t *trial) recordUsage(steps []spent, zero time.Time) error {
	var servers []results.Usage
	var hosts []results.HostUsage
	for _, s := range steps {
		at := time.Duration(s.to.At - t.crew.clockOf(s.host).At(zero)).Seconds()
		for _, id := range slices.Sorted(maps.Keys(s.to.Servers)) {
			used := s.to.Servers[id]
			t.usage.diskPeaks[id] = max(t.usage.diskPeaks[id], used.DiskBytes)
			servers = append(servers, results.Usage{
				At: at, Server: float64(id), Cores: s.cores(s.serverCPU(id)),
				MemoryMiB: float64(used.ResidentBytes) / mebibyte, DiskMiB: float64(used.DiskBytes) / mebibyte,
			})
		}
		row := results.HostUsage{Host: s.host.Name, Role: s.host.Facts.Role, At: at, DiskPercent: s.diskPercent()}
		row.SentMbit, row.ReceivedMbit = s.mbit()
		if row.CPUPercent = 100 * s.allCores() / float64(s.to.Processors); len(onMachineOf(s, steps)) > 1 {
			row.CPUPercent = 100 * (s.agentCores() + s.serverCores()) / float64(s.to.Processors)
		}
		hosts = append(hosts, row)
	}
	var err error
	if steps[0].seconds() < meterShortest.Seconds()/2 {
		return nil
	}
	if len(servers) > 0 {
		err = t.writer.AddUsage(servers)
	}
	if t.plan.kind != results.Local {
		err = errors.Join(err, t.writer.AddHostUsage(hosts))
	}
	return err
}

func onMachineOf(s spent, all []spent) []spent {
	return slices.DeleteFunc(slices.Clone(all), func(other spent) bool { return other.host.Facts.Machine != s.host.Facts.Machine })
}

func (u usage) summarize(m map[results.Metric]float64) {
	for _, s := range u.hosts {
		for id, used := range s.to.Servers {
			for metric, bytes := range map[results.Metric]float64{results.PeakMemory: float64(used.PeakBytes), results.PeakDisk: float64(u.diskPeaks[id])} {
				m[metric.OfServer(int64(id))], m[metric] = bytes/mebibyte, max(m[metric], bytes/mebibyte)
			}
			m[results.CPUTime.OfServer(int64(id))] = s.serverCPU(id).Seconds()
			m[results.CPUTime] += s.serverCPU(id).Seconds()
		}
	}
}
