// Package ensemble is the servers under test, whether zklab started them or found them running.
// It knows who they are and what has been done to them, asks them for their roles, and starts
// and ends their processes. What is done to them, and when, is up to the timeline.
package ensemble

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/target"
	"zklab/experiments/internal/wait"
	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Server is a member of an ensemble, or one that was or will be.
type Server struct {
	// Member is the server as it was at the start, and State what has become of it.
	membership.Member
	State
	// Address is where clients reach it.
	Address string
	// Host is nil for a server that zklab did not start.
	Host Host
	// Rejoining says that it is back from a fault, and has not been seen to serve since.
	Rejoining bool
}

// Servers is some of an ensemble's servers.
type Servers []*Server

// Where returns those that pass a test, in order.
func (servers Servers) Where(keep func(*Server) bool) Servers {
	return slices.DeleteFunc(slices.Clone(servers), func(s *Server) bool { return !keep(s) })
}

// Except returns those that fail a test, in order.
func (servers Servers) Except(drop func(*Server) bool) Servers {
	return slices.DeleteFunc(slices.Clone(servers), drop)
}

// Addresses returns where clients reach them.
func (servers Servers) Addresses() []string {
	addresses := make([]string, len(servers))
	for i, s := range servers {
		addresses[i] = s.Address
	}
	return addresses
}

// Ensemble is the servers of a trial. One goroutine at a time may change them.
type Ensemble struct {
	Servers Servers
	// Clients has the load's TLS, chroot and credentials, and Admin those that may reconfigure.
	Clients, Admin client.Ensemble

	protocol target.Protocol
	// processes is nil for a running ensemble, and restoration unless that is to be changed.
	processes   *processes
	restoration *restoration
}

// Owned reports whether zklab started the servers, and will discard them.
func (e *Ensemble) Owned() bool { return e.processes != nil }

// Members returns the servers that are in the configuration.
func (e *Ensemble) Members() Servers {
	return e.Servers.Except(func(s *Server) bool { return s.Removed })
}

// Serving returns the members that no fault keeps from answering.
func (e *Ensemble) Serving() Servers { return e.Servers.Where((*Server).Serving) }

// HasQuorum reports whether most voters are running, going by what was done to them.
func (e *Ensemble) HasQuorum() bool {
	voters := e.Servers.Where((*Server).Votes)
	return 2*len(voters.Where((*Server).Running)) > len(voters)
}

// Administer opens a session that may reconfigure, on the first of some servers to grant one.
func (e *Ensemble) Administer(ctx context.Context, servers ...*Server) (target.Session, error) {
	return e.protocol.Connect(ctx, e.Admin.At(Servers(servers).Addresses()...), wait.Patience)
}

// Transition is a server, and the state that it is to have.
type Transition struct {
	*Server
	Next State
}

// Reconfig returns the one request that gives some servers their next membership and role.
func Reconfig(transitions ...Transition) wire.Reconfig {
	var leaving, joining []string
	for _, t := range transitions {
		if t.Next.Removed {
			leaving = append(leaving, fmt.Sprint(t.ID))
			continue
		}
		member := t.Member
		member.Role = membership.Participant
		if t.Next.Observer {
			member.Role = membership.Observer
		}
		joining = append(joining, member.String())
	}
	return wire.Reconfig{
		Joining:     strings.Join(joining, ","),
		Leaving:     strings.Join(leaving, ","),
		FromVersion: wire.AnyVersion,
	}
}

// Insist sends a change again after a pause, for as long as another is pending or a joiner lags.
func Insist(ctx context.Context, session target.Session, request wire.Reconfig, pause time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, wait.Patience)
	defer cancel()
	for {
		_, err := session.Reconfig(ctx, request)
		if !errors.Is(err, wire.ReconfigInProgress) && !errors.Is(err, wire.NewConfigNoQuorum) {
			return err
		}
		if wait.Sleep(ctx, pause) != nil {
			return err
		}
	}
}

// Release lets the servers that zklab started be ended. To a running ensemble it
// gives back the members and roles that the timeline took, even after an interrupt.
func (e *Ensemble) Release() error {
	if e.processes != nil {
		e.processes.released.Store(true)
	}
	if e.restoration == nil {
		return nil
	}
	return e.restoration.run()
}
