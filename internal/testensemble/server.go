package testensemble

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"zklab/internal/client"
	"zklab/internal/membership"
)

const logLinesShown = 25

// Server is a folder, three ports, and at times a process.
type Server struct {
	// Member is the server's line. A test that changes it also says where clients find the server.
	membership.Member
	// Dir is the dataDir, and also holds zoo.cfg and the log.
	Dir string
	// Args go before zoo.cfg, and Env is added to the environment.
	Args, Env []string
	// Stderr, unless nil, takes the place of the log.
	Stderr *os.File

	e       *Ensemble
	process *process
	paused  bool
}

type process struct {
	command *exec.Cmd
	// dismissed says that the test has asked for the end.
	dismissed atomic.Bool
	ended     chan struct{}
}

// NewServer adds a server with the next id, its myid and no zoo.cfg.
func (e *Ensemble) NewServer() *Server {
	e.t.Helper()
	s := &Server{e: e, Dir: e.t.TempDir()}
	s.ID = membership.ID(len(e.Servers) + 1)
	s.Quorum, s.Election, s.Client = Addresses(e.t)
	s.WriteFile("myid", fmt.Sprintln(s.ID))
	e.Servers = append(e.Servers, s)
	e.t.Cleanup(s.finish)
	return s
}

func (s *Server) finish() {
	t := s.e.t
	s.Kill()
	log := s.Log()
	checkRaces(t, s.name(), log)
	if t.Failed() {
		lines := slices.Collect(strings.Lines(log))
		t.Logf("the log of %s ends:\n%s", s.name(), strings.Join(lines[max(0, len(lines)-logLinesShown):], ""))
	}
}

func (s *Server) name() string { return fmt.Sprint("server ", s.ID) }

// Addr returns where clients connect.
func (s *Server) Addr() string { return s.DialAddress().String() }

// Path returns the path of a file in Dir.
func (s *Server) Path(name string) string { return filepath.Join(s.Dir, name) }

// WriteFile writes a file in Dir.
func (s *Server) WriteFile(name, text string) {
	s.e.t.Helper()
	if err := os.WriteFile(s.Path(name), []byte(text), 0o600); err != nil {
		s.e.t.Fatal(err)
	}
}

// ReadFile returns a file in Dir, or "" if there is none.
func (s *Server) ReadFile(name string) string {
	s.e.t.Helper()
	text, err := os.ReadFile(s.Path(name))
	if err != nil && !os.IsNotExist(err) {
		s.e.t.Fatal(err)
	}
	return string(text)
}

// Log returns what all of the server's processes have written.
func (s *Server) Log() string { return s.ReadFile("server.log") }

// Configure writes zoo.cfg from the defaults, the ensemble's settings and these
// lines. A later line replaces one with the same key, and a bare key removes it.
func (s *Server) Configure(lines ...string) {
	s.e.t.Helper()
	var kept []string
	for _, line := range slices.Concat([]string{"dataDir=" + s.Dir}, defaults, s.e.settings, lines) {
		key, _, hasValue := strings.Cut(line, "=")
		kept = slices.DeleteFunc(kept, func(earlier string) bool { return strings.HasPrefix(earlier, key+"=") })
		if hasValue {
			kept = append(kept, line)
		}
	}
	s.WriteFile("zoo.cfg", strings.Join(kept, "\n")+"\n")
}

func (s *Server) arguments() []string {
	return slices.Concat([]string{"server"}, s.Args, []string{s.Path("zoo.cfg")})
}

// Start starts the process, and does not wait for it to serve.
func (s *Server) Start() {
	t := s.e.t
	t.Helper()
	if s.process != nil {
		t.Fatalf("%s is already running", s.name())
	}
	log, err := os.OpenFile(s.Path("server.log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	p := &process{command: exec.Command(Binary(t), s.arguments()...), ended: make(chan struct{})}
	p.command.Stdout, p.command.Stderr = log, cmp.Or(s.Stderr, log)
	start(t, p.command, s.Env)
	s.process = p
	name := s.name()
	go func() {
		defer close(p.ended)
		_ = p.command.Wait() // The process's state says the same.
		if !p.dismissed.Load() {
			t.Errorf("%s ended unasked: %v", name, p.command.ProcessState)
		}
	}()
}

// Run runs a server that is expected to refuse to start.
func (s *Server) Run() Result {
	s.e.t.Helper()
	return run(s.e.t, s.Env, s.arguments())
}

// Kill ends the process, if there is one, with SIGKILL.
func (s *Server) Kill() { Kill(s) }

// Kill ends these servers with SIGKILL, all at once.
func Kill(servers ...*Server) {
	servers = slices.DeleteFunc(slices.Clone(servers), func(s *Server) bool { return s.process == nil })
	for _, s := range servers {
		s.dismiss(syscall.SIGKILL)
	}
	for _, s := range servers {
		<-s.process.ended
		s.process, s.paused = nil, false
	}
}

func (s *Server) dismiss(signal syscall.Signal) {
	s.process.dismissed.Store(true)
	_ = s.process.command.Process.Signal(signal) // An earlier end has failed the test already.
}

// Stop ends the process with SIGTERM, and fails the test unless it exits with 0.
func (s *Server) Stop() {
	s.e.t.Helper()
	s.dismiss(syscall.SIGTERM)
	if state := s.awaitEnd(); !state.Success() {
		s.e.t.Errorf("%s answered SIGTERM with %v", s.name(), state)
	}
}

func (s *Server) awaitEnd() *os.ProcessState {
	s.e.t.Helper()
	p := s.process
	Eventually(s.e.t, s.name()+" stops", func() bool {
		select {
		case <-p.ended:
			return true
		default:
			return false
		}
	})
	s.process = nil
	return p.command.ProcessState
}

// Restart stops and starts the server, and waits until it serves.
func (s *Server) Restart() {
	s.e.t.Helper()
	s.Stop()
	s.Start()
	s.AwaitServing()
}

// Pause freezes the process with SIGSTOP, and returns once it is frozen.
func (s *Server) Pause() {
	s.e.t.Helper()
	s.signal(syscall.SIGSTOP)
	Eventually(s.e.t, s.name()+" freezes", func() bool {
		var status syscall.WaitStatus
		pid, _ := syscall.Wait4(s.process.command.Process.Pid, &status, syscall.WUNTRACED|syscall.WNOHANG, nil)
		return pid > 0
	})
	s.paused = true
}

// Resume undoes Pause.
func (s *Server) Resume() {
	s.e.t.Helper()
	s.signal(syscall.SIGCONT)
	s.paused = false
}

func (s *Server) signal(signal syscall.Signal) {
	s.e.t.Helper()
	if err := s.process.command.Process.Signal(signal); err != nil {
		s.e.t.Fatal(err)
	}
}

// Mode returns what srvr reports, or "" if the server is not serving.
func (s *Server) Mode() client.Mode {
	status, err := At(s).Srvr(s.e.t.Context(), s.Addr())
	if err != nil {
		return ""
	}
	return status.Mode
}

// AwaitServing waits until the server takes clients.
func (s *Server) AwaitServing() {
	s.e.t.Helper()
	Eventually(s.e.t, s.name()+" serves", func() bool { return s.Mode() != "" })
}

// AwaitLog waits until the server has logged this text.
func (s *Server) AwaitLog(text string) {
	s.e.t.Helper()
	Eventually(s.e.t, fmt.Sprintf("%s logs %q", s.name(), text), func() bool { return strings.Contains(s.Log(), text) })
}
