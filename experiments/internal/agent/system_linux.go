package agent

import (
	"errors"
	"syscall"

	"github.com/prometheus/procfs"
	"github.com/shirou/gopsutil/v4/process"
	"golang.org/x/sys/unix"
)

// serverAttributes has the kernel end the server should the agent itself be killed.
func serverAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// awaitFrozen returns once every thread of a child has obeyed SIGSTOP. On a busy machine, some go on for milliseconds.
func awaitFrozen(pid int) {
	for errors.Is(unix.Waitid(unix.P_PID, pid, new(unix.Siginfo), unix.WSTOPPED|unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
	}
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
