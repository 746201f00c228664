package supervisor

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/rpc"
	"os/exec"
	"syscall"

	"zklab/internal/membership"
)

// Command is the hidden subcommand of zklab that calls Serve, with the parent folder as its argument.
const Command = "supervise"

const serviceName = "Supervisor"

// Client is the runner's end of a supervisor. Its methods may be called at the same time.
type Client struct {
	calls   *rpc.Client
	command *exec.Cmd
	stderr  bytes.Buffer
}

// Spawn starts a supervisor from a zklab binary. It will keep data under parent.
func Spawn(zklab, parent string) (*Client, error) {
	c := &Client{command: exec.Command(zklab, Command, parent)}
	// In a session of its own, it is spared what a terminal or a CI job sends to the runner's group.
	c.command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	c.command.Stderr = &c.stderr
	in, inErr := c.command.StdinPipe()
	out, outErr := c.command.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	if err := c.command.Start(); err != nil {
		return nil, fmt.Errorf("starting the supervisor: %w", err)
	}
	c.calls = rpc.NewClient(pipes{out, in, in})
	return c, nil
}

// Close returns once the servers have ended and their data is gone.
func (c *Client) Close() error {
	c.calls.Close()
	if err := c.command.Wait(); err != nil {
		return fmt.Errorf("the supervisor of the servers failed: %w\n%s", err, bytes.TrimSpace(c.stderr.Bytes()))
	}
	return nil
}

func (c *Client) call(method string, args, reply any) error {
	err := c.calls.Call(serviceName+"."+method, args, reply)
	if errors.Is(err, rpc.ErrShutdown) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the supervisor of the servers has ended")
	}
	return err
}

// Reserve gives a new server its folder and ports.
func (c *Client) Reserve(id membership.ID) (place Place, err error) {
	err = c.call("Reserve", id, &place)
	return place, err
}

// Start starts a reserved server that is not running.
func (c *Client) Start(launch Launch) error { return c.call("Start", launch, new(bool)) }

// Wait returns once the latest process of a started server has ended, and says how.
func (c *Client) Wait(id membership.ID) (exit string, err error) {
	err = c.call("Wait", id, &exit)
	return exit, err
}

// Signal signals a server, if it is running.
func (c *Client) Signal(id membership.ID, signal syscall.Signal) error {
	return c.call("Signal", Signal{id, signal}, new(bool))
}

// Usage returns what each server has used so far.
func (c *Client) Usage() (usage map[membership.ID]Usage, err error) {
	err = c.call("Usage", true, &usage)
	return usage, err
}
