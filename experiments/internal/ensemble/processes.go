package ensemble

import (
	"context"
	"fmt"
	"sync/atomic"
	"syscall"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/emulate/network"
	"zklab/experiments/internal/target"
	"zklab/internal/membership"
)

// stopPatience is how long a server has to obey SIGTERM.
const stopPatience = 30 * time.Second

// Host runs servers. The methods are those of a testbed's host.
type Host interface {
	ReserveWith(agent.Reservation) (membership.Member, error)
	Start(agent.Launch) error
	Wait(membership.ID) (agent.Exit, error)
	Signal(membership.ID, syscall.Signal) error
	Cut(agent.Cut) error
	SetLinkFault(network.Fault) error
	SetDiskFault(membership.ID, disk.Fault) error
	Blame(error) error
}

// processes is the processes of the servers that zklab started.
type processes struct {
	setup Setup
	// released says that the trial is over, so that servers may die.
	released atomic.Bool
	latest   map[membership.ID]*process
}

type process struct {
	// signalled is set before the signal that ends the process is sent.
	signalled atomic.Bool
	ended     chan struct{}
}

// Launch starts a server's process. A member restarts from the files as it left
// them. One that is no member gets new ones, which list the members and itself.
func (e *Ensemble) Launch(s *Server) error {
	ps := e.processes
	launch := agent.Launch{ID: s.ID, Program: ps.setup.Program}
	if ps.latest[s.ID] == nil || s.Removed {
		launch.Config = ps.setup.Target.Configure(e.describe(s))
	}
	if err := s.Host.Start(launch); err != nil {
		return s.Host.Blame(fmt.Errorf("starting server %d: %w", s.ID, err))
	}
	p := &process{ended: make(chan struct{})}
	ps.latest[s.ID] = p
	go ps.watch(s.Host, s.ID, p)
	return nil
}

func (e *Ensemble) describe(s *Server) target.Server {
	setup := e.processes.setup
	described := target.Server{
		Settings: setup.Program.Settings, Super: e.Admin.Auth, Joining: s.Removed, EmulatedDisk: setup.Disk != nil,
	}
	for _, member := range e.Members() {
		described.Members = append(described.Members, member.Member)
	}
	if s.Removed {
		// It joins as a follower without a vote, whatever role it is to get.
		joiner := s.Member
		joiner.Role = membership.Participant
		described.Members = append(described.Members, joiner)
	}
	return described
}

// watch fails the trial if a process ends without having been told to.
func (ps *processes) watch(host Host, id membership.ID, p *process) {
	defer close(p.ended)
	exit, err := host.Wait(id)
	switch {
	case ps.released.Load():
	case err != nil:
		ps.setup.Fail(err)
	case !p.signalled.Load():
		ps.setup.Fail(fmt.Errorf("server %d died unasked (%s). Its log, %s, ends:\n%s",
			id, exit.State, agent.LogName(id), exit.LogTail))
	}
}

// End sends a server signals that end its process, and waits for that.
func (e *Ensemble) End(ctx context.Context, s *Server, signals ...syscall.Signal) error {
	p := e.processes.latest[s.ID]
	p.signalled.Store(true)
	for _, signal := range signals {
		if err := s.Host.Signal(s.ID, signal); err != nil {
			return err
		}
	}
	select {
	case <-p.ended:
		return nil
	case <-time.After(stopPatience):
		return fmt.Errorf("server %d has not ended after %s", s.ID, stopPatience)
	case <-ctx.Done():
		return ctx.Err()
	}
}
