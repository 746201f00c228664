package agent

import (
	"syscall"

	"github.com/prometheus/procfs"
	"github.com/shirou/gopsutil/v4/process"
)

// serverAttributes has the kernel end the server should the agent itself be killed.
func serverAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// peakBytes returns the most resident memory that p has had, or 0 if it has ended.
func peakBytes(p *process.Process) uint64 {
	proc, err := procfs.NewProc(int(p.Pid))
	if err != nil {
		return 0
	}
	status, _ := proc.NewStatus() // It is zero after an error.
	return status.VmHWM
}
