// Package faketarget is a kind of server for quick tests of the runner. Its servers are
// entries in a map, and have no process or socket, so a test can run in synctest's virtual time.
package faketarget

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/emulate/network"
	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/target"
	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Cluster is both a target and the hosts of its servers. Among the
// servers that serve, the voter with the lowest id takes over when the leader is gone.
type Cluster struct {
	target.Reference

	mu      sync.Mutex
	began   time.Time
	servers map[membership.ID]*server
	config  membership.Config
	leader  membership.ID
	// loadTime is how long a server that is restarted takes to serve.
	loadTime time.Duration
	// refusals are the answers to the next changes.
	refusals []error
	history  []string
}

type server struct {
	// ended is nil while the server has no process.
	ended                      chan struct{}
	ready                      time.Time
	paused, linkHung, diskHung bool
	deafTo                     []membership.Member
	sessions                   []wire.SessionID
}

// Start returns an ensemble of so many voters, of which 1 leads, and servers with some more ids that may join it.
func Start(t *testing.T, voters int, joiners ...membership.ID) (*ensemble.Ensemble, *Cluster) {
	t.Helper()
	c := &Cluster{servers: map[membership.ID]*server{}, leader: membership.Nobody}
	setup := ensemble.Setup{Target: c, Voters: voters, Fail: func(cause error) { t.Error(cause) }}
	for id := range membership.ID(voters) {
		setup.IDs = append(setup.IDs, id+1)
		c.config.Members = append(c.config.Members, member(id+1))
	}
	setup.IDs = append(setup.IDs, joiners...)
	for _, id := range setup.IDs {
		setup.Hosts = append(setup.Hosts, host{c, id})
	}
	e, err := ensemble.Reserve(setup)
	if err == nil {
		err = e.Start(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = e.Release() // Nothing is to be restored.
		for _, id := range setup.IDs {
			_ = c.Signal(id, syscall.SIGKILL) // It cannot fail.
		}
	})
	c.began = time.Now()
	c.history = nil
	return e, c
}

// Address returns where clients reach a server.
func Address(id membership.ID) string { return member(id).Client.String() }

func member(id membership.ID) membership.Member {
	at := func(port uint16) membership.Address { return membership.Address{Host: fmt.Sprint("s", id), Port: port} }
	return membership.Member{ID: id, Quorum: at(1), Election: at(2), Client: at(3)}
}

func idAt(address string) membership.ID {
	id, _ := strconv.Atoi(strings.TrimSuffix(strings.TrimPrefix(address, "s"), ":3"))
	return membership.ID(id)
}

func (c *Cluster) lock() (unlock func()) {
	c.mu.Lock()
	return c.mu.Unlock
}

func (c *Cluster) record(format string, args ...any) {
	c.history = append(c.history, fmt.Sprintf("%s: %s", time.Since(c.began), fmt.Sprintf(format, args...)))
}

// History returns what was done to the servers since Start, each with its time.
func (c *Cluster) History() []string {
	defer c.lock()()
	return slices.Clone(c.history)
}

// SetLoadTime has servers that start from now on take so long to serve.
func (c *Cluster) SetLoadTime(d time.Duration) {
	defer c.lock()()
	c.loadTime = d
}

// Refuse has the next changes fail with these errors.
func (c *Cluster) Refuse(refusals ...error) {
	defer c.lock()()
	c.refusals = refusals
}

// SetSessions says which sessions are connected to a server.
func (c *Cluster) SetSessions(id membership.ID, sessions ...wire.SessionID) {
	defer c.lock()()
	c.servers[id].sessions = sessions
}

// DeafTo returns the servers whose packets a server's firewall drops.
func (c *Cluster) DeafTo(id membership.ID) (ids []membership.ID) {
	defer c.lock()()
	for _, m := range c.servers[id].deafTo {
		ids = append(ids, m.ID)
	}
	return ids
}

// The methods of ensemble.Host.

// host is that of one server.
type host struct {
	*Cluster
	id membership.ID
}

func (h host) ReserveWith(agent.Reservation) (membership.Member, error) {
	defer h.lock()()
	h.servers[h.id] = &server{}
	return member(h.id), nil
}

func (h host) SetLinkFault(fault network.Fault) error {
	defer h.lock()()
	h.servers[h.id].linkHung = fault.Hung
	h.record("link %d %+v", h.id, fault)
	return nil
}

func (h host) SetDiskFault(_ membership.ID, fault disk.Fault) error {
	defer h.lock()()
	h.servers[h.id].diskHung = fault.Hung
	h.record("disk %d %+v", h.id, fault)
	return nil
}

// Start gives a server a process.
func (c *Cluster) Start(launch agent.Launch) error {
	defer c.lock()()
	s := c.servers[launch.ID]
	if s.ended != nil {
		return fmt.Errorf("server %d is running", launch.ID)
	}
	s.ended = make(chan struct{})
	s.ready = time.Now().Add(c.loadTime)
	c.record("start %d", launch.ID)
	return nil
}

// Wait returns once a server has no process.
func (c *Cluster) Wait(id membership.ID) (agent.Exit, error) {
	c.mu.Lock()
	ended := c.servers[id].ended
	c.mu.Unlock()
	if ended != nil {
		<-ended
	}
	return agent.Exit{}, nil
}

// Signal ends, pauses or resumes a server.
func (c *Cluster) Signal(id membership.ID, signal syscall.Signal) error {
	defer c.lock()()
	names := map[syscall.Signal]string{
		syscall.SIGKILL: "KILL", syscall.SIGTERM: "TERM", syscall.SIGSTOP: "STOP", syscall.SIGCONT: "CONT",
	}
	c.record("%s %d", names[signal], id)
	s := c.servers[id]
	s.paused = signal == syscall.SIGSTOP
	if s.ended != nil && (signal == syscall.SIGKILL || signal == syscall.SIGTERM) {
		close(s.ended)
		s.ended = nil
	}
	return nil
}

// Cut sets a server's firewall.
func (c *Cluster) Cut(cut agent.Cut) error {
	defer c.lock()()
	c.servers[cut.Own.ID].deafTo = cut.From
	return nil
}

// Blame leaves an error as it is.
func (*Cluster) Blame(err error) error { return err }

// The methods of target.Protocol.

func (c *Cluster) isUp(id membership.ID) bool {
	s := c.servers[id]
	silent := s.paused || s.linkHung || s.diskHung
	return s.ended != nil && !silent && !time.Now().Before(s.ready) && !c.isCutOff(id)
}

// isCutOff reports whether a server has lost touch, one way or the other, with half of the servers.
func (c *Cluster) isCutOff(id membership.ID) bool {
	lost := 0
	for other, s := range c.servers {
		if slices.Contains(s.deafTo, member(id)) || slices.Contains(c.servers[id].deafTo, member(other)) {
			lost++
		}
	}
	return 2*lost >= len(c.servers)
}

func (c *Cluster) hasQuorum(config membership.Config) bool {
	up := slices.DeleteFunc(config.Voters(), func(id membership.ID) bool { return !c.isUp(id) })
	return 2*len(up) > len(config.Voters())
}

// Status answers for a server that is up, while there is a quorum.
func (c *Cluster) Status(_ context.Context, _ client.Ensemble, address string) (client.Status, error) {
	defer c.lock()()
	id := idAt(address)
	if !c.isUp(id) || !c.hasQuorum(c.config) {
		return client.Status{}, fmt.Errorf("%s: %w", address, client.ErrNotServing)
	}
	canLead := func(id membership.ID) bool { return c.config.IsVoter(id) && c.isUp(id) }
	if !canLead(c.leader) {
		ids := slices.Sorted(maps.Keys(c.servers))
		c.leader = ids[slices.IndexFunc(ids, canLead)]
	}
	switch {
	case id == c.leader:
		return client.Status{Mode: client.Leader}, nil
	case c.config.IsObserver(id):
		return client.Status{Mode: client.Observer}, nil
	}
	return client.Status{Mode: client.Follower}, nil
}

// Sessions returns what SetSessions gave.
func (c *Cluster) Sessions(_ context.Context, _ client.Ensemble, address string) ([]wire.SessionID, error) {
	defer c.lock()()
	if !c.isUp(idAt(address)) {
		return nil, errors.New("no answer")
	}
	return c.servers[idAt(address)].sessions, nil
}

// Connect always succeeds.
func (c *Cluster) Connect(context.Context, client.Ensemble, time.Duration) (target.Session, error) {
	return session{c}, nil
}

type session struct{ *Cluster }

func (s session) Reconfig(_ context.Context, request wire.Reconfig) (membership.Config, error) {
	defer s.lock()()
	next, err := s.config.Change(request)
	switch {
	case len(s.refusals) > 0:
		err = s.refusals[0]
		s.refusals = s.refusals[1:]
	case err == nil && !s.hasQuorum(next):
		err = wire.NewConfigNoQuorum
	}
	if err != nil {
		s.record("refused")
		return membership.Config{}, err
	}
	s.config = next
	s.record("voters %v", next.Voters())
	return next, nil
}

func (s session) Commit(context.Context) error {
	defer s.lock()()
	s.record("commit")
	return nil
}

func (session) Close() {}
