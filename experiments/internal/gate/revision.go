package gate

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"zklab/experiments/internal/target"
)

// output returns what a command prints, or as an error what it complains of.
func output(command *exec.Cmd) (string, error) {
	text, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		err = errors.New(strings.TrimSpace(string(exit.Stderr)))
	}
	return string(bytes.TrimSpace(text)), err
}

func git(ctx context.Context, args ...string) (string, error) {
	return output(exec.CommandContext(ctx, "git", args...))
}

func findRevision(ctx context.Context, revision string) (*side, error) {
	commit, err := git(ctx, "rev-parse", "--verify", "--end-of-options", revision+"^{commit}")
	if err != nil {
		return nil, fmt.Errorf("git has no revision %s here (%w)", revision, err)
	}
	if _, err := git(ctx, "cat-file", "-e", commit+":cmd/zklab"); err != nil {
		return nil, fmt.Errorf("the revision %s is not of zklab, as it has no cmd/zklab", revision)
	}
	return &side{name: fmt.Sprintf("%s (%.10s)", revision, commit), target: target.Reference{}, commit: commit}, nil
}

// build compiles a commit in an empty folder, as make build would, and returns
// the binary. It touches neither the work tree nor the repository.
func build(ctx context.Context, commit, dir string) (string, error) {
	top, err := git(ctx, "rev-parse", "--show-toplevel")
	if err != nil {
		return "", err
	}
	archive := filepath.Join(dir, "source.tar")
	source := filepath.Join(dir, "source")
	binary := filepath.Join(dir, "zklab")
	if err := os.MkdirAll(source, 0o777); err != nil {
		return "", err
	}
	compile := exec.CommandContext(ctx,
		"go", "build", "-C", source, "-trimpath", "-buildvcs=false", "-o", binary, "./cmd/zklab")
	compile.Env = append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	for _, command := range []*exec.Cmd{
		exec.CommandContext(ctx, "git", "-C", top, "archive", "--output", archive, commit),
		exec.CommandContext(ctx, "tar", "-xf", archive, "-C", source),
		compile,
	} {
		if _, err := output(command); err != nil {
			return "", err
		}
	}
	return binary, nil
}
