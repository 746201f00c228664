package disk

import (
	"errors"
	"os"
	"os/exec"
)

var errNeedsLinux = errors.New("an emulated disk needs Linux; " +
	"run zklab in a Linux virtual machine, or use the real disk with --testbed local")

// Supported says why this system cannot emulate a disk.
func Supported() error { return errNeedsLinux }

// Disk cannot be opened here. Its methods are those that Linux has.
type Disk struct{ Inside, Outside Folders }

// Open fails.
func Open(Model, string) (*Disk, error) { return nil, errNeedsLinux }

// Start fails.
func (*Disk) Start(*exec.Cmd) error { return errNeedsLinux }

// SetFault fails.
func (*Disk) SetFault(Fault) error { return errNeedsLinux }

// Probe fails.
func (*Disk) Probe(Probe) (Timing, error) { return Timing{}, errNeedsLinux }

// Counters are zero.
func (*Disk) Counters() Counters { return Counters{} }

// Err says why there is no disk.
func (*Disk) Err() error { return errNeedsLinux }

// Close does nothing.
func (*Disk) Close() error { return nil }

// syncData has the drive flush its cache, as the reference server does.
func syncData(file *os.File) error { return file.Sync() }

// Freeze does nothing, as no process here has an emulated disk.
func Freeze(int) {}
