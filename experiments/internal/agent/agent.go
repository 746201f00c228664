// Package agent is zklab's presence on one host. It starts servers and load
// there, measures the host, and relays the runner's connections to the servers.
//
// An agent is a process of its own, on this machine or at the far end of SSH.
// It takes calls on its standard input, and opens no port. When that input ends
// or goes silent it takes everything down, so nothing outlives even a SIGKILL of the runner.
package agent

import (
	"context"
	"errors"
	"io"
	"net/rpc"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/yamux"
)

// Command is the hidden subcommand of zklab that calls Serve.
const Command = "agent"

const (
	serviceName = "Agent"
	// Each end pings the other, and gives up on it after silenceMax. A saturated host may need seconds to answer.
	pingPeriod = time.Second
	silenceMax = 15 * time.Second
)

// none is the argument or the result of a call that has none. Gob cannot send an empty struct.
type none = bool

// service has the calls, in the form that net/rpc wants.
type service struct {
	ending sync.Mutex
	// unplugged is closed once the forwarder of the emulated network has ended, if the host is on one.
	unplugged chan struct{}

	mu     sync.Mutex
	closed bool
	site   site
	// ownDir, unless empty, is removed when the agent ends.
	ownDir string
	// trial is nil between trials.
	trial *trial
}

// trial is all that one trial has on this host.
type trial struct {
	// alive ends when the runner interrupts the trial, or ends it.
	alive     context.Context
	interrupt context.CancelFunc
	servers   *servers
	load      *share
	firewall  firewall
	restorer  restorer
	// calls counts those under way, which must return before the trial is taken down.
	calls sync.WaitGroup
}

var errNoTrial = errors.New("the trial has ended")

type pipes struct {
	io.Reader
	io.Writer
	io.Closer
}

func sessionConfig() *yamux.Config {
	config := yamux.DefaultConfig()
	config.KeepAliveInterval, config.ConnectionWriteTimeout, config.LogOutput = pingPeriod, silenceMax, io.Discard
	return config
}

// Serve greets a runner with this build's version, and takes its calls until
// in closes or falls silent, or ctx ends. Then it ends the trial that is under way.
func Serve(ctx context.Context, version string, in io.Reader, out io.Writer) error {
	// An answer to a dead runner must not end this process before it has cleaned up.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE, syscall.SIGHUP)
	if err := greet(out, version); err != nil {
		return err
	}
	s, calls := &service{unplugged: make(chan struct{})}, rpc.NewServer()
	if err := calls.RegisterName(serviceName, s); err != nil {
		return err
	}
	// Closing the session waits for its reads and writes, which standard input and output may never return from. So it is left open.
	session, err := yamux.Server(pipes{in, out, io.NopCloser(nil)}, sessionConfig())
	if err != nil {
		return err
	}
	go func() {
		stream, err := session.Accept()
		if err == nil {
			go calls.ServeConn(stream)
		}
		for err == nil {
			if stream, err = session.Accept(); err == nil {
				go relay(ctx, stream)
			}
		}
	}()
	select {
	case <-ctx.Done():
	case <-s.unplugged:
	case <-session.CloseChan():
	}
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	err = s.End(true, new(Logs))
	return errors.Join(s.checkPlugged(), err, os.RemoveAll(s.ownDir))
}

// Begin starts a trial.
func (s *service) Begin(none, *none) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || s.trial != nil {
		return errors.New("the agent is closing, or has a trial already")
	}
	s.trial = &trial{servers: newServers(s.site), load: newShare()}
	s.trial.alive, s.trial.interrupt = context.WithCancel(context.Background())
	return nil
}

// during calls do with the trial that is under way.
func (s *service) during(do func(*trial) error) error {
	s.mu.Lock()
	t := s.trial
	if t == nil {
		s.mu.Unlock()
		return s.explain(errNoTrial)
	}
	t.calls.Add(1)
	s.mu.Unlock()
	defer t.calls.Done()
	return s.explain(do(t))
}

// Interrupt cuts short what the trial's load is doing. A run still delivers what it measured.
func (s *service) Interrupt(none, *none) error {
	return s.during(func(t *trial) error { t.interrupt(); return nil })
}

// End takes down the trial, if there is one, and returns the rest of its servers' logs.
func (s *service) End(_ none, logs *Logs) error {
	// A second caller waits for the first, so that the agent cannot exit with the work half done.
	s.ending.Lock()
	defer s.ending.Unlock()
	s.mu.Lock()
	t := s.trial
	s.trial = nil
	s.mu.Unlock()
	if t == nil {
		return nil
	}
	t.interrupt()
	t.load.abandon()
	t.servers.kill()
	t.calls.Wait()
	*logs = t.servers.readLogs(logRestBytesMax)
	return errors.Join(t.restorer.run(), t.load.close(), t.firewall.lift(), t.servers.remove())
}
