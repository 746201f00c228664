package ensemble

import (
	"context"
	"crypto/rand"
	"syscall"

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
	// Down is how many followers to kill once all are up.
	Down int
	// Relay reaches the servers, unless it is nil and this process can.
	Relay client.Relay
	// Fail is called if a server dies unasked.
	Fail context.CancelCauseFunc
}

// Start returns once the members serve, and the joiners follow them.
// The caller must release the ensemble unless it is nil, even after an error.
func Start(ctx context.Context, setup Setup) (*Ensemble, error) {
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
	if err := e.reserve(setup); err != nil {
		return e, err
	}
	// Joiners start once there is a leader, so that they can have no part in choosing it.
	founders := setup.Voters + setup.Observers
	for _, group := range []Servers{e.Servers[:founders], e.Servers[founders:]} {
		if err := e.launchAll(ctx, group); err != nil {
			return e, err
		}
	}
	return e, e.killFollowers(ctx, setup.Down)
}

// reserve gives each server its ports and folders.
func (e *Ensemble) reserve(setup Setup) error {
	for i, id := range setup.IDs {
		host := setup.Hosts[i]
		member, err := host.Reserve(id)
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
