// Package testensemble runs real zklab servers for tests, as processes on
// loopback. They end with the test, which fails if one exits unasked or reports
// a data race. Call everything from the test's own goroutine.
package testensemble

import (
	"slices"
	"testing"
	"time"

	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/internal/ports"
)

const (
	// Patience bounds every wait. Only a failing test should come near it.
	Patience     = 30 * time.Second
	pollInterval = 10 * time.Millisecond
)

// defaults let anyone reconfigure, and keep a busy machine from looking like a failure.
var defaults = []string{
	"tickTime=500", "initLimit=40", "syncLimit=20", "maxSessionTimeout=60000", "preAllocSize=256", "maxClientCnxns=0",
	"reconfigEnabled=true", "standaloneEnabled=false", "skipACL=yes", "4lw.commands.whitelist=*",
}

// Ensemble is a test's servers, members or not.
type Ensemble struct {
	// Servers have the ids 1, 2, 3 and so on.
	Servers []*Server

	t        testing.TB
	settings []string
}

// New configures an ensemble of n servers, and starts none. Each setting is a
// line of every zoo.cfg, as Server.Configure takes it.
func New(t testing.TB, n int, settings ...string) *Ensemble {
	t.Helper()
	Binary(t)
	e := &Ensemble{t: t, settings: settings}
	for range n {
		e.NewServer()
	}
	for _, s := range e.Servers {
		s.Configure(Lines(e.Servers...)...)
	}
	return e
}

// Start is New and then Ensemble.Start.
func Start(t testing.TB, n int, settings ...string) *Ensemble {
	t.Helper()
	e := New(t, n, settings...)
	e.Start()
	return e
}

// Start starts the servers that are not running, and waits until all serve.
func (e *Ensemble) Start() {
	e.t.Helper()
	for _, s := range e.Servers {
		if s.process == nil {
			s.Start()
		}
	}
	for _, s := range e.Servers {
		s.AwaitServing()
	}
}

// Join starts a new server with joinEnsemble, and waits until it is ready to be added.
func (e *Ensemble) Join(settings ...string) *Server {
	e.t.Helper()
	s := e.NewServer()
	s.Configure(slices.Concat(Lines(e.Servers...), []string{"joinEnsemble=true"}, settings)...)
	s.Start()
	s.AwaitServing()
	return s
}

// Running returns the servers that are started and not paused.
func (e *Ensemble) Running() []*Server {
	return slices.DeleteFunc(slices.Clone(e.Servers), func(s *Server) bool { return s.process == nil || s.paused })
}

// Leader waits until one running server leads, and returns it.
func (e *Ensemble) Leader() *Server {
	e.t.Helper()
	var leaders []*Server
	Eventually(e.t, "one server leads", func() bool {
		leaders = slices.DeleteFunc(e.Running(), func(s *Server) bool { return s.Mode() != client.Leader })
		return len(leaders) == 1
	})
	return leaders[0]
}

// Roles waits for a leader, and returns it and the other running servers.
func (e *Ensemble) Roles() (leader *Server, others []*Server) {
	e.t.Helper()
	leader = e.Leader()
	return leader, slices.DeleteFunc(e.Running(), func(s *Server) bool { return s == leader })
}

// Lines returns the servers' lines for a zoo.cfg or a reconfig.
func Lines(servers ...*Server) (lines []string) {
	for _, s := range servers {
		lines = append(lines, s.String())
	}
	return lines
}

// At returns the way to reach these servers as a client.
func At(servers ...*Server) (e client.Ensemble) {
	for _, s := range servers {
		e.Servers = append(e.Servers, s.Addr())
	}
	e.SessionTimeout = Patience
	return e
}

// Addresses returns three free loopback addresses, which are the test's until it ends.
func Addresses(t testing.TB) (a, b, c membership.Address) {
	t.Helper()
	forking.Lock()
	defer forking.Unlock()
	guard, first, err := ports.Reserve()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { guard.Close() })
	at := func(port uint16) membership.Address { return membership.Address{Host: ports.Loopback, Port: port} }
	return at(first), at(first + 1), at(first + 2)
}

// Eventually waits until a condition holds, and ends the test if it does not.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(pollInterval) {
		if time.Now().After(deadline) || t.Failed() {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
