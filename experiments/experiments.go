// Package experiments runs experiments: it starts servers as processes, loads
// them, plays a timeline of events against them, and fills a run folder.
//
// It reaches servers only through zoo.cfg, the client protocol and four-letter
// words, so that one experiment runs on the reference server and on Apache's.
//
// This package is only the front. The work is done by those under internal, which docs/architecture.md maps.
package experiments

import (
	"context"
	"embed"
	"io"
	"io/fs"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/trial"
	"zklab/loadgen"
)

//go:embed builtin/*.yaml
var builtins embed.FS

func library() plan.Library {
	folder, _ := fs.Sub(builtins, "builtin") // Only a bad name fails.
	return plan.Library{FS: folder}
}

// Builtin is an experiment that comes with zklab.
type Builtin struct {
	Name, Description string
	// Source is its file, which is like any user's.
	Source string
}

// Builtins returns the built-in experiments in order of name.
func Builtins() (all []Builtin, _ error) {
	for _, name := range library().Names() {
		source, err := Source(name)
		if err != nil {
			return nil, err
		}
		e, err := spec.Parse(name, source, spec.Laptop, spec.AsWritten, nil)
		if err != nil {
			return nil, err
		}
		all = append(all, Builtin{e.Name, e.Description, source})
	}
	return all, nil
}

// Source returns the file of a built-in experiment.
func Source(name string) (string, error) { return library().Source(name) }

// HardwareNames returns the names of the built-in hardware, which the key hardware takes.
func HardwareNames() []string { return hardware.Names() }

// HardwareSource returns the file of built-in hardware.
func HardwareSource(name string) (string, error) { return hardware.Source(name) }

// Targets returns the names of the kinds of server that an experiment can start.
func Targets() (names []string) {
	for _, name := range target.Names() {
		names = append(names, string(name))
	}
	return names
}

// Override is a value from the command line, which beats the file's.
type Override = spec.Override

// Options say where an experiment runs.
type Options struct {
	Overrides []Override
	// Scale is laptop or paper. Empty means laptop.
	Scale string
	// Zklab is the binary that is the reference server and the agent, and Build its version.
	Zklab, Build string
	// Server and ApacheHome, unless empty, are another zklab binary to be the reference server, and an Apache release.
	Server, ApacheHome string
	// Testbed is local or netns, and Inventory an Ansible inventory. With neither, the run is local.
	Testbed, Inventory string
	// Connect is a running ensemble to use. If it is nil, each trial starts its own servers.
	Connect *loadgen.Ensemble
	// AllowReconfig lets the timeline change the membership of Connect.
	AllowReconfig bool
	// ConnectFlags are what zklab needs beside --connect to reach Connect, without any secret.
	// They go into the printed command that restores its members.
	ConnectFlags []string
}

func (o Options) forPlan() plan.Options {
	return plan.Options{
		Library: library(), Overrides: o.Overrides, Scale: o.Scale, Zklab: o.Zklab, Build: o.Build,
		Homes:   map[target.Name]string{target.Reference{}.Name(): o.Server, target.Apache{}.Name(): o.ApacheHome},
		Testbed: o.Testbed, Inventory: o.Inventory,
		Connect: o.Connect, AllowReconfig: o.AllowReconfig, ConnectFlags: o.ConnectFlags,
	}
}

// Progress is told how a run goes, from more than one goroutine.
type Progress interface {
	// Step announces a trial, a phase of one, or an event.
	Step(text string)
	// Advance says how much of the run's load has been sent, and how fast it now goes.
	Advance(done, total time.Duration, opsPerSecond float64)
}

var (
	// ErrUnreachable marks an error that is a host's or the running ensemble's, and no mistake in the input.
	ErrUnreachable = ensemble.ErrUnreachable
	// ErrInterrupted is the error of a run whose context ended.
	ErrInterrupted = trial.ErrInterrupted
)

// AgentCommand is the subcommand by which a run starts Agent on each host.
const AgentCommand = agent.Command

// Agent starts servers and load for a runner of the same build. It takes the
// runner's calls on in, and takes everything down when that closes or falls silent.
func Agent(ctx context.Context, build string, in io.Reader, out io.Writer) error {
	return agent.Serve(ctx, build, in, out)
}
