// Package testbed is the hosts that a run uses: this machine, network
// namespaces on it, or an Ansible inventory. Each host has an agent.
package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/target"
	"zklab/internal/client"
	"zklab/internal/results/record"
	"zklab/results"
)

const (
	// spawnsMax stays under the 10 logins that an sshd, as a jump host's, lets wait by default.
	spawnsMax = 8
	// filesSpare is what a process opens beside its clients' connections.
	filesSpare = 256
)

// Host is a machine, or a namespace that stands for one.
type Host struct {
	// Name is empty for the one host of a local run.
	Name string
	// Client is nil until the testbed is open.
	*agent.Client
	Facts results.Host

	// homes has the installation that the host has of each target, if that is not the usual one.
	homes         map[target.Name]string
	serves, loads bool
	command       func() *exec.Cmd
	site          agent.Site
	// address is what an inventory says that its servers listen on, which may be a name.
	address   string
	freeBytes uint64
	// retries is how often a failed login is tried again, and keyAdvice is for one that is denied.
	retries   int
	keyAdvice string
	// fabric is nil but for a namespace. Its agent is started with cable.
	fabric *fabric
	cable  *os.File
}

// installed gives a program the host's own installation, unless it names one.
func (h *Host) installed(program target.Program) target.Program {
	program.Home = cmp.Or(program.Home, h.homes[program.Target])
	return program
}

// Start starts a reserved server that is not running.
func (h *Host) Start(launch agent.Launch) error {
	launch.Program = h.installed(launch.Program)
	return h.Client.Start(launch)
}

// Inspect returns the warnings of a program's target about its installation on the host.
func (h *Host) Inspect(program target.Program) ([]string, error) {
	warnings, err := h.Client.Inspect(h.installed(program))
	return warnings, h.Blame(err)
}

// Testbed is the hosts of a run.
type Testbed struct {
	Kind results.Testbed
	// A host may be in both lists.
	servers, clients []*Host
	version          string
	// loginAdvice, unless empty, is a likely cause when an agent does not start.
	loginAdvice string
	// fabric is nil but for namespaces.
	fabric *fabric
	// prepare, unless nil, runs when hosts have new agents, before they are checked.
	prepare func(hosts []*Host) []error
}

// Local returns this machine. It keeps servers' data in dir, or starts none if that is empty.
func Local(zklab, version, dir string) *Testbed {
	h := &Host{serves: dir != "", loads: true, site: agent.Site{DataDir: dir, LogDir: dir}, command: localAgent(zklab)}
	return &Testbed{Kind: results.Local, servers: []*Host{h}, clients: []*Host{h}, version: version}
}

func localAgent(zklab string) func() *exec.Cmd {
	return func() *exec.Cmd { return exec.Command(zklab, agent.Command) }
}

// Placement is the hosts of one trial.
type Placement struct {
	// Servers has a host for each server, and Clients one for each share of the load.
	Servers, Clients []*Host
}

// All returns each host once.
func (p Placement) All() (all []*Host) {
	for _, h := range slices.Concat(p.Servers, p.Clients) {
		if !slices.Contains(all, h) {
			all = append(all, h)
		}
	}
	return all
}

// ClientHosts returns how many hosts can send load.
func (t *Testbed) ClientHosts() int { return len(t.clients) }

// Place takes hosts in the order of their groups. But in a local run, each server has one to itself.
func (t *Testbed) Place(servers, shares int) (Placement, error) {
	p := Placement{Servers: slices.Repeat(t.servers[:min(1, len(t.servers))], servers), Clients: t.clients[:shares]}
	if t.Kind == results.Local {
		return p, nil
	}
	if servers > len(t.servers) {
		return p, fmt.Errorf("it needs %d hosts in the inventory's group servers, which has %d; add hosts, or lower the number with --set servers=N", servers, len(t.servers))
	}
	p.Servers = t.servers[:servers]
	return p, nil
}

// Hosts returns every host.
func (t *Testbed) Hosts() []*Host { return Placement{t.servers, t.clients}.All() }

// Facts describes every host, once the testbed is open.
func (t *Testbed) Facts() (all []results.Host) {
	for _, h := range t.Hosts() {
		facts := h.Facts
		// A namespace sees this machine's links, and its own rate is part of each variant's set-up.
		if t.Kind == results.Namespaces {
			facts.LinkMbit = 0
		}
		all = append(all, facts)
	}
	return all
}

// Relay returns what reaches the servers, or nil where the runner can by itself.
func (t *Testbed) Relay() client.Relay {
	if t.Kind == results.Local {
		return nil
	}
	return t.clients[0].Dial
}

// Needs is the most that any trial of a run asks.
type Needs struct {
	// Sessions counts them all, and SessionsOfHost those that one host opens.
	Sessions, SessionsOfHost int
	// Programs has one of each target that is run.
	Programs   []target.Program
	Partitions bool
}

// Open starts an agent on each of some hosts that has none, and checks it. The
// error names every host that falls short. Close the testbed even then.
func (t *Testbed) Open(ctx context.Context, hosts []*Host, needs Needs) error {
	isDown := func(h *Host) bool { return h.Client == nil || h.Err() != nil }
	if t.Kind == results.Namespaces && slices.ContainsFunc(t.Hosts(), isDown) {
		// A namespace goes with its agent, and its links with it.
		hosts = t.Hosts()
		_ = t.Close() // They are being replaced for a failure that was reported.
	} else if hosts = slices.DeleteFunc(slices.Clone(hosts), func(h *Host) bool { return !isDown(h) }); len(hosts) == 0 {
		return nil
	}
	own, err := agent.OwnBuild(t.version)
	if err != nil {
		return err
	}
	failures := t.spawn(ctx, hosts, own)
	unreached := slices.ContainsFunc(failures, func(err error) bool { return errors.Is(err, errNoAgent) })
	if t.prepare != nil {
		for i, err := range t.prepare(hosts) {
			failures[i] = cmp.Or(failures[i], err)
		}
	}
	for i, err := range each(hosts, len(hosts), func(h *Host) error { return h.check(needs) }) {
		failures[i] = cmp.Or(failures[i], err)
	}
	err = unfit(hosts, failures)
	if unreached && t.loginAdvice != "" {
		err = fmt.Errorf("%w\n%s", err, t.loginAdvice)
	}
	return cmp.Or(ctx.Err(), err)
}

// spawn returns the failure of each host.
func (t *Testbed) spawn(ctx context.Context, hosts []*Host, own agent.Build) []error {
	spawnAll := func() []error {
		return each(hosts, spawnsMax, func(h *Host) error { return h.spawn(ctx, own) })
	}
	if t.fabric != nil {
		return t.fabric.open(spawnAll)
	}
	return spawnAll()
}

var errNoAgent = errors.New("cannot start its agent")

func (h *Host) spawn(ctx context.Context, own agent.Build) (err error) {
	if h.Client != nil {
		_ = h.Close() // It is being replaced for a failure that was reported.
	}
	for retries := h.retries; ; retries-- {
		h.Client, err = agent.Spawn(ctx, cmp.Or(h.Name, "localhost"), h.command(), own)
		switch {
		case err == nil:
			return nil
		case errors.Is(err, agent.ErrOtherBuild):
			return fmt.Errorf("%w; run the playbook that this build writes", err)
		case h.keyAdvice != "" && strings.Contains(err.Error(), "Permission denied ("):
			return fmt.Errorf("%w: %w\n%s", errNoAgent, err, h.keyAdvice)
		case retries <= 0:
			return fmt.Errorf("%w: %w", errNoAgent, err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryPause(h.retries - retries)):
		}
	}
}

// retryPause grows as Ansible's does, so that as many retries outlast as long an outage.
func retryPause(before int) time.Duration {
	return time.Duration(min(1<<min(before, 5)-1, 30)) * time.Second
}

func (h *Host) check(needs Needs) error {
	if h.Client == nil {
		return nil
	}
	asked := agent.Needs{Site: h.site, Files: uint64(needs.SessionsOfHost + filesSpare)}
	if h.serves {
		asked.Files, asked.FreeBytes = uint64(needs.Sessions+filesSpare), h.freeBytes
		asked.Firewall = needs.Partitions && h.fabric == nil
		for _, program := range needs.Programs {
			asked.Programs = append(asked.Programs, h.installed(program))
		}
	}
	facts, err := h.Settle(asked)
	if h.Facts = facts.Host; h.site.Address.IsValid() {
		h.Facts.Address = h.site.Address.String()
	}
	h.Facts.Name, h.Facts.Role = h.Name, record.RoleOf(h.serves, h.loads)
	if err == nil && len(facts.Problems) > 0 {
		err = errors.New(strings.Join(facts.Problems, "\n"))
	}
	return err
}

func unfit(hosts []*Host, failures []error) error {
	var lines []string
	count := 0
	for i, err := range failures {
		if err == nil {
			continue
		}
		if hosts[i].Name == "" {
			return fmt.Errorf("this machine is not fit for the run: %w", err)
		}
		count++
		for line := range strings.SplitSeq(err.Error(), "\n") {
			lines = append(lines, "  "+hosts[i].Name+": "+line)
		}
	}
	if count == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d hosts failed the check before the run:\n%s", count, len(hosts), strings.Join(lines, "\n"))
}

// Close returns once every agent that can be reached has cleaned up and gone.
func (t *Testbed) Close() error {
	failures := each(t.Hosts(), len(t.Hosts()), func(h *Host) error {
		if h.Client == nil {
			return nil
		}
		defer func() { h.Client = nil }()
		return h.Close()
	})
	if t.fabric != nil {
		failures = append(failures, t.fabric.close())
	}
	return errors.Join(failures...)
}

func each(hosts []*Host, atOnce int, do func(*Host) error) []error {
	failures := make([]error, len(hosts))
	var group errgroup.Group
	group.SetLimit(max(atOnce, 1))
	for i, h := range hosts {
		group.Go(func() error { failures[i] = do(h); return nil })
	}
	_ = group.Wait() // The failures are kept apart.
	return failures
}

// Each calls do for all hosts at once, and returns the first one's failure, with its name.
func Each(hosts []*Host, do func(i int, h *Host) error) error {
	for i, err := range each(hosts, len(hosts), func(h *Host) error { return do(slices.Index(hosts, h), h) }) {
		if err != nil {
			return hosts[i].Blame(err)
		}
	}
	return nil
}

// Blame adds the host's name to an error that lacks it.
func (h *Host) Blame(err error) error {
	if err == nil || h.Name == "" || errors.Is(err, agent.ErrLost) {
		return err
	}
	return fmt.Errorf("on %s: %w", h.Name, err)
}
