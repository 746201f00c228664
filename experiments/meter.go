package experiments

import (
	"context"
	"maps"
	"slices"
	"time"

	"zklab/experiments/internal/host"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/supervisor"
	"zklab/internal/membership"
	"zklab/results"
)

const (
	// meterShortest is the shortest time between samples over which the kernel's ticks give a fair share.
	meterShortest = 500 * time.Millisecond
	mebibyte      = 1 << 20
)

// usage is what the window cost the machine and each server.
type usage struct {
	over, machine time.Duration
	servers       map[membership.ID]supervisor.Usage
	diskPeaks     map[membership.ID]int64
}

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

// meter samples the machine and the servers, so that t.usage is up to date whenever it returns.
func (t *trial) meter(ctx context.Context, ps *processes, zero time.Time) error {
	var began, last time.Time
	var busy float64
	var first, before map[membership.ID]supervisor.Usage
	t.usage = usage{servers: map[membership.ID]supervisor.Usage{}, diskPeaks: map[membership.ID]int64{}}
	return every(ctx, zero, max(t.variant.Load.Interval, meterShortest), func() (err error) {
		now, servers := time.Now(), map[membership.ID]supervisor.Usage{}
		if ps != nil {
			if servers, err = ps.supervisor.Usage(); err != nil {
				return err
			}
		}
		defer func() { last, before = now, servers }()
		if began.IsZero() {
			began, busy, first = now, host.BusySeconds(), servers
			return nil
		}
		t.usage.over, t.usage.machine = now.Sub(began), time.Duration((host.BusySeconds()-busy)*float64(time.Second))
		var rows []results.Usage
		for _, id := range slices.Sorted(maps.Keys(servers)) {
			used := servers[id]
			rows = append(rows, results.Usage{
				At: now.Sub(zero).Seconds(), Server: float64(id), Cores: float64(used.CPU-before[id].CPU) / float64(now.Sub(last)),
				MemoryMiB: float64(used.ResidentBytes) / mebibyte, DiskMiB: float64(used.DiskBytes) / mebibyte,
			})
			used.CPU -= first[id].CPU
			t.usage.servers[id], t.usage.diskPeaks[id] = used, max(t.usage.diskPeaks[id], used.DiskBytes)
		}
		if len(rows) == 0 || now.Sub(last) < meterShortest/2 {
			return nil
		}
		return t.writer.AddUsage(rows)
	})
}

func (u usage) summarize(m map[results.Metric]float64) {
	for id, used := range u.servers {
		for metric, bytes := range map[results.Metric]float64{results.PeakMemory: float64(used.PeakBytes), results.PeakDisk: float64(u.diskPeaks[id])} {
			m[metric.OfServer(int64(id))], m[metric] = bytes/mebibyte, max(m[metric], bytes/mebibyte)
		}
		m[results.CPUTime.OfServer(int64(id))] = used.CPU.Seconds()
		m[results.CPUTime] += used.CPU.Seconds()
	}
}

// roll is the addresses of the servers that a census asks, and of those that are members.
type roll struct{ running, members []string }

func (r *roll) add(address string, state spec.State) {
	if state.Running() {
		r.running = append(r.running, address)
	}
	if state.Serving() {
		r.members = append(r.members, address)
	}
}

// countClients takes a census in each interval. Clients still on a removed server count in the mean alone.
func (t *trial) countClients(ctx context.Context, p *player, zero time.Time, first roll) error {
	var moved int
	return every(ctx, zero, t.variant.Load.Interval, func() error {
		asking, cancel := context.WithTimeout(context.WithoutCancel(ctx), askTimeout)
		defer cancel()
		roll, events := t.events.roll(first)
		defer p.censusBegan.Store(time.Now().UnixNano())
		census, err := p.load.Census(asking, roll.running)
		at := time.Since(zero)
		moved += census.Moved
		var total int
		var counts []int
		for server, count := range census.Clients {
			if total += count; slices.Contains(roll.members, server) {
				counts = append(counts, count)
			}
		}
		// A census that an event overtook belongs to neither side of it.
		if _, now := t.events.roll(first); len(counts) == 0 || now != events {
			return err
		}
		return t.writer.AddCensus(results.Census{
			At: at.Seconds(), Fewest: float64(slices.Min(counts)), Mean: float64(total) / float64(len(counts)),
			Most: float64(slices.Max(counts)), Moved: float64(moved),
		})
	})
}
