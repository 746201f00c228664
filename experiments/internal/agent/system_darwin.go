package agent

import (
	"syscall"

	"github.com/shirou/gopsutil/v4/process"
)

func serverAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// awaitFrozen has nothing to wait for, as the kernel suspends a whole task at once.
func awaitFrozen(int) {}

// peakBytes returns the resident memory of p, or 0 if it has ended. The peak
// is the most that the runner's regular calls have seen.
func peakBytes(p *process.Process) uint64 {
	memory, err := p.MemoryInfo()
	if err != nil {
		return 0
	}
	return memory.RSS
}
