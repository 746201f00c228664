package supervisor

import (
	"io/fs"
	"path/filepath"
	"syscall"
	"time"

	"github.com/shirou/gopsutil/v4/process"

	"zklab/internal/membership"
)

// Usage returns what each server has used so far. A process takes its peak
// memory with it when it ends, so call this before ending one.
func (s *service) Usage(_ bool, usage *map[membership.ID]Usage) error {
	dirs := map[membership.ID]string{}
	s.mu.Lock()
	for id, server := range s.servers {
		(*usage)[id], dirs[id] = server.measure(), server.place.Dir
	}
	s.mu.Unlock()
	// A slow disk must not hold up a signal that is due.
	for id, used := range *usage {
		used.DiskBytes = diskBytes(dirs[id])
		(*usage)[id] = used
	}
	return nil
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
