package experiments

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

const (
	// patience bounds a wait for servers to start, elect or reconfigure. Nine JVMs on two cores take a while.
	patience   = 2 * time.Minute
	askTimeout = 2 * time.Second
	pollPeriod = 20 * time.Millisecond
)

// server is a member of a trial's ensemble, or one that was or will be.
type server struct {
	membership.Member
	// State says what has become of Member, which does not change.
	spec.State
	address string
	// host is nil for a server that zklab did not start.
	host *testbed.Host
	side side
	// rejoining says that it was restarted, resumed or healed, and has not been seen to serve since.
	rejoining bool
}

// ensemble is the servers of a trial. One goroutine at a time may use it.
type ensemble struct {
	// clients has the load's TLS, chroot and credentials, and admin those that may reconfigure.
	clients, admin client.Ensemble
	servers        []*server
	// processes is nil for a running ensemble that zklab did not start.
	processes *processes
	// restoration is set for a running ensemble that the timeline will change.
	restoration *restoration
}

func readConfig(ctx context.Context, e client.Ensemble) (config membership.Config, err error) {
	conn, err := client.Connect(ctx, e)
	if err == nil {
		defer conn.Close()
		config, err = conn.Config(ctx)
	}
	if err != nil {
		return config, unreachable{fmt.Errorf("cannot read the ensemble's configuration: %w", err)}
	}
	return config, nil
}

// connectEnsemble describes a running ensemble. Only a timeline needs the servers'
// ids, so without one it asks for nothing, and knows just the addresses given.
func (p *Plan) connectEnsemble(ctx context.Context, v *spec.Variant, c *crew) (*ensemble, error) {
	given := *p.options.Connect
	e := &ensemble{clients: given, admin: given.Through(p.testbed.Relay())}
	if !slices.ContainsFunc(v.Timeline, spec.Event.NeedsLeader) {
		for _, address := range given.Servers {
			e.servers = append(e.servers, &server{Member: membership.Member{ID: membership.Nobody}, address: address})
		}
		return e, nil
	}
	config, err := readConfig(ctx, e.admin)
	if err != nil {
		return nil, err
	}
	e.restoration = newRestoration(e.admin, config, p.options.ConnectFlags, c.Clients[0])
	for _, m := range config.Members {
		e.servers = append(e.servers, &server{Member: m, State: spec.State{Observer: m.Role == membership.Observer}, address: m.DialAddress().String()})
	}
	return e, nil
}

func (e *ensemble) where(keep func(*server) bool) []*server {
	return slices.DeleteFunc(slices.Clone(e.servers), func(s *server) bool { return !keep(s) })
}

func (e *ensemble) members() []*server { return e.where(func(s *server) bool { return !s.Removed }) }
func (e *ensemble) serving() []*server { return e.where((*server).Serving) }

func addresses(servers []*server) []string {
	list := make([]string, len(servers))
	for i, s := range servers {
		list[i] = s.address
	}
	return list
}

// survey is the status of each server that answered.
type survey map[*server]client.Status

func (e *ensemble) ask(ctx context.Context, servers []*server) (survey, error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	statuses, failures := make([]client.Status, len(servers)), make([]error, len(servers))
	var asking sync.WaitGroup
	for i, s := range servers {
		asking.Go(func() { statuses[i], failures[i] = e.admin.Srvr(ctx, s.address) })
	}
	asking.Wait()
	found := survey{}
	for i, s := range servers {
		if failures[i] == nil {
			found[s] = statuses[i]
		}
	}
	return found, errors.Join(failures...)
}

// inMode returns those of the surveyed members that have one of modes, in order.
func (e *ensemble) inMode(found survey, modes ...client.Mode) []*server {
	return e.where(func(s *server) bool { return s.Serving() && slices.Contains(modes, found[s].Mode) })
}

// await asks servers until their answers are good enough.
func (e *ensemble) await(ctx context.Context, servers []*server, what string, enough func(survey) bool) (survey, error) {
	var found survey
	var failures error
	ok, err := poll(ctx, patience, func() (bool, error) {
		found, failures = e.ask(ctx, servers)
		return enough(found), nil
	})
	if err == nil && !ok {
		err = errors.Join(fmt.Errorf("waited %s for %s", patience, what), failures)
	}
	return found, err
}

// poll reports whether a condition came to hold within a time.
func poll(ctx context.Context, within time.Duration, holds func() (bool, error)) (bool, error) {
	for deadline := time.Now().Add(within); ; {
		if ok, err := holds(); ok || err != nil {
			return ok, err
		}
		if err := sleepUntil(ctx, time.Now().Add(pollPeriod)); err != nil || time.Now().After(deadline) {
			return false, err
		}
	}
}

func (e *ensemble) hasQuorum() bool {
	return 2*len(e.where(func(s *server) bool { return s.Votes() && s.Running() })) > len(e.where((*server).Votes))
}

func (e *ensemble) awaitAll(ctx context.Context, servers []*server) error {
	_, err := e.await(ctx, servers, "the servers to serve", func(found survey) bool { return len(found) == len(servers) })
	return err
}

func sleepUntil(ctx context.Context, at time.Time) error {
	select {
	case <-time.After(time.Until(at)):
		return ctx.Err()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// change returns the one request that gives each server its next state.
func change(hits []hit) wire.Reconfig {
	var leaving, joining []string
	for _, h := range hits {
		member := h.Member
		if member.Role = membership.Participant; h.next.Observer {
			member.Role = membership.Observer
		}
		if h.next.Removed {
			leaving = append(leaving, fmt.Sprint(h.ID))
		} else {
			joining = append(joining, member.String())
		}
	}
	return wire.Reconfig{Joining: strings.Join(joining, ","), Leaving: strings.Join(leaving, ","), FromVersion: wire.AnyVersion}
}

// heal undoes as much of the timeline as the self-checks need: it ends partitions, resumes
// the paused, restarts the dead if there is no quorum without them, and waits for all.
func (e *ensemble) heal(ctx context.Context) error {
	if e.processes == nil {
		return nil
	}
	if cut := e.where(func(s *server) bool { return s.Cut }); len(cut) > 0 {
		if err := e.cutOff(cut, side{}); err != nil {
			return err
		}
	}
	for _, s := range e.where(func(s *server) bool { return s.Paused }) {
		if err := e.act(ctx, spec.Resume, s); err != nil {
			return err
		}
	}
	if !e.hasQuorum() {
		for _, s := range e.where(func(s *server) bool { return s.Down && !s.Removed }) {
			if err := e.act(ctx, spec.Restart, s); err != nil {
				return err
			}
		}
	}
	return e.awaitAll(ctx, e.serving())
}

// release lets the servers that zklab started be ended. To a running ensemble it
// gives back the members and roles that the timeline took, even after an interrupt.
func (e *ensemble) release() error {
	if e.processes != nil {
		e.processes.closing.Store(true)
	}
	if e.restoration == nil {
		return nil
	}
	return e.restoration.run()
}
