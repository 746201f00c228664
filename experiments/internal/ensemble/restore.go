package ensemble

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"zklab/experiments/internal/agent"
	"zklab/internal/atomicfile"
	"zklab/internal/client"
	"zklab/internal/membership"
)

// restoreFile is the script, in a run folder, that gives a running ensemble its members back.
const restoreFile = "restore.sh"

// Guard is what puts the members of a running ensemble back if the runner cannot.
type Guard struct {
	// RestoreAtEnd is that of an agent that reaches the servers, and Host names it unless it is on this machine.
	RestoreAtEnd func(agent.Restoration) error
	Host         string
	// Flags are what a zklab command needs beside --connect.
	Flags []string
}

// restoration undoes what a timeline does to the members of a running ensemble. There are three
// ways back: the runner at the end of a trial, the agent if the runner dies, and a script if both do.
type restoration struct {
	// admin has the addresses given, and those of all members.
	admin client.Ensemble
	guard Guard
	// command restores every member, and changed has those that the timeline may have hit.
	command string
	changed []membership.Member
}

func newRestoration(admin client.Ensemble, config membership.Config, guard Guard) *restoration {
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
		guard.Flags,
		[]string{"--add", strings.Join(lines, ",")},
	)
	return &restoration{admin: admin.At(servers...), guard: guard, command: shellquote.Join(words...)}
}

// KeepRestoreScript writes the command that restores the members that Discover found
// into a run folder. It returns what to tell the user.
func (e *Ensemble) KeepRestoreScript(dir string) (string, error) {
	r := e.restoration
	advice := "If this run is killed with members missing, restore them"
	if r.guard.Host != "" {
		advice += " from " + r.guard.Host
	}
	if r.admin.Auth.Secret() != nil {
		advice += ", with USER:PASSWORD in $ZKLAB_AUTH"
	}
	path := filepath.Join(dir, restoreFile)
	script := fmt.Sprintf("#!/bin/sh\n# %s.\n%s \"$@\"\n", advice, r.command)
	err := atomicfile.Write(path, []byte(script), 0o777)
	return fmt.Sprintf("%s (kept in %s):\n  %s", advice, path, r.command), err
}

// WillChange must be called before a change of some servers is sent, since a change may commit and lose its reply.
func (e *Ensemble) WillChange(servers Servers) error {
	r := e.restoration
	if r == nil {
		return nil
	}
	for _, s := range servers {
		if !slices.Contains(r.changed, s.Member) {
			r.changed = append(r.changed, s.Member)
		}
	}
	return r.guard.RestoreAtEnd(agent.Restoration{Ensemble: r.admin, Members: r.changed})
}

func (r *restoration) run() error {
	if len(r.changed) == 0 {
		return nil
	}
	err := r.admin.Restore(r.changed)
	// The agent would only fail in the same way, and keep the user waiting.
	_ = r.guard.RestoreAtEnd(agent.Restoration{}) // One that is lost finds nothing left to do.
	if err != nil {
		return fmt.Errorf("the ensemble's members could not be put back: %w\nRestore them with: %s", err, r.command)
	}
	return nil
}
