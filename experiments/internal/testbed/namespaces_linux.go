package testbed

import (
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

func inNewNamespace(command *exec.Cmd) *exec.Cmd {
	command.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	return command
}

func missingRights() []string {
	var sets [2]unix.CapUserData
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err == nil && sets[0].Effective&needed == needed {
		return nil
	}
	return []string{"it needs the rights CAP_SYS_ADMIN and CAP_NET_ADMIN; put sudo before the command, or unshare --map-root-user where user namespaces are allowed"}
}
