// Package experiments runs experiments: it starts servers as processes, loads
// them, plays a timeline of events against them, and fills a run folder.
//
// It reaches servers only through zoo.cfg, the client protocol and four-letter
// words, so that one experiment runs on the reference server and on Apache's.
package experiments

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/spec"
	"zklab/internal/textfile"
)

//go:embed builtin/*.yaml
var builtins embed.FS

var digits = regexp.MustCompile(`[0-9]+`)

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
	for _, file := range paths {
		source, err := builtins.ReadFile(file)
		if err != nil {
			return nil, err
		}
		e, err := spec.Parse(file, string(source), spec.Laptop, nil)
		if err != nil {
			return nil, err
		}
		all = append(all, Builtin{e.Name, e.Description, string(source)})
	}
	// Figure 10 comes after figure 9.
	padded := func(b Builtin) string {
		return digits.ReplaceAllStringFunc(b.Name, func(number string) string { return fmt.Sprintf("%04s", number) })
	}
	slices.SortFunc(all, func(a, b Builtin) int { return cmp.Compare(padded(a), padded(b)) })
	return all, nil
}

// Source returns the file of a built-in experiment.
func Source(name string) (string, error) {
	if source, err := builtins.ReadFile("builtin/" + strings.ToLower(name) + ".yaml"); err == nil {
		return string(source), nil
	}
	paths, _ := fs.Glob(builtins, "builtin/*.yaml") // Only a bad pattern fails.
	for i, file := range paths {
		paths[i] = strings.TrimSuffix(path.Base(file), ".yaml")
	}
	return "", fmt.Errorf("no built-in experiment is named %q; %s", name, spec.Suggest(name, paths))
}

// Override is a value from the command line, which beats the file's.
type Override = spec.Override

// load reads a built-in experiment or else a file, so ./demo is a file and demo is not.
func load(name string, options Options) (*spec.Experiment, error) {
	scale, err := spec.ParseScale(cmp.Or(options.Scale, string(spec.Laptop)))
	if err != nil {
		return nil, fmt.Errorf("--scale: %w", err)
	}
	source, err := Source(name)
	if err != nil {
		if _, missing := os.Stat(name); errors.Is(missing, fs.ErrNotExist) && !isPath(name) {
			return nil, err
		}
		if source, err = textfile.Read(name); err != nil {
			return nil, err
		}
	}
	return spec.Parse(name, source, scale, options.Overrides)
}

func isPath(name string) bool { return strings.ContainsAny(name, "./") }

// AgentCommand is the subcommand by which a run starts Agent on each host.
const AgentCommand = agent.Command

// Agent starts servers and load for a runner of the same build. It takes the
// runner's calls on in, and takes everything down when that closes or falls silent.
func Agent(ctx context.Context, build string, in io.Reader, out io.Writer) error {
	return agent.Serve(ctx, build, in, out)
}
