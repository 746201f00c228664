// Package experiments runs experiments: it starts servers as processes, loads
// them, plays a timeline of events against them, and fills a run folder.
//
// It reaches servers only through zoo.cfg, the client protocol and four-letter
// words, so that one experiment runs on the reference server and on Apache's.
package experiments

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/supervisor"
	"zklab/internal/textfile"
)

//go:embed builtin/*.yaml
var builtins embed.FS

// Builtin is an experiment that comes with zklab.
type Builtin struct {
	Name, Description string
	// Source is its file, which is like any user's.
	Source string
}

// Builtins returns the built-in experiments in order of name.
func Builtins() ([]Builtin, error) {
	paths, err := fs.Glob(builtins, "builtin/*.yaml")
	if err != nil {
		return nil, err
	}
	var all []Builtin
	for _, path := range paths {
		source, err := builtins.ReadFile(path)
		if err != nil {
			return nil, err
		}
		e, err := spec.Parse(path, string(source), nil)
		if err != nil {
			return nil, err
		}
		all = append(all, Builtin{e.Name, e.Description, string(source)})
	}
	return all, nil
}

// Source returns the file of a built-in experiment.
func Source(name string) (string, error) {
	all, err := Builtins()
	if err != nil {
		return "", err
	}
	var names []string
	for _, b := range all {
		if strings.EqualFold(b.Name, name) {
			return b.Source, nil
		}
		names = append(names, b.Name)
	}
	return "", fmt.Errorf("no built-in experiment is named %q; %s", name, spec.Suggest(name, names))
}

// Override is a value from the command line, which beats the file's.
type Override = spec.Override

// load reads a built-in experiment or else a file, so ./demo is a file and demo is not.
func load(name string, overrides []Override) (*spec.Experiment, error) {
	source, err := Source(name)
	if err != nil {
		if _, missing := os.Stat(name); errors.Is(missing, fs.ErrNotExist) && !strings.ContainsAny(name, "./") {
			return nil, err
		}
		if source, err = textfile.Read(name); err != nil {
			return nil, err
		}
	}
	return spec.Parse(name, source, overrides)
}

// SuperviseCommand is the subcommand by which a run starts Supervise in Options.Zklab.
const SuperviseCommand = supervisor.Command

// Supervise owns the servers of one trial, and keeps their data under parent.
// It takes a runner's calls on in, and cleans up when that closes.
func Supervise(ctx context.Context, parent string, in io.Reader, out io.Writer) error {
	return supervisor.Serve(ctx, parent, in, out)
}
