package experiments

import (
	"context"
	"crypto/rand"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/supervisor"
	"zklab/internal/client"
	"zklab/internal/membership"
)

const (
	// stopPatience is how long a server has to obey SIGTERM.
	stopPatience = 30 * time.Second
	logTailLines = 20
	logTailBytes = 8 << 10
)

// processes starts and ends the servers of one trial, through a supervisor.
type processes struct {
	supervisor *supervisor.Client
	target     spec.Target
	command    []string
	settings   map[string]string
	logDir     string
	// fail ends the trial when a server dies unasked.
	fail    context.CancelCauseFunc
	closing atomic.Bool
	dirs    map[membership.ID]string
	running map[membership.ID]*process
}

type process struct {
	// doomed is set before the signal that ends the process is sent.
	doomed atomic.Bool
	ended  chan struct{}
}

// startEnsemble returns once the members serve, and the joiners follow them.
// The caller must close the ensemble unless it is nil, even after an error.
func (p *Plan) startEnsemble(ctx context.Context, v *spec.Variant, logDir string, fail context.CancelCauseFunc) (*ensemble, error) {
	// The password stays in this process. Servers get its hash.
	super, err := client.ParseDigest("super:" + rand.Text())
	if err != nil {
		return nil, err
	}
	hash := sha1.Sum(super.Secret())
	ps := &processes{
		target: v.Target, command: []string{p.options.Zklab, "server"}, settings: maps.Clone(v.Cluster), fail: fail,
		dirs: map[membership.ID]string{}, running: map[membership.ID]*process{},
	}
	if v.Target == spec.Apache {
		ps.command = p.apache.command(v.JVMFlags)
	}
	maps.Copy(ps.settings, map[string]string{
		"reconfigEnabled": "true", "standaloneEnabled": "false", "4lw.commands.whitelist": "srvr,mntr,ruok,cons",
		"DigestAuthenticationProvider.superDigest": "super:" + base64.StdEncoding.EncodeToString(hash[:]),
	})
	if ps.logDir, err = filepath.Abs(logDir); err != nil {
		return nil, err
	}
	if ps.supervisor, err = supervisor.Spawn(p.options.Zklab, p.disk.Dir); err != nil {
		return nil, err
	}
	e := &ensemble{admin: client.Ensemble{Auth: super}, processes: ps}
	for i, id := range append(v.Members(), v.Joiners(v.Members())...) {
		place, err := ps.supervisor.Reserve(id)
		if err != nil {
			return e, err
		}
		at := func(port uint16) membership.Address { return membership.Address{Host: supervisor.Loopback, Port: port} }
		m := membership.Member{ID: id, Quorum: at(place.Quorum), Election: at(place.Election), Client: at(place.Client)}
		e.servers = append(e.servers, &server{Member: m, State: spec.State{Removed: i >= v.Servers}, address: m.Client.String()})
		ps.dirs[id] = place.Dir
	}
	// Joiners start once there is a leader, so that they can have no part in choosing it.
	for _, group := range [][]*server{e.servers[:v.Servers], e.servers[v.Servers:]} {
		for _, s := range group {
			if err := ps.start(s, e.members()); err != nil {
				return e, err
			}
		}
		if err := e.awaitAll(ctx, group); err != nil {
			return e, err
		}
	}
	return e, nil
}

// start runs a server. A member restarts from the files as it left them. One
// that is no member gets new ones, which list the members and itself.
func (ps *processes) start(s *server, members []*server) error {
	dir := ps.dirs[s.ID]
	launch := supervisor.Launch{
		ID:      s.ID,
		Command: append(slices.Clone(ps.command), filepath.Join(dir, "zoo.cfg")),
		// The reference server reads settings from these, which the run folder would not show.
		Env: append(os.Environ(), "JVMFLAGS=", "SERVER_JVMFLAGS="),
		Log: ps.logPath(s.ID),
	}
	if ps.running[s.ID] == nil || s.Removed {
		lines := append(properties(ps.settings), "dataDir="+dir)
		if s.Removed {
			members = append(slices.Clone(members), s)
			if ps.target == spec.Reference {
				lines = append(lines, "joinEnsemble=true")
			}
		}
		for _, m := range members {
			lines = append(lines, m.String())
		}
		launch.Files = map[string]string{"myid": fmt.Sprintln(s.ID), "zoo.cfg": strings.Join(lines, "\n") + "\n"}
	}
	if err := ps.supervisor.Start(launch); err != nil {
		return fmt.Errorf("starting server %d: %w", s.ID, err)
	}
	ps.running[s.ID] = &process{ended: make(chan struct{})}
	go ps.watch(s.ID, ps.running[s.ID])
	return nil
}

func (ps *processes) logPath(id membership.ID) string {
	return filepath.Join(ps.logDir, fmt.Sprintf("server-%d.log", id))
}

func (ps *processes) watch(id membership.ID, p *process) {
	defer close(p.ended)
	switch exit, err := ps.supervisor.Wait(id); {
	case ps.closing.Load():
	case err != nil:
		ps.fail(err)
	case !p.doomed.Load():
		ps.fail(fmt.Errorf("server %d died unasked (%s). Its log, %s, ends:\n%s", id, exit, filepath.Base(ps.logPath(id)), logTail(ps.logPath(id))))
	}
}

func logTail(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return err.Error()
	}
	defer file.Close()
	_, _ = file.Seek(-logTailBytes, io.SeekEnd) // A shorter log is read from its start.
	tail, err := io.ReadAll(file)
	if err != nil {
		return err.Error()
	}
	lines := strings.Split(strings.TrimSpace(string(tail)), "\n")
	return "  " + strings.Join(lines[max(0, len(lines)-logTailLines):], "\n  ")
}

// end sends a signal that ends a server, and waits for that.
func (ps *processes) end(ctx context.Context, s *server, signal syscall.Signal) error {
	p := ps.running[s.ID]
	p.doomed.Store(true)
	err := ps.supervisor.Signal(s.ID, signal)
	if err == nil && s.Paused {
		err = ps.supervisor.Signal(s.ID, syscall.SIGCONT)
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
		err = ps.supervisor.Signal(s.ID, syscall.SIGSTOP)
	case spec.Resume:
		err = ps.supervisor.Signal(s.ID, syscall.SIGCONT)
	case spec.Restart:
		if !s.Down {
			err = ps.end(ctx, s, syscall.SIGTERM)
		}
		if err == nil {
			err = ps.start(s, e.members())
		}
	}
	s.State = next
	return err
}

func (ps *processes) close() error {
	ps.closing.Store(true)
	return ps.supervisor.Close()
}
