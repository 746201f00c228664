package testensemble

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

// BinaryVariable names a zklab binary to test, in place of one built from the source.
const BinaryVariable = "ZKLAB_TEST_BINARY"

const mainPackage = "zklab/cmd/zklab"

var (
	buildDir string
	// forking keeps a fork from inheriting, until its exec, the socket that probes or holds a port.
	forking sync.Mutex
)

// Main runs a package's tests and then removes the binary. Call it from TestMain.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "zklab-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

func hasRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// SkipIfShort keeps a test that starts processes out of the quick loop. Under the race
// detector it stays in, since real servers are where the goroutines meet.
func SkipIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() && !hasRaceDetector() {
		t.Skip("it starts processes")
	}
}

// Binary returns the path of zklab, which has the race detector if the test has.
func Binary(t testing.TB) string {
	t.Helper()
	SkipIfShort(t)
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var build = sync.OnceValues(func() (string, error) {
	if path := os.Getenv(BinaryVariable); path != "" {
		if _, err := os.Stat(path); err != nil {
			return "", fmt.Errorf("$%s: %w", BinaryVariable, err)
		}
		return filepath.Abs(path)
	}
	if buildDir == "" {
		return "", fmt.Errorf("TestMain must call testensemble.Main, or $%s be set", BinaryVariable)
	}
	path := filepath.Join(buildDir, "zklab")
	args := []string{"build", "-buildvcs=false", "-o", path}
	if hasRaceDetector() {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, mainPackage)...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building zklab: %w\n%s", err, output)
	}
	return path, visitSources()
})

// visitSources ties go test's cached result to the binary's source, since that
// cache knows only of the folders which the test process itself has read.
func visitSources() error {
	dirs, err := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", mainPackage).Output()
	for dir := range strings.Lines(string(dirs)) {
		if err == nil {
			_, err = os.ReadDir(strings.TrimSuffix(dir, "\n"))
		}
	}
	return err
}

// start runs zklab without the settings that a developer's environment may hold.
func start(t testing.TB, command *exec.Cmd, env []string) {
	t.Helper()
	command.Env = append(os.Environ(), "JVMFLAGS=", "SERVER_JVMFLAGS=", "ZKLAB_AUTH=", "GORACE=atexit_sleep_ms=0")
	command.Env = append(command.Env, env...)
	command.SysProcAttr = processAttributes()
	forking.Lock()
	defer forking.Unlock()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
}

// Result is how a command ended.
type Result struct {
	Stdout, Stderr string
	// Code is -1 if the command had to be killed.
	Code int
}

// Run runs zklab to its end, or for as long as Patience.
func Run(t testing.TB, args ...string) Result {
	t.Helper()
	return run(t, nil, args)
}

func run(t testing.TB, env, args []string) Result {
	t.Helper()
	binary := Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(ctx, binary, args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	start(t, command, env)
	_ = command.Wait() // The exit code says the same.
	checkRaces(t, "zklab "+strings.Join(args, " "), stderr.String())
	return Result{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

func checkRaces(t testing.TB, who, log string) {
	t.Helper()
	if _, report, found := strings.Cut(log, "WARNING: DATA RACE"); found {
		report, _, _ = strings.Cut(report, "==========")
		t.Errorf("%s has a data race:%s", who, report)
	}
}
