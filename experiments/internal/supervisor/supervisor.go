// Package supervisor owns the processes, ports and data of a trial's servers.
//
// It is a process of its own, which takes calls on its standard input and
// cleans up when that closes. The kernel closes it however the runner ends, so
// nothing is left behind even by SIGKILL.
package supervisor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/rpc"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"time"

	"zklab/internal/membership"
	"zklab/internal/ports"
)

// Loopback is the host on which servers listen.
const Loopback = ports.Loopback

// Launch says how to start a server.
type Launch struct {
	ID membership.ID
	// Command runs in the server's folder, once Files are written there by their relative names.
	Command []string
	Env     []string
	Files   map[string]string
	// Log is the file to which the server's output is appended.
	Log string
}

// Signal is a signal for a server.
type Signal struct {
	ID     membership.ID
	Signal syscall.Signal
}

// Usage is what a server has used, over all its restarts.
type Usage struct {
	CPU       time.Duration
	PeakBytes uint64
	// ResidentBytes and DiskBytes are what it holds now.
	ResidentBytes uint64
	DiskBytes     int64
}

// Place is what a server has to itself.
type Place struct {
	Dir                      string
	Quorum, Election, Client uint16
}

type server struct {
	place Place
	guard io.Closer
	// usage has the CPU time of the processes that have ended.
	usage Usage
	// running is nil when there is no process. Exit has the last one's end, once done is closed.
	running *os.Process
	done    chan struct{}
	exit    string
}

// service has the calls, in the form that net/rpc wants.
type service struct {
	root string

	mu      sync.Mutex
	closed  bool
	servers map[membership.ID]*server
}

var errClosed = errors.New("the supervisor is closing")

// Serve takes calls until in closes or ctx ends. Then it kills the servers and
// removes their data, which it kept in a new folder under parent.
func Serve(ctx context.Context, parent string, in io.Reader, out io.Writer) error {
	// An answer to a dead runner must not end this process before it has cleaned up.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE, syscall.SIGHUP)
	root, err := os.MkdirTemp(parent, "zklab-")
	if err != nil {
		return err
	}
	s := &service{root: root, servers: map[membership.ID]*server{}}
	calls := rpc.NewServer()
	if err := calls.RegisterName(serviceName, s); err != nil {
		return errors.Join(err, s.close())
	}
	// The rpc server reports the end of its input only after all calls return, and Wait would not.
	ctx, ended := context.WithCancel(ctx)
	defer ended()
	reader, writer := io.Pipe()
	go func() {
		_, err := io.Copy(writer, in)
		writer.CloseWithError(err)
		ended()
	}()
	go calls.ServeConn(pipes{reader, out, reader})
	<-ctx.Done()
	return s.close()
}

type pipes struct {
	io.Reader
	io.Writer
	io.Closer
}

func (s *service) close() error {
	s.mu.Lock()
	s.closed = true
	for _, server := range s.servers {
		_ = server.signal(syscall.SIGKILL) // It fails only for a process that has ended.
	}
	s.mu.Unlock()
	for _, server := range s.servers {
		if server.done != nil {
			<-server.done
		}
		server.guard.Close()
	}
	return os.RemoveAll(s.root)
}

// Reserve gives a new server its folder and ports.
func (s *service) Reserve(id membership.ID, place *Place) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errClosed
	}
	guard, first, err := ports.Reserve()
	if err != nil {
		return err
	}
	*place = Place{Dir: filepath.Join(s.root, strconv.FormatInt(int64(id), 10)), Quorum: first, Election: first + 1, Client: first + 2}
	s.servers[id] = &server{place: *place, guard: guard}
	return os.Mkdir(place.Dir, 0o700)
}

// with calls do on a reserved server, under the lock.
func (s *service) with(id membership.ID, do func(*server) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return errClosed
	case s.servers[id] == nil:
		return fmt.Errorf("there is no server %d", id)
	}
	return do(s.servers[id])
}

// Start starts a reserved server that is not running.
func (s *service) Start(launch Launch, _ *bool) error {
	return s.with(launch.ID, func(server *server) error {
		for name, text := range launch.Files {
			if err := os.WriteFile(filepath.Join(server.place.Dir, name), []byte(text), 0o600); err != nil {
				return err
			}
		}
		log, err := os.OpenFile(launch.Log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
		if err != nil {
			return err
		}
		defer log.Close()
		command := exec.Command(launch.Command[0], launch.Command[1:]...)
		command.Dir, command.Env, command.Stdout, command.Stderr = server.place.Dir, launch.Env, log, log
		command.SysProcAttr = serverAttributes()
		if err := command.Start(); err != nil {
			return err
		}
		server.running, server.done = command.Process, make(chan struct{})
		go s.reap(server, command)
		return nil
	})
}

func (s *service) reap(server *server, command *exec.Cmd) {
	_ = command.Wait() // The process's state says the same.
	s.mu.Lock()
	defer s.mu.Unlock()
	state := command.ProcessState
	server.running, server.exit = nil, state.String()
	server.usage.CPU += state.UserTime() + state.SystemTime()
	close(server.done)
}

// Wait returns once the server's latest process has ended, and says how.
func (s *service) Wait(id membership.ID, exit *string) error {
	var done chan struct{}
	if err := s.with(id, func(server *server) error { done = server.done; return nil }); err != nil {
		return err
	}
	<-done
	return s.with(id, func(server *server) error { *exit = server.exit; return nil })
}

// Signal signals a server, if it is running.
func (s *service) Signal(call Signal, _ *bool) error {
	return s.with(call.ID, func(server *server) error { return server.signal(call.Signal) })
}

// signal reaches the whole process group, since "java" may be a script that does not exec.
func (s *server) signal(sig syscall.Signal) error {
	if s.running == nil {
		return nil
	}
	return syscall.Kill(-s.running.Pid, sig)
}
