//go:build hosts

package hosts

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shirou/gopsutil/v4/process"

	"zklab/results"
)

var (
	top       = os.Getenv("ZKLAB_HOSTS")
	zklab     = os.Getenv("ZKLAB_TEST_BINARY")
	inventory = filepath.Join(top, "hosts.ini")
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start begins a command, and returns what waits for it to end with a code and gives all that it printed.
func start(t *testing.T, words ...string) (_ *os.Process, wait func(code int) string) {
	t.Helper()
	var output bytes.Buffer
	command := exec.CommandContext(t.Context(), words[0], words[1:]...)
	command.Stdout, command.Stderr, command.WaitDelay = &output, &output, time.Second
	must(t, command.Start())
	return command.Process, func(code int) string {
		t.Helper()
		if err := command.Wait(); command.ProcessState.ExitCode() != code {
			t.Fatalf("%q ended with %v, want code %d:\n%s", words, err, code, &output)
		}
		return output.String()
	}
}

func run(t *testing.T, code int, words ...string) string {
	t.Helper()
	_, wait := start(t, words...)
	return wait(code)
}

func wantText(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(text) {
			t.Errorf("%q is not in:\n%s", pattern, text)
		}
	}
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func awaitSamples(t *testing.T, trial string) {
	t.Helper()
	eventually(t, "samples in "+trial, func() bool {
		text, _ := os.ReadFile(filepath.Join(trial, "samples.csv"))
		return bytes.Count(text, []byte("\n")) > 3
	})
}

func open(t *testing.T, dir string) *results.Run {
	t.Helper()
	saved, err := results.Open(dir)
	must(t, err)
	return saved
}

// leftovers returns the processes of zklab on all hosts, and the files on their disks.
func leftovers(t *testing.T) (left []string) {
	t.Helper()
	all, err := process.Processes()
	must(t, err)
	for _, p := range all {
		if words, _ := p.CmdlineSlice(); len(words) > 1 && slices.Contains([]string{"zklab", "java"}, filepath.Base(words[0])) {
			left = append(left, strings.Join(words, " "))
		}
	}
	files, err := filepath.Glob(filepath.Join(top, "*/mnt/*/zklab/*"))
	must(t, err)
	return append(left, files...)
}

func wantNothingLeft(t *testing.T) {
	t.Helper()
	if left := leftovers(t); len(left) > 0 {
		t.Errorf("left behind: %q", left)
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, os.ErrNotExist)
}
