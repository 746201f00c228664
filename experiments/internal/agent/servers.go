package agent

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"

	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/target"
	"zklab/internal/membership"
	"zklab/internal/ports"
)

// Reservation asks for a new server's folders and ports.
type Reservation struct {
	ID membership.ID
	// Disk is the model of its emulated disk, for all its restarts. With nil, it has the host's real one.
	Disk *disk.Model
}

// Launch says how to start a server.
type Launch struct {
	ID      membership.ID
	Program target.Program
	// Config is all of zoo.cfg but the folders. If it is empty, the server restarts from the files as it left them.
	Config string
}

// Signal is a signal for a server.
type Signal struct {
	ID membership.ID
	// Name is such as SIGSTOP, since the numbers differ between systems.
	Name string
}

// Exit is how a server's process ended.
type Exit struct{ State, LogTail string }

type server struct {
	// inside has its folders as it names them, and outside as the agent does. They differ on an emulated disk.
	inside, outside disk.Folders
	// disk is nil for a real one.
	disk   *disk.Disk
	guard  io.Closer
	output output
	// usage has the CPU time of the processes that have ended.
	usage Usage
	// running is nil when there is no process. State has the last one's end, once done is closed.
	running *os.Process
	done    chan struct{}
	state   string
}

// servers owns the processes, ports and data of one trial's servers.
type servers struct {
	site site

	mu     sync.Mutex
	killed bool
	// unclosed says why kill could not discard an emulated disk.
	unclosed error
	// roots has the trial's folder under each of the site's, once a server needs them.
	roots map[string]string
	all   map[membership.ID]*server
}

func newServers(s site) *servers {
	return &servers{site: s, roots: map[string]string{}, all: map[membership.ID]*server{}}
}

// kill returns once no server runs, and none can be started.
func (s *servers) kill() {
	s.mu.Lock()
	s.killed = true
	for _, server := range s.all {
		_ = server.signal(syscall.SIGKILL) // It fails only for a process that has ended.
	}
	s.mu.Unlock()
	for _, server := range s.all {
		if server.done != nil {
			<-server.done
		}
		// This also ends a probe that waits for a hung disk.
		if server.disk != nil {
			s.unclosed = errors.Join(s.unclosed, server.disk.Close())
		}
	}
}

func (s *servers) remove() error {
	err := s.unclosed
	for _, server := range s.all {
		server.guard.Close()
		server.output.close()
	}
	for _, root := range s.roots {
		err = errors.Join(err, os.RemoveAll(root))
	}
	return err
}

func (s *servers) makeDir(parent string, id membership.ID) (dir string, err error) {
	if s.roots[parent] == "" {
		if dir, err = os.MkdirTemp(parent, "zklab-"); err != nil {
			return "", err
		}
		s.roots[parent] = dir
	}
	dir = filepath.Join(s.roots[parent], strconv.FormatInt(int64(id), 10))
	return dir, os.MkdirAll(dir, 0o700)
}

func (s *servers) useRealDisk(id membership.ID, server *server) (err error) {
	if server.outside.Data, err = s.makeDir(s.site.DataDir, id); err != nil {
		return err
	}
	server.outside.Log, err = s.makeDir(s.site.LogDir, id)
	server.inside, server.output.path = server.outside, server.outside.Data+".out"
	return err
}

func (s *servers) reserve(r Reservation) (m membership.Member, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.killed {
		return m, errNoTrial
	}
	reserved, host, first := &server{}, s.site.Address.String(), s.site.Port+1
	if s.site.Port == 0 {
		host = ports.Loopback
		reserved.guard, first, err = ports.Reserve()
	} else {
		reserved.guard, err = ports.Take(netip.AddrPortFrom(s.site.Address, s.site.Port))
	}
	if err != nil {
		return m, err
	}
	s.all[r.ID] = reserved
	if r.Disk == nil {
		err = s.useRealDisk(r.ID, reserved)
	} else {
		err = reserved.emulateDisk(r.ID, *r.Disk, s.site.DataDir)
	}
	at := func(port uint16) membership.Address { return membership.Address{Host: host, Port: port} }
	return membership.Member{ID: r.ID, Quorum: at(first), Election: at(first + 1), Client: at(first + 2)}, err
}

// with calls do on a reserved server, under the lock.
func (s *servers) with(id membership.ID, do func(*server) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.killed:
		return errNoTrial
	case s.all[id] == nil:
		return fmt.Errorf("there is no server %d", id)
	}
	return do(s.all[id])
}

func (s *server) writeConfig(launch Launch) error {
	if launch.Config == "" {
		return nil
	}
	config := launch.Config + "dataDir=" + s.inside.Data + "\n"
	if s.inside.Log != s.inside.Data {
		config += "dataLogDir=" + s.inside.Log + "\n"
	}
	return errors.Join(os.WriteFile(filepath.Join(s.outside.Data, "zoo.cfg"), []byte(config), 0o600),
		os.WriteFile(filepath.Join(s.outside.Data, "myid"), fmt.Appendln(nil, launch.ID), 0o600))
}

func (s *servers) start(launch Launch) error {
	return s.with(launch.ID, func(server *server) error {
		words, err := launch.Program.Command()
		if err != nil {
			return err
		}
		if err := server.writeConfig(launch); err != nil {
			return err
		}
		log, err := os.OpenFile(server.output.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
		if err != nil {
			return err
		}
		defer log.Close()
		command := exec.Command(words[0], append(words[1:], filepath.Join(server.inside.Data, "zoo.cfg"))...)
		// The reference server reads settings from these, which the run folder would not show.
		command.Env = append(os.Environ(), "JVMFLAGS=", "SERVER_JVMFLAGS=")
		command.Dir, command.SysProcAttr = server.inside.Data, serverAttributes()
		command.Stdout, command.Stderr = log, log
		if err := server.start(command); err != nil {
			return err
		}
		server.running, server.done = command.Process, make(chan struct{})
		go s.reap(server, command)
		return nil
	})
}

func (s *server) start(command *exec.Cmd) error {
	if s.disk != nil {
		return s.disk.Start(command)
	}
	return command.Start()
}

func (s *servers) reap(server *server, command *exec.Cmd) {
	_ = command.Wait() // The process's state says the same.
	s.mu.Lock()
	defer s.mu.Unlock()
	state := command.ProcessState
	server.running, server.state = nil, state.String()
	if err := server.diskFailure(); err != nil {
		server.state += fmt.Sprintf(" (%v)", err)
	}
	server.usage.CPU += state.UserTime() + state.SystemTime()
	close(server.done)
}

func (s *servers) wait(id membership.ID) (exit Exit, err error) {
	var done chan struct{}
	if err := s.with(id, func(server *server) error { done = server.done; return nil }); err != nil {
		return exit, err
	}
	<-done
	err = s.with(id, func(server *server) error { exit = Exit{server.state, server.output.tail()}; return nil })
	return exit, err
}

// signal reaches the whole process group, since "java" may be a script that does not exec.
func (s *server) signal(sig syscall.Signal) error {
	if s.running == nil {
		return nil
	}
	// A process takes its peak memory with it.
	s.measure()
	err := syscall.Kill(-s.running.Pid, sig)
	if err != nil || sig != syscall.SIGSTOP {
		return err
	}
	if s.disk != nil {
		disk.Freeze(s.running.Pid)
	} else {
		awaitFrozen(s.running.Pid)
	}
	return nil
}
