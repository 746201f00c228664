package testensemble

import "syscall"

// processAttributes leaves a process in its test's group, where Ctrl-C reaches it.
func processAttributes() *syscall.SysProcAttr { return nil }
