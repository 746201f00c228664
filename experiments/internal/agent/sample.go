package agent

import (
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/shirou/gopsutil/v4/process"

	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/host"
	"zklab/internal/membership"
)

// Usage is what a server has used, over all its restarts.
type Usage struct {
	CPU       time.Duration
	PeakBytes uint64
	// ResidentBytes and DiskBytes are what it holds now.
	ResidentBytes uint64
	DiskBytes     int64
	// Disk is nil for a real disk.
	Disk *disk.Counters
}

// Sample is a host's counters, and those of its servers.
type Sample struct {
	At Instant
	host.Counters
	Servers map[membership.ID]Usage
	Logs    Logs
}

// Sample reads the host's counters, and takes what its servers have printed. It fails once an emulated disk has.
func (c *Client) Sample() (Sample, error) { return call[Sample](c, "Sample", true) }

// Sample is the agent's side of Client.Sample.
func (s *service) Sample(_ none, sample *Sample) error {
	return s.during(func(t *trial) error {
		if err := t.servers.diskFailures(); err != nil {
			return err
		}
		*sample = Sample{At: monotonic(), Counters: host.Count(t.servers.site.link), Servers: t.servers.usage()}
		sample.Logs = t.servers.readLogs(logStepBytesMax)
		return nil
	})
}

func (s *servers) usage() map[membership.ID]Usage {
	usage, dirs := map[membership.ID]Usage{}, map[membership.ID][]string{}
	s.mu.Lock()
	for id, server := range s.all {
		used := server.measure()
		if server.disk != nil {
			used.Disk = new(server.disk.Counters())
		}
		usage[id], dirs[id] = used, slices.Compact([]string{server.outside.Data, server.outside.Log})
	}
	s.mu.Unlock()
	// A slow disk must not hold up a signal that is due.
	for id, used := range usage {
		for _, dir := range dirs[id] {
			used.DiskBytes += diskBytes(dir)
		}
		usage[id] = used
	}
	return usage
}

func (s *server) measure() Usage {
	if s.running == nil {
		return s.usage
	}
	p := &process.Process{Pid: int32(s.running.Pid)}
	s.usage.PeakBytes = max(s.usage.PeakBytes, peakBytes(p))
	used := s.usage
	if times, err := p.Times(); err == nil {
		used.CPU += time.Duration((times.User + times.System) * float64(time.Second))
	}
	if memory, err := p.MemoryInfo(); err == nil {
		used.ResidentBytes = memory.RSS
	}
	return used
}

// diskBytes counts the blocks in a folder, as du does. It skips the files that the server purges meanwhile.
func diskBytes(dir string) (bytes int64) {
	const blockBytes = 512
	_ = filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			bytes += info.Sys().(*syscall.Stat_t).Blocks * blockBytes
		}
		return nil
	})
	return bytes
}
