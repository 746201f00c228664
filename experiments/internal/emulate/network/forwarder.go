package network

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/rpc"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

const (
	serviceName = "Forwarder"
	// A program that links this package does one of its jobs if it is started under one of these names.
	forwarderName, probeName = "zklab-forwarder", "zklab-probe"
	// callPatience is far more than a forwarder needs that still runs.
	callPatience = 15 * time.Second
)

// Port is a host's place on the forwarder.
type Port struct {
	// Host is one of so many Hosts.
	Host, Hosts int
	// Busy is for a host that stands for many machines, and sends as many packets.
	Busy bool
}

// slots returns how many packets may wait for the forwarder to read them.
func (p Port) slots() int {
	if p.Busy {
		return 4096
	}
	return 1024
}

// HostChange is the argument of a call about one host.
type HostChange struct {
	Host   int
	Fault  Fault
	Blocks []Block
}

// Forwarder is the runner's end of the process that carries all packets. Its methods may be called at the same time.
type Forwarder struct {
	command *exec.Cmd
	calls   *rpc.Client
	// stderr may be read once exited is closed.
	stderr bytes.Buffer
	exited chan struct{}
}

type pipes struct {
	io.Reader
	io.WriteCloser
}

// ownCommand runs this program again, under another name.
func ownCommand(name string) *exec.Cmd {
	return &exec.Cmd{Path: "/proc/self/exe", Args: []string{name}}
}

// NewCable returns the two ends of what joins a host's agent to the forwarder.
// It carries the host's socket once. After that, its closing tells the agent that the forwarder has ended.
func NewCable() (agentEnd, forwarderEnd *os.File, err error) {
	// The lock keeps a process that starts meanwhile from inheriting an end.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	syscall.CloseOnExec(ends[0])
	syscall.CloseOnExec(ends[1])
	return os.NewFile(uintptr(ends[0]), "cable"), os.NewFile(uintptr(ends[1]), "cable"), nil
}

// StartForwarder joins hosts that have called Plug, at first with no limit or delay. It ends when this process does.
func StartForwarder(ports []Port, cables []*os.File) (*Forwarder, error) {
	f := &Forwarder{command: ownCommand(forwarderName), exited: make(chan struct{})}
	// Its loop keeps one of Go's processors, so the calls need another even on a machine that has one.
	f.command.Env = append(os.Environ(), "GOMAXPROCS=2")
	// In a session of its own, it is spared a terminal's Ctrl-C, after which the trial still needs its network.
	f.command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	f.command.ExtraFiles, f.command.Stderr = cables, &f.stderr
	in, err := f.command.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := f.command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := f.command.Start(); err != nil {
		return nil, fmt.Errorf("cannot start the forwarder of the emulated network: %w", err)
	}
	go func() {
		_ = f.command.Wait() // The process's state says the same.
		close(f.exited)
	}()
	f.calls = rpc.NewClient(pipes{out, in})
	if err := f.call("Start", ports, new(bool)); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Forwarder) kill() { _ = f.command.Process.Kill() } // It fails only for a process that has ended.

func (f *Forwarder) call(method string, argument, result any) error {
	silence := time.AfterFunc(callPatience, f.kill)
	defer silence.Stop()
	err := f.calls.Call(serviceName+"."+method, argument, result)
	if err == nil || errors.As(err, new(rpc.ServerError)) {
		return err
	}
	f.Close()
	cause := cmp.Or(strings.TrimSpace(f.stderr.String()), f.command.ProcessState.String())
	return fmt.Errorf("the forwarder of the emulated network has ended: %s", cause)
}

// SetNetwork takes one that has passed its Check. It clears all faults and blocks, and loses what is in flight.
func (f *Forwarder) SetNetwork(n Network) error { return f.call("SetNetwork", n, new(bool)) }

// SetFault replaces a host's fault with one that has passed its Check.
func (f *Forwarder) SetFault(host int, fault Fault) error {
	return f.call("SetFault", HostChange{Host: host, Fault: fault}, new(bool))
}

// SetBlocks replaces what a host must not hear.
func (f *Forwarder) SetBlocks(host int, blocks []Block) error {
	return f.call("SetBlocks", HostChange{Host: host, Blocks: blocks}, new(bool))
}

// Counters returns those since the forwarder started.
func (f *Forwarder) Counters() (counters Counters, err error) {
	err = f.call("Counters", true, &counters)
	return counters, err
}

// Pid returns the forwarder's process.
func (f *Forwarder) Pid() int { return f.command.Process.Pid }

// Close returns once the process has gone. It has nothing to clean up.
func (f *Forwarder) Close() {
	f.kill()
	<-f.exited
}
