package network

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	adviceReadOnly  = "in a container, make /proc/sys writable, as Docker's --security-opt systempaths=unconfined does"
	adviceContainer = "in a container, allow user namespaces, as Docker's --security-opt seccomp=unconfined " +
		"--security-opt apparmor=unconfined do; elsewhere, put sudo before the command"
	// exitUntuned is how the probe ends if only TuneTCP failed.
	exitUntuned = 3
)

// rights are what an agent needs over its namespaces: to mount, to make links, and to open a packet socket.
var rights = []uintptr{unix.CAP_SYS_ADMIN, unix.CAP_NET_ADMIN, unix.CAP_NET_RAW}

// The forwarder and the probe are this same program, be that zklab, a test, or another that runs experiments.
// So they start here, and need nothing of its main function.
func init() {
	switch os.Args[0] {
	case forwarderName:
		exitOn(serveForwarder(), 1)
	case probeName:
		_, err := openPort(Port{Hosts: 1})
		exitOn(err, 1)
		exitOn(Shape(Link{Rate: Mbit, Queue: queueTimeLeast}), 1)
		exitOn(TuneTCP(), exitUntuned)
	default:
		return
	}
	os.Exit(0)
}

func exitOn(err error, code int) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(code)
	}
}

// Isolate has a command start in network and mount namespaces of its own, with the rights to set them up.
//
// For an ordinary user that takes a user namespace too. The user keeps the same ids in it, so files and
// accounts look as they do outside. Root gets none, since in one it could not read other users' files.
func Isolate(command *exec.Cmd) {
	// Go makes all mounts private when it unshares, so that no new one shows outside.
	attributes := &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Unshareflags: syscall.CLONE_NEWNS}
	if !hasRights() {
		attributes.Cloneflags |= syscall.CLONE_NEWUSER
		attributes.UidMappings = []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}}
		attributes.GidMappings = []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}}
		attributes.AmbientCaps = rights
	}
	command.SysProcAttr = attributes
}

func hasRights() bool {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return false
	}
	for _, right := range rights {
		if sets[0].Effective&(1<<right) == 0 {
			return false
		}
	}
	return true
}

// Probe sets up one host and throws it away. Its error says what this system forbids, and what to do.
func Probe() error {
	command := ownCommand(probeName)
	Isolate(command)
	output, err := command.CombinedOutput()
	if err == nil {
		return nil
	}
	cause := strings.TrimSpace(string(output))
	if command.ProcessState.ExitCode() == exitUntuned {
		return fmt.Errorf("%w: %s", ErrNoDelay, cause)
	}
	var refusal syscall.Errno
	if errors.As(err, &refusal) {
		// At a limit on namespaces Linux gives ENOSPC, which must not pass for a full disk.
		cause = strings.Replace(refusal.Error(), unix.ENOSPC.Error(), "their limit is reached", 1)
		return fmt.Errorf("cannot make namespaces: %s; %s", cause, advice(readSysctl))
	}
	if strings.Contains(cause, unix.EPERM.Error()) || strings.Contains(cause, unix.EACCES.Error()) {
		return fmt.Errorf("%s; %s", cause, advice(readSysctl))
	}
	return fmt.Errorf("cannot set up a namespace (%w): %s", err, cause)
}

func readSysctl(name string) string {
	value, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(name, ".", "/")) // Most kernels lack some.
	return strings.TrimSpace(string(value))
}

// advice names the setting that forbids namespaces. A container's rules cannot be read, so they are what is left.
func advice(sysctl func(name string) string) string {
	for _, s := range []struct{ name, forbids, allows string }{
		{"user.max_user_namespaces", "0", "10000"},
		{"user.max_net_namespaces", "0", "10000"},
		{"user.max_mnt_namespaces", "0", "10000"},
		{"kernel.unprivileged_userns_clone", "0", "1"},
		{"kernel.apparmor_restrict_unprivileged_userns", "1", "0"},
	} {
		if sysctl(s.name) == s.forbids {
			return fmt.Sprintf("%s is %s; allow them with: sudo sysctl %s=%s", s.name, s.forbids, s.name, s.allows)
		}
	}
	return adviceContainer
}
