package ensemble

import (
	"context"
	"crypto/rand"
	"fmt"
	"syscall"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/wait"
	"zklab/internal/client"
	"zklab/internal/membership"
)

// Setup describes servers to start.
type Setup struct {
	Target  target.Target
	Program target.Program
	// IDs has the voters, then the observers, and then the servers that will join. Hosts has a host for each.
	IDs               []membership.ID
	Hosts             []Host
	Voters, Observers int
	// Leader is the voter that is to lead, or 0 to leave that to an election.
	Leader membership.ID
	// Disk is the model of each server's disk, or nil for the real one.
	Disk *disk.Model
	// Down is how many followers to kill once all are up.
	Down int
	// Relay reaches the servers, unless it is nil and this process can.
	Relay client.Relay
	// Fail is called if a server dies unasked.
	Fail context.CancelCauseFunc
}

// Reserve gives each server its ports and folders, and starts none.
// The caller must release the ensemble unless it is nil, even after an error.
func Reserve(setup Setup) (*Ensemble, error) {
	// The password is never written down. Servers get its hash.
	super, err := client.ParseDigest("super:" + rand.Text())
	if err != nil {
		return nil, err
	}
	e := &Ensemble{
		Admin:     client.Ensemble{Auth: super}.Through(setup.Relay),
		protocol:  setup.Target,
		processes: &processes{setup: setup, latest: map[membership.ID]*process{}},
	}
	return e, e.reserve(setup)
}

// Start returns once the members of a reserved ensemble serve, and the joiners follow them.
func (e *Ensemble) Start(ctx context.Context) error {
	setup := e.processes.setup
	founders := e.Servers[:setup.Voters+setup.Observers]
	found := e.launchAll
	if setup.Leader != 0 {
		found = e.growFromLeader
	}
	if err := found(ctx, founders); err != nil {
		return err
	}
	// Joiners start once there is a leader, so that they can have no part in choosing it.
	if err := e.launchAll(ctx, e.Servers[len(founders):]); err != nil {
		return err
	}
	return e.killFollowers(ctx, setup.Down)
}

// growFromLeader starts the chosen leader as an ensemble of one, and then adds the others.
// No server's elections can be steered from outside, but every leader keeps its job through a change that keeps it.
func (e *Ensemble) growFromLeader(ctx context.Context, founders Servers) error {
	isLeader := func(s *Server) bool { return s.ID == e.processes.setup.Leader }
	leader, others := founders.Where(isLeader), founders.Except(isLeader)
	var joins []Transition
	for _, s := range others {
		joins = append(joins, Transition{s, s.State})
		s.State = State{Removed: true}
	}
	if err := e.launchAll(ctx, leader); err != nil || len(others) == 0 {
		return err
	}
	if err := e.launchAll(ctx, others); err != nil {
		return err
	}
	session, err := e.Administer(ctx, leader...)
	if err != nil {
		return err
	}
	defer session.Close()
	if err := Insist(ctx, session, Reconfig(joins...), wait.PollPeriod); err != nil {
		return fmt.Errorf("adding the other servers to the leader: %w", err)
	}
	for _, join := range joins {
		join.State = join.Next
	}
	_, err = e.Await(ctx, founders, wait.Patience, "the servers to take their roles", func(found Survey) bool {
		observing := len(e.InMode(found, client.Observer)) == e.processes.setup.Observers
		return len(found) == len(founders) && observing && found[leader[0]].Mode == client.Leader
	})
	return err
}

func (e *Ensemble) reserve(setup Setup) error {
	for i, id := range setup.IDs {
		host := setup.Hosts[i]
		member, err := host.ReserveWith(agent.Reservation{ID: id, Disk: setup.Disk})
		if err != nil {
			return host.Blame(err)
		}
		s := &Server{Member: member, Address: member.Client.String(), Host: host}
		switch {
		case i >= setup.Voters+setup.Observers:
			s.Removed = true
		case i >= setup.Voters:
			s.Observer = true
			s.Role = membership.Observer
		}
		e.Servers = append(e.Servers, s)
	}
	return nil
}

func (e *Ensemble) launchAll(ctx context.Context, servers Servers) error {
	for _, s := range servers {
		if err := e.Launch(s); err != nil {
			return err
		}
	}
	return e.AwaitAll(ctx, servers)
}

func (e *Ensemble) killFollowers(ctx context.Context, count int) error {
	if count == 0 {
		return nil
	}
	found, err := e.Await(ctx, e.Serving(), wait.Patience, "the followers", func(found Survey) bool {
		return len(e.InMode(found, client.Follower)) >= count
	})
	if err != nil {
		return err
	}
	for _, s := range e.InMode(found, client.Follower)[:count] {
		if err := e.End(ctx, s, syscall.SIGKILL); err != nil {
			return err
		}
		s.State = s.With(Down{})
	}
	return nil
}
