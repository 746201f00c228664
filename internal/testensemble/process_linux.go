package testensemble

import "syscall"

// processAttributes has the kernel end a process should its test panic or be killed.
func processAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
