//go:build interop

package interop

import (
	"context"
	"crypto/sha1"
	"encoding/base64"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"zklab/internal/client"
	"zklab/internal/testensemble"
)

// ourSettings is what the flag -set adds to the zoo.cfg of our servers.
var ourSettings []string

func TestMain(m *testing.M) {
	flag.Func("set", "add `KEY=VALUE` to the zoo.cfg of our servers; may be repeated", func(setting string) error {
		if !strings.Contains(setting, "=") {
			return fmt.Errorf("%q is not KEY=VALUE", setting)
		}
		ourSettings = append(ourSettings, setting)
		return nil
	})
	testensemble.Main(m)
}

const (
	apacheJar   = "/usr/share/java/zookeeper.jar"
	loggerJar   = "/usr/share/java/slf4j-simple.jar"
	java        = "/usr/bin/java"
	javaShell   = "/usr/share/zookeeper/bin/zkCli.sh"
	cShell      = "/usr/lib/zookeeper/bin/cli_mt"
	python      = "/usr/bin/python3"
	pythonFiles = "/usr/lib/python3/dist-packages/"
)

// packageFiles has a file of each Debian package that the tests use.
var packageFiles = map[string]string{
	"zookeeper":        javaShell,
	"zookeeper-bin":    cShell,
	"python3-kazoo":    pythonFiles + "kazoo",
	"python3-pytest":   pythonFiles + "pytest",
	"python3-mock":     pythonFiles + "mock",
	"python3-objgraph": pythonFiles + "objgraph.py",
}

func need(t *testing.T, packages ...string) {
	t.Helper()
	missing := slices.DeleteFunc(packages, func(name string) bool {
		_, err := os.Stat(packageFiles[name])
		return err == nil
	})
	if len(missing) == 0 {
		return
	}
	stop := t.Skipf
	if os.Getenv("CI") != "" {
		stop = t.Fatalf
	}
	stop("needs: apt install %s", strings.Join(missing, " "))
}

const superUser = "super:test"

func digest(credentials string) string {
	user, _, _ := strings.Cut(credentials, ":")
	sum := sha1.Sum([]byte(credentials))
	return user + ":" + base64.StdEncoding.EncodeToString(sum[:])
}

// commonSettings go to both sides. Nothing here crashes, so nothing needs to reach the disk.
var commonSettings = []string{
	"tickTime=500", "initLimit=60", "syncLimit=60", "maxSessionTimeout=300000", "maxClientCnxns=0", "forceSync=no",
	"preAllocSize=4096", "skipACL=no", "extendedTypesEnabled=true", "reconfigEnabled=true", "standaloneEnabled=false",
	"4lw.commands.whitelist=*", "DigestAuthenticationProvider.superDigest=" + digest(superUser),
}

// startOurs starts an ensemble of three.
func startOurs(t *testing.T, settings ...string) *testensemble.Ensemble {
	t.Helper()
	return testensemble.Start(t, 3, slices.Concat(commonSettings, ourSettings, settings)...)
}

// startApache starts n servers, of which one alone is standalone. The ensemble
// lends them folders and ports, and must not be asked to start or stop them.
func startApache(t *testing.T, n int, settings ...string) *testensemble.Ensemble {
	t.Helper()
	need(t, "zookeeper")
	settings = slices.Concat(commonSettings, settings, []string{"admin.enableServer=false"})
	if n == 1 {
		settings = append(settings, "standaloneEnabled=true")
	}
	// The first tier of the compiler alone is the quickest over so short a life.
	args := []string{"-XX:-UsePerfData", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Dfile.encoding=UTF-8",
		"-Dzookeeper.jmx.log4j.disable=true", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", "-cp", apacheJar + ":" + loggerJar}
	for _, setting := range settings {
		if strings.HasPrefix(setting, "znode.") { // Apache does not take these from zoo.cfg.
			args = append(args, "-D"+setting)
		}
	}
	e := testensemble.New(t, n, settings...)
	for _, s := range e.Servers {
		log, err := os.Create(s.Path("server.log"))
		if err != nil {
			t.Fatal(err)
		}
		server := command(t.Context(), java, append(args, "org.apache.zookeeper.server.quorum.QuorumPeerMain", s.Path("zoo.cfg"))...)
		server.Stdout, server.Stderr = log, log
		err = server.Start()
		if log.Close(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = server.Wait() }) // The end of the test has killed it.
	}
	for _, s := range e.Servers {
		s.AwaitServing()
	}
	return e
}

func addresses(e *testensemble.Ensemble) []string { return testensemble.At(e.Servers...).Servers }

// byRole returns the leader and a follower.
func byRole(t *testing.T, e *testensemble.Ensemble) (leader, follower *testensemble.Server) {
	t.Helper()
	testensemble.Eventually(t, "there is a leader and a follower", func() bool {
		modes := map[client.Mode]*testensemble.Server{}
		for _, s := range e.Servers {
			modes[s.Mode()] = s
		}
		leader, follower = modes[client.Leader], modes[client.Follower]
		return leader != nil && follower != nil
	})
	return leader, follower
}

// command returns a process that ends with ctx, and takes its children with it.
func command(ctx context.Context, name string, args ...string) *exec.Cmd {
	c := exec.CommandContext(ctx, name, args...)
	c.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	c.Cancel = func() error { return syscall.Kill(-c.Process.Pid, syscall.SIGKILL) }
	c.WaitDelay = time.Second
	return c
}

// output runs a program that must succeed, and returns all that it printed.
func output(t *testing.T, env []string, name string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 6*time.Minute)
	defer cancel()
	c := command(ctx, name, args...)
	c.Dir, c.Env = t.TempDir(), append(os.Environ(), env...)
	text, err := c.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", c, err, text[max(0, len(text)-20000):])
	}
	return string(text)
}

func testdata(t *testing.T, name string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return path
}
