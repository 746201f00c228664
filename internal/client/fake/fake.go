// Package fake is an ensemble for tests of clients. Its servers share one map
// of nodes, do no replication, and misbehave on request.
package fake

import (
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Fault is a way to mishandle one request.
type Fault int

// The faults.
const (
	None Fault = iota
	// Forget acknowledges a setData or a create and does not apply it.
	Forget
	// Repeat applies a setData twice.
	Repeat
	// Garble stores other data than a setData sent.
	Garble
	// Delay holds a reply back until after the next.
	Delay
	// Rewind replies with an old zxid.
	Rewind
	// HangUpBefore and HangUpAfter close the connection without a reply, before or after applying the request.
	HangUpBefore
	HangUpAfter
	// UnknownOp answers Unimplemented ahead of the replies that are queued, and hangs up.
	UnknownOp
	// PingFirst sends a ping reply, unasked, ahead of the reply.
	PingFirst
)

// Options shape an ensemble.
type Options struct {
	// Servers is 1 if it is left at 0.
	Servers int
	TLS     *tls.Config
	// Auth, unless empty, is the USER:PASSWORD without which a write gets NoAuth.
	Auth string
	// ConnectionsMax, unless 0, is each server's maxClientCnxns.
	ConnectionsMax int
	// NoResume answers each resume with a new session, as ClickHouse Keeper does.
	NoResume bool
	// Fault and Refuse, unless nil, are asked about each request, one at a time.
	Fault  func(wire.Op) Fault
	Refuse func(wire.Op) wire.Code
}

// Ensemble is a set of servers on loopback.
type Ensemble struct {
	Servers []*Server
	options Options
	running sync.WaitGroup

	mu       sync.Mutex
	thawed   sync.Cond
	nodes    map[string]*node
	sessions map[wire.SessionID]*connection // the latest of each
	zxid     wire.Zxid
	config   membership.Config
}

// Server is one listener of an Ensemble.
type Server struct {
	Address  string
	ensemble *Ensemble
	listener net.Listener
	conns    map[net.Conn]bool
	state    State
	accepted int
}

// State is how a server treats all its clients.
type State int

// The states.
const (
	Serving State = iota
	// Frozen takes connections and answers nothing until its state changes.
	Frozen
	// NoQuorum hangs up on every session.
	NoQuorum
	// Diverged serves, but its reads give other data than the other servers'.
	Diverged
	// ReadOnly hangs up on every session, and says why only to srvr.
	ReadOnly
	// Rejecting answers each handshake as ClickHouse Keeper does without a leader.
	Rejecting
)

// Start starts an ensemble that stops with the test.
func Start(t testing.TB, options Options) *Ensemble {
	t.Helper()
	e := &Ensemble{options: options, nodes: map[string]*node{"/": {}}, sessions: map[wire.SessionID]*connection{}, zxid: wire.MakeZxid(1, 0)}
	e.thawed.L = &e.mu
	t.Cleanup(func() {
		for _, s := range e.Servers {
			s.Stop()
		}
		e.running.Wait()
	})
	var lines string
	for id := 1; id <= max(options.Servers, 1); id++ {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		if options.TLS != nil {
			listener = tls.NewListener(listener, options.TLS)
		}
		s := &Server{Address: listener.Addr().String(), ensemble: e, listener: listener, conns: map[net.Conn]bool{}}
		e.Servers = append(e.Servers, s)
		lines += fmt.Sprintf("server.%d=127.0.0.1:%d:%d;%s,", id, 2000+id, 3000+id, s.Address)
	}
	config, err := membership.Parse(lines)
	if err != nil {
		t.Fatal(err)
	}
	e.install(config)
	for _, s := range e.Servers {
		e.running.Go(s.accept)
	}
	return e
}

// Addresses returns the servers' client addresses.
func (e *Ensemble) Addresses() []string {
	var addresses []string
	for _, s := range e.Servers {
		addresses = append(addresses, s.Address)
	}
	return addresses
}

// Paths returns the paths of all nodes, sorted.
func (e *Ensemble) Paths() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Sorted(maps.Keys(e.nodes))
}

// Sessions returns the ids of the live sessions, sorted.
func (e *Ensemble) Sessions() []wire.SessionID {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Sorted(maps.Keys(e.sessions))
}

// ExpireSessions ends every session and its connection.
func (e *Ensemble) ExpireSessions() {
	e.mu.Lock()
	defer e.mu.Unlock()
	clear(e.sessions)
	for _, s := range e.Servers {
		s.hangUp()
	}
}

// Connections returns how many connections the server has, and how many it has ever accepted.
func (s *Server) Connections() (open, accepted int) {
	s.ensemble.mu.Lock()
	defer s.ensemble.mu.Unlock()
	return len(s.conns), s.accepted
}

// Set changes the server's state.
func (s *Server) Set(state State) {
	s.ensemble.mu.Lock()
	defer s.ensemble.mu.Unlock()
	if s.state = state; state == NoQuorum || state == ReadOnly || state == Rejecting {
		s.hangUp()
	}
	s.ensemble.thawed.Broadcast()
}

// Hold puts the server in a state for a time. It returns when that began and ended.
func (s *Server) Hold(state State, d time.Duration) (from, to time.Time) {
	s.Set(state)
	defer s.Set(Serving)
	from = time.Now()
	time.Sleep(d)
	return from, time.Now()
}

// Stop closes the server's port and connections.
func (s *Server) Stop() {
	s.listener.Close()
	s.Set(NoQuorum)
}

func (s *Server) hangUp() {
	for conn := range s.conns {
		conn.Close()
	}
	clear(s.conns)
}

func (s *Server) accept() {
	e := s.ensemble
	for {
		conn, err := s.listener.Accept()
		if err != nil {
			return
		}
		e.mu.Lock()
		if s.accepted++; e.options.ConnectionsMax > 0 && len(s.conns) >= e.options.ConnectionsMax {
			conn.Close()
		} else {
			s.conns[conn] = true
			e.running.Go((&connection{Server: s, conn: conn}).serve)
		}
		e.mu.Unlock()
	}
}

// List replaces the server lines of the configuration, and leaves the servers where they are.
func (e *Ensemble) List(lines string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.nodes[wire.ConfigPath].data = []byte(lines + "\nversion=100000000")
}
