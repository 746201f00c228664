package experiments

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/spec"
	"zklab/internal/client"
	"zklab/internal/membership"
)

// stopPatience is how long a server has to obey SIGTERM.
const stopPatience = 30 * time.Second

// processes starts and ends the servers of one trial, through the agents of their hosts.
type processes struct {
	program  agent.Program
	settings map[string]string
	// fail ends the trial when a server dies unasked.
	fail    context.CancelCauseFunc
	closing atomic.Bool
	running map[membership.ID]*process
}

type process struct {
	// doomed is set before the signal that ends the process is sent.
	doomed atomic.Bool
	ended  chan struct{}
}

// startEnsemble returns once the members serve, and the joiners follow them.
// The caller must release the ensemble unless it is nil, even after an error.
func (p *Plan) startEnsemble(ctx context.Context, v *spec.Variant, c *crew, fail context.CancelCauseFunc) (*ensemble, error) {
	// The password is never written down. Servers get its hash.
	super, err := client.ParseDigest("super:" + rand.Text())
	if err != nil {
		return nil, err
	}
	hash := sha1.Sum(super.Secret())
	ps := &processes{program: agent.Program{Path: p.options.Server}, settings: maps.Clone(v.Cluster), fail: fail, running: map[membership.ID]*process{}}
	if v.Target == spec.Apache {
		ps.program = agent.Program{Apache: true, Path: p.options.ApacheHome, JVMFlags: v.JVMFlags}
	}
	maps.Copy(ps.settings, map[string]string{
		"reconfigEnabled": "true", "standaloneEnabled": "false", "4lw.commands.whitelist": "srvr,mntr,ruok,cons",
		"DigestAuthenticationProvider.superDigest": "super:" + base64.StdEncoding.EncodeToString(hash[:]),
	})
	e := &ensemble{admin: client.Ensemble{Auth: super}.Through(p.testbed.Relay()), processes: ps}
	founders := len(v.Founders())
	for i, id := range v.IDs() {
		m, err := c.Servers[i].Reserve(id)
		if err != nil {
			return e, c.Servers[i].Blame(err)
		}
		state := spec.State{Observer: i >= v.Servers && i < founders, Removed: i >= founders}
		if state.Observer {
			m.Role = membership.Observer
		}
		e.servers = append(e.servers, &server{Member: m, State: state, address: m.Client.String(), host: c.Servers[i]})
	}
	// Joiners start once there is a leader, so that they can have no part in choosing it.
	for _, group := range [][]*server{e.servers[:founders], e.servers[founders:]} {
		for _, s := range group {
			if err := ps.start(s, e.members()); err != nil {
				return e, err
			}
		}
		if err := e.awaitAll(ctx, group); err != nil {
			return e, err
		}
	}
	return e, e.killFollowers(ctx, v.Down)
}

func (e *ensemble) killFollowers(ctx context.Context, count int) error {
	if count == 0 {
		return nil
	}
	found, err := e.await(ctx, e.serving(), "the followers", func(found survey) bool { return len(e.inMode(found, client.Follower)) >= count })
	for _, s := range e.inMode(found, client.Follower) {
		if count--; err == nil && count >= 0 {
			err = e.act(ctx, spec.Kill, s)
		}
	}
	return err
}

// start runs a server. A member restarts from the files as it left them. One
// that is no member gets new ones, which list the members and itself.
func (ps *processes) start(s *server, members []*server) error {
	launch := agent.Launch{ID: s.ID, Program: ps.program}
	if ps.program.Apache {
		launch.Program.Path = cmp.Or(ps.program.Path, s.host.Apache)
	}
	if ps.running[s.ID] == nil || s.Removed {
		lines := properties(ps.settings)
		if s.Removed {
			members = append(slices.Clone(members), s)
			if !ps.program.Apache {
				lines = append(lines, "joinEnsemble=true")
			}
		}
		for _, m := range members {
			lines = append(lines, m.String())
		}
		launch.Config = strings.Join(lines, "\n") + "\n"
	}
	if err := s.host.Start(launch); err != nil {
		return s.host.Blame(fmt.Errorf("starting server %d: %w", s.ID, err))
	}
	ps.running[s.ID] = &process{ended: make(chan struct{})}
	go ps.watch(s.host.Client, s.ID, ps.running[s.ID])
	return nil
}

func (ps *processes) watch(host *agent.Client, id membership.ID, p *process) {
	defer close(p.ended)
	switch exit, err := host.Wait(id); {
	case ps.closing.Load():
	case err != nil:
		ps.fail(err)
	case !p.doomed.Load():
		ps.fail(fmt.Errorf("server %d died unasked (%s). Its log, %s, ends:\n%s", id, exit.State, logName(id), exit.LogTail))
	}
}

// end sends a signal that ends a server, and waits for that.
func (ps *processes) end(ctx context.Context, s *server, signal syscall.Signal) error {
	p := ps.running[s.ID]
	p.doomed.Store(true)
	err := s.host.Signal(s.ID, signal)
	if err == nil && s.Paused {
		err = s.host.Signal(s.ID, syscall.SIGCONT)
	}
	if err != nil {
		return err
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

// act does to a server's process what an event says.
func (e *ensemble) act(ctx context.Context, action spec.Action, s *server) error {
	next, err := s.After(action)
	if err != nil {
		return err
	}
	switch ps := e.processes; action {
	case spec.Kill:
		err = ps.end(ctx, s, syscall.SIGKILL)
	case spec.Stop:
		err = ps.end(ctx, s, syscall.SIGTERM)
	case spec.Pause:
		err = s.host.Signal(s.ID, syscall.SIGSTOP)
	case spec.Resume:
		err = s.host.Signal(s.ID, syscall.SIGCONT)
	case spec.Restart:
		if !s.Down {
			err = ps.end(ctx, s, syscall.SIGTERM)
		}
		if err == nil {
			err = ps.start(s, e.members())
		}
	}
	s.State = next
	s.rejoining = action == spec.Restart || action == spec.Resume
	return err
}
