package agent

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/rpc"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/yamux"
)

const (
	// startPatience lets SSH get through a slow jump host, and exitPatience an agent remove its data.
	startPatience, exitPatience = time.Minute, time.Minute
	complaintBytesMax           = 4 << 10
)

// Client is the runner's end of an agent. Its methods may be called at the same time.
type Client struct {
	name    string
	command *exec.Cmd
	stderr  complaints
	exited  chan struct{}
	pipes   pipes
	session *yamux.Session
	calls   *rpc.Client
}

// complaints keeps the start of a process's standard error.
type complaints struct {
	mu   sync.Mutex
	text []byte
}

func (c *complaints) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text = append(c.text, p[:min(len(p), complaintBytesMax-len(c.text))]...)
	return len(p), nil
}

func (c *complaints) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return strings.Join(strings.Fields(string(c.text)), " ")
}

// ErrOtherBuild marks an agent that is not the runner's own build.
var ErrOtherBuild = errors.New("it has another build of zklab")

// Spawn runs a command that ends in Serve on the host of this name, and makes sure of its build.
func Spawn(ctx context.Context, name string, command *exec.Cmd, own Build) (*Client, error) {
	c := &Client{name: name, command: command, exited: make(chan struct{})}
	in, err := c.start()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	waiting := context.AfterFunc(ctx, c.kill)
	build, err := readGreeting(in)
	switch {
	case !waiting():
		err = cmp.Or(context.Cause(ctx), err)
	case errors.Is(err, io.EOF):
		<-c.exited
		err = errors.New(cmp.Or(c.stderr.String(), "the agent ended at once, with "+command.ProcessState.String()))
	case err == nil && !build.Matches(own):
		err = fmt.Errorf("%w: %s, where this is %s", ErrOtherBuild, build, own)
	case err == nil:
		err = c.connect()
	}
	if err != nil {
		c.pipes.Close()
		c.kill()
		<-c.exited
		return nil, err
	}
	return c, nil
}

type bothEnds struct{ in, out *os.File }

func (b bothEnds) Close() error { return errors.Join(b.out.Close(), b.in.Close()) }

func (c *Client) start() (*bufio.Reader, error) {
	theirIn, out, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	in, theirOut, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, bothEnds{theirIn, out}.Close())
	}
	defer bothEnds{theirIn, theirOut}.Close()
	// In a session of its own, it is spared what a terminal or a CI job sends to the runner's group.
	c.command.SysProcAttr = cmp.Or(c.command.SysProcAttr, &syscall.SysProcAttr{})
	c.command.SysProcAttr.Setsid = true
	// A master connection that SSH leaves in the background keeps its standard error open.
	c.command.Stdin, c.command.Stdout, c.command.Stderr, c.command.WaitDelay = theirIn, theirOut, &c.stderr, time.Second
	if err := c.command.Start(); err != nil {
		return nil, errors.Join(err, bothEnds{in, out}.Close())
	}
	go func() {
		_ = c.command.Wait() // The process's state says the same.
		close(c.exited)
	}()
	buffered := bufio.NewReader(in)
	c.pipes = pipes{buffered, out, bothEnds{in, out}}
	return buffered, nil
}

func (c *Client) connect() (err error) {
	if c.session, err = yamux.Client(c.pipes, sessionConfig()); err != nil {
		return err
	}
	stream, err := c.session.Open()
	if err == nil {
		c.calls = rpc.NewClient(stream)
	}
	return err
}

func (c *Client) kill() { _ = c.command.Process.Kill() } // It fails only for a process that has ended.

// Pid returns the process that Spawn started.
func (c *Client) Pid() int { return c.command.Process.Pid }

// Lost is closed once the connection has ended or gone silent.
func (c *Client) Lost() <-chan struct{} { return c.session.CloseChan() }

// ErrLost marks the error of a call to an agent that no longer answers.
var ErrLost = errors.New("lost the host")

// Err returns nil while the agent answers.
func (c *Client) Err() error {
	if !c.session.IsClosed() {
		return nil
	}
	// SSH may be about to say why.
	select {
	case <-c.exited:
	case <-time.After(time.Second):
	}
	return fmt.Errorf("%w %s: %s", ErrLost, c.name, cmp.Or(c.stderr.String(), fmt.Sprintf("its agent ended, or was silent for %s", silenceMax)))
}

// Close returns once the agent has cleaned up and gone. One that was lost does that by itself.
func (c *Client) Close() error {
	lost, patience := c.session.IsClosed(), exitPatience
	if lost {
		patience = time.Second
	}
	c.session.Close()
	select {
	case <-c.exited:
	case <-time.After(patience):
		c.kill()
		<-c.exited
	}
	if state := c.command.ProcessState; !lost && !state.Success() {
		return fmt.Errorf("the agent on %s ended with %s: %s", c.name, state, &c.stderr)
	}
	return nil
}

func call[Result, Argument any](c *Client, method string, argument Argument) (result Result, err error) {
	err = c.calls.Call(serviceName+"."+method, argument, &result)
	if err != nil && !errors.As(err, new(rpc.ServerError)) {
		// The session is beyond use once the stream of calls is.
		c.session.Close()
		return result, c.Err()
	}
	return result, err
}

func order[Argument any](c *Client, method string, argument Argument) error {
	_, err := call[none](c, method, argument)
	return err
}

// Begin starts a trial. The calls on servers, load and the firewall belong to it.
func (c *Client) Begin() error { return order(c, "Begin", true) }

// Interrupt cuts short what the trial's load is doing. A run still delivers what it measured.
func (c *Client) Interrupt() { _ = order(c, "Interrupt", true) } // The call that it is meant for reports any failure.

// End takes down all that the trial has on the host, and returns the rest of its servers' logs.
func (c *Client) End() (Logs, error) { return call[Logs](c, "End", true) }
