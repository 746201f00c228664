// Package contender finds out what a side of a gate is, and builds it if it is a revision.
package contender

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"zklab/results"
)

// Contender is a saved run, or a server to measure.
type Contender struct {
	// Name is for readers.
	Name  string
	Saved *results.Run
	// Apache has Path be the folder of a release, or empty for the usual one. Otherwise it is a zklab binary.
	Apache bool
	Path   string
	// commit is set until a revision is built.
	commit string
}

const choices = "a run folder, a zklab binary, apache or the folder of an Apache release, or a git revision of zklab"

// Find takes a path for what it is, before it asks git. The prefix git: skips that.
func Find(ctx context.Context, text string) (*Contender, error) {
	if revision, ok := strings.CutPrefix(text, "git:"); ok {
		return findRevision(ctx, revision)
	}
	info, err := os.Stat(text)
	switch {
	case err != nil && text == "apache":
		return &Contender{Name: text, Apache: true}, nil
	case err != nil:
		c, gitErr := findRevision(ctx, text)
		if gitErr != nil {
			return nil, fmt.Errorf("%s: %w, and %w; name %s", text, errors.Unwrap(err), gitErr, choices)
		}
		return c, nil
	}
	c := &Contender{Name: text}
	if c.Path, err = filepath.Abs(text); err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return c, checkBinary(ctx, c.Path)
	}
	if _, err := os.Stat(filepath.Join(text, "lib")); err == nil {
		c.Apache = true
		return c, nil
	}
	if c.Saved, err = results.Open(text); err != nil {
		return nil, fmt.Errorf("%w; name %s", err, choices)
	}
	return c, nil
}

func checkBinary(ctx context.Context, path string) error {
	version, err := output(exec.CommandContext(ctx, path, "--version"))
	if err == nil && !bytes.HasPrefix(version, []byte("zklab version ")) {
		err = errors.New("its --version is not zklab's")
	}
	if err != nil {
		return fmt.Errorf("%s is no zklab binary (%w); name %s", path, err, choices)
	}
	return nil
}

func output(command *exec.Cmd) ([]byte, error) {
	text, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		err = errors.New(strings.TrimSpace(string(exit.Stderr)))
	}
	return bytes.TrimSpace(text), err
}

func findRevision(ctx context.Context, revision string) (*Contender, error) {
	commit, err := output(exec.CommandContext(ctx, "git", "rev-parse", "--verify", "--end-of-options", revision+"^{commit}"))
	if err != nil {
		return nil, fmt.Errorf("git has no revision %s here (%w)", revision, err)
	}
	if _, err := output(exec.CommandContext(ctx, "git", "cat-file", "-e", string(commit)+":cmd/zklab")); err != nil {
		return nil, fmt.Errorf("the revision %s is not of zklab, as it has no cmd/zklab", revision)
	}
	return &Contender{Name: fmt.Sprintf("%s (%.10s)", revision, commit), commit: string(commit)}, nil
}

// IsRevision reports whether c has yet to be built.
func (c *Contender) IsRevision() bool { return c.commit != "" }

// Build compiles a revision in an empty folder, as make build would. It touches neither the work tree nor the repository.
func (c *Contender) Build(ctx context.Context, dir string) error {
	top, err := output(exec.CommandContext(ctx, "git", "rev-parse", "--show-toplevel"))
	if err != nil {
		return err
	}
	archive, source := filepath.Join(dir, "source.tar"), filepath.Join(dir, "source")
	c.Path = filepath.Join(dir, "zklab")
	build := exec.CommandContext(ctx, "go", "build", "-C", source, "-trimpath", "-buildvcs=false", "-o", c.Path, "./cmd/zklab")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	if err := os.MkdirAll(source, 0o777); err != nil {
		return err
	}
	for _, command := range []*exec.Cmd{
		exec.CommandContext(ctx, "git", "-C", string(top), "archive", "--output", archive, c.commit),
		exec.CommandContext(ctx, "tar", "-xf", archive, "-C", source),
		build,
	} {
		if _, err := output(command); err != nil {
			return fmt.Errorf("building %s: %w", c.Name, err)
		}
	}
	c.commit = ""
	return nil
}
