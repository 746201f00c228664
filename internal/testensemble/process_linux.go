package testensemble

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// processAttributes has the kernel end a process should its test panic or be killed.
func processAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}

// FillDisk fails the server's writes past an offset in any file, waits until it stops, and returns its exit code.
func (s *Server) FillDisk(offset uint64) int {
	s.e.t.Helper()
	s.process.dismissed.Store(true)
	if err := unix.Prlimit(s.process.command.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: offset, Max: offset}, nil); err != nil {
		s.e.t.Fatal(err)
	}
	return s.awaitEnd().ExitCode()
}
