package network

import (
	"errors"
	"os"
	"os/exec"
)

var errNotLinux = errors.New("namespaces need Linux; use a Linux virtual machine, or an inventory of hosts")

// Probe says what to do instead.
func Probe() error { return errNotLinux }

// Isolate needs Linux, and is never reached since Probe fails.
func Isolate(*exec.Cmd) {}

// Plug needs Linux.
func Plug(Port, *os.File) error { return errNotLinux }

// TuneTCP needs Linux.
func TuneTCP() error { return errNotLinux }

// Shape needs Linux.
func Shape(Link) error { return errNotLinux }
