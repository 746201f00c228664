// Package target is the kinds of server that experiments run on. Each is a type that
// implements Target, and a line in All. The rest of the runner knows none of them by name.
package target

import (
	"context"
	"fmt"
	"time"

	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/internal/wire"
	"zklab/loadgen"
)

// All returns the targets. The first is the default.
func All() []Target {
	return []Target{
		Reference{},
		Apache{},
	}
}

// Name is what an experiment's key target calls one.
type Name string

// Target is a kind of server.
type Target interface {
	Name() Name
	// Options are its own keys in an experiment.
	Options() []Option

	// Lacks returns why it cannot run a load with some settings, or nothing if it can.
	Lacks(Program, loadgen.Config) string
	// Ignores returns a warning for each setting that it would start with, and not act on.
	Ignores(Program) []string

	// IsHome reports whether a path is an installation of it.
	IsHome(ctx context.Context, path string) bool
	// Inspect runs on a server's host. It fails if the program cannot run
	// there, and warns of settings that the installed release would ignore.
	Inspect(Program) (warnings []string, err error)
	// Command runs on a server's host. It returns what starts a server, but for the path of its configuration.
	Command(Program) ([]string, error)
	// Configure returns a server's configuration, to which its host adds the folders.
	Configure(Server) string

	Protocol
}

// Protocol is how to talk to running servers.
type Protocol interface {
	// Status fails unless the server at an address is ready for clients.
	Status(ctx context.Context, admin client.Ensemble, address string) (client.Status, error)
	// Sessions lists those that are connected to the server at an address.
	Sessions(ctx context.Context, admin client.Ensemble, address string) ([]wire.SessionID, error)
	// Connect opens a session on one of admin's servers, and keeps trying for as long as patience.
	Connect(ctx context.Context, admin client.Ensemble, patience time.Duration) (Session, error)
}

// Session is an administrator's.
type Session interface {
	Reconfig(context.Context, wire.Reconfig) (membership.Config, error)
	// Commit returns once a write has committed.
	Commit(context.Context) error
	Close()
}

// Option is a key of an experiment under a target's name, as in apache.jvmFlags.
type Option struct {
	// Default is empty if there is none.
	Name, Default string
	// Title, unless empty, is what a report calls the value.
	Title string
}

// The options that mean the same for every target that has them: the
// least time that it gets, where the experiment's key of that name is shorter.
const (
	Warmup   = "warmup"
	Duration = "duration"
)

// Program is what the servers of one variant run.
type Program struct {
	Target Name
	// Home is an installation of the target. If it is empty, the host's usual one is run.
	Home string
	// Options has the values of the target's own keys, and Settings the experiment's keys of zoo.cfg.
	Options, Settings map[string]string
}

// Server describes one to be configured.
type Server struct {
	Settings map[string]string
	// Members has those of the ensemble, and the server itself if it is Joining.
	Members []membership.Member
	Joining bool
	// EmulatedDisk says that a sync takes as long whether or not it allocates blocks.
	EmulatedDisk bool
	// Super is the user who may reconfigure.
	Super client.Digest
}

// Names returns those of all targets.
func Names() (names []Name) {
	for _, t := range All() {
		names = append(names, t.Name())
	}
	return names
}

// Find returns the target of a name.
func Find(name Name) (Target, error) {
	for _, t := range All() {
		if t.Name() == name {
			return t, nil
		}
	}
	return nil, fmt.Errorf("there is no target %q", name)
}

// Inspect is the method of the program's target.
func (p Program) Inspect() (warnings []string, err error) {
	t, err := Find(p.Target)
	if err != nil {
		return nil, err
	}
	return t.Inspect(p)
}

// Command is the method of the program's target.
func (p Program) Command() ([]string, error) {
	t, err := Find(p.Target)
	if err != nil {
		return nil, err
	}
	return t.Command(p)
}
