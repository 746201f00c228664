package experiments

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/testbed"
	"zklab/internal/atomicfile"
	"zklab/internal/client"
	"zklab/internal/membership"
)

// restoreFile is the script, in a run folder, that gives a running ensemble its members back.
const restoreFile = "restore.sh"

// restoration undoes what a timeline does to the members of a running ensemble. There are three
// ways back: the runner at the end of a trial, the agent if the runner dies, and a script if both do.
type restoration struct {
	// admin has the addresses given, and those of all members.
	admin client.Ensemble
	agent *testbed.Host
	// command restores every member, and changed has those that the timeline may have hit.
	command string
	changed []membership.Member
}

func newRestoration(admin client.Ensemble, config membership.Config, flags []string, agent *testbed.Host) *restoration {
	servers := slices.Clone(admin.Servers)
	for _, address := range config.ClientAddresses() {
		if !slices.Contains(servers, address) {
			servers = append(servers, address)
		}
	}
	// With --add, it leaves alone any server that has joined since.
	lines := membership.Config{Members: config.Members}.Lines()
	words := slices.Concat(
		[]string{"zklab", "reconfig", "--connect", strings.Join(servers, ",")},
		flags,
		[]string{"--add", strings.Join(lines, ",")},
	)
	return &restoration{admin: admin.At(servers...), agent: agent, command: shellquote.Join(words...)}
}

// announce keeps the command in a run folder, and returns what to tell the user.
func (r *restoration) announce(dir string) (string, error) {
	advice := "If this run is killed with members missing, restore them"
	if r.agent.Name != "" {
		advice += " from " + r.agent.Name
	}
	if r.admin.Auth.Secret() != nil {
		advice += ", with USER:PASSWORD in $ZKLAB_AUTH"
	}
	path := filepath.Join(dir, restoreFile)
	script := fmt.Sprintf("#!/bin/sh\n# %s.\n%s \"$@\"\n", advice, r.command)
	err := atomicfile.Write(path, []byte(script), 0o777)
	return fmt.Sprintf("%s (kept in %s):\n  %s", advice, path, r.command), err
}

// expect comes before a change is sent, since a change may commit and lose its reply.
func (r *restoration) expect(hits []hit) error {
	for _, h := range hits {
		if !slices.Contains(r.changed, h.Member) {
			r.changed = append(r.changed, h.Member)
		}
	}
	return r.agent.RestoreAtEnd(agent.Restoration{Ensemble: r.admin, Members: r.changed})
}

func (r *restoration) run() error {
	if len(r.changed) == 0 {
		return nil
	}
	err := r.admin.Restore(r.changed)
	// The agent would only fail in the same way, and keep the user waiting.
	_ = r.agent.RestoreAtEnd(agent.Restoration{}) // One that is lost finds nothing left to do.
	if err != nil {
		return fmt.Errorf("the ensemble's members could not be put back: %w\nRestore them with: %s", err, r.command)
	}
	return nil
}

// checkMembers makes sure that every member can be reached at its address in the configuration,
// and that what answers there is this ensemble. A timeline needs that to make its changes, and to undo them.
func checkMembers(ctx context.Context, admin client.Ensemble, config membership.Config) error {
	var failures []error
	for _, m := range config.Members {
		if err := checkMember(ctx, admin, config, m); err != nil {
			failures = append(failures, fmt.Errorf("  server %d: %w", m.ID, err))
		}
	}
	if len(failures) == 0 {
		return nil
	}
	return unreachable{fmt.Errorf("a timeline needs every member at its client address in /zookeeper/config, "+
		"so nothing was changed; start those that are down, or run zklab where it reaches them:\n%w",
		errors.Join(failures...))}
}

func checkMember(ctx context.Context, admin client.Ensemble, config membership.Config, m membership.Member) error {
	if m.Client.Port == 0 {
		return fmt.Errorf("%q has no client port; give every server line one", m)
	}
	address := m.DialAddress().String()
	if _, err := admin.Srvr(ctx, address); err != nil {
		return err
	}
	theirs, err := readConfig(ctx, admin.At(address))
	if err != nil {
		return err
	}
	if !slices.Equal(theirs.Lines(), config.Lines()) {
		return fmt.Errorf("the server at %s has other members, so it is of another ensemble", address)
	}
	return nil
}
