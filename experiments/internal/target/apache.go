package target

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"zklab/internal/toggle"
	"zklab/loadgen"
)

// Apache is Apache ZooKeeper. Its home is an unpacked -bin release. Without
// one, a host runs that in $ZOOKEEPER_HOME, or else Debian's package.
type Apache struct{ ZooKeeper }

const (
	// debianJars is where Debian's zookeeper package puts the server.
	debianJars      = "/usr/share/java"
	apacheMainClass = "org.apache.zookeeper.server.quorum.QuorumPeerMain"

	jvmFlags = "jvmFlags"
	// jvmFlagsDefault suits servers that share a few cores.
	jvmFlagsDefault = "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 " +
		"-Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
)

// apacheSides has the side of each of the reference server's toggles that Apache is on.
var apacheSides = map[string]string{
	toggle.ReconfigModes.Key:    string(toggle.Pipelined),
	toggle.LeaderHandoffs.Key:   string(toggle.Designated),
	toggle.ClientPolicies.Key:   string(toggle.Drop),
	toggle.Replications.Key:     string(toggle.Zab),
	toggle.ReconfigPolicies.Key: string(toggle.NoChanges),
	"reconfigCascading":         "false",
}

// Name is apache.
func (Apache) Name() Name { return "apache" }

// Options give the JVM its flags, and time to compile.
func (Apache) Options() []Option {
	return []Option{
		{Name: jvmFlags, Default: jvmFlagsDefault, Title: "JVM flags"},
		{Name: Warmup, Default: "30s"},
		{Name: Duration},
	}
}

// Lacks names the other side of a toggle, and what only the reference server offers its clients.
func (Apache) Lacks(p Program, load loadgen.Config) string {
	if load.Workload == loadgen.Broadcast {
		return "Apache ZooKeeper cannot make transactions at its leader"
	}
	if load.Speculative {
		return "Apache ZooKeeper gives no speculative notices"
	}
	for _, key := range slices.Sorted(maps.Keys(apacheSides)) {
		if value, ok := p.Settings[key]; ok && value != apacheSides[key] {
			return fmt.Sprintf("Apache ZooKeeper has no %s=%s, and always behaves as %[1]s=%[3]s",
				key, value, apacheSides[key])
		}
	}
	return ""
}

// IsHome looks for a release's folder lib.
func (Apache) IsHome(_ context.Context, path string) bool {
	_, err := os.Stat(filepath.Join(path, "lib"))
	return err == nil
}

// Inspect looks for Java and the release.
func (Apache) Inspect(p Program) ([]string, error) {
	release, err := findRelease(p.Home)
	if err != nil {
		return nil, err
	}
	if _, err := findJava(); err != nil {
		return nil, err
	}
	return release.unread(p.Settings), nil
}

// Command starts a JVM.
func (Apache) Command(p Program) ([]string, error) {
	release, err := findRelease(p.Home)
	if err != nil {
		return nil, err
	}
	java, err := findJava()
	return slices.Concat(
		[]string{
			java,
			// A killed JVM would leave its performance data behind in /tmp.
			"-XX:-UsePerfData",
			"-Dzookeeper.admin.enableServer=false",
			"-Dorg.slf4j.simpleLogger.showDateTime=true",
			"-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS",
			// A stack trace for each retry of the prober would slow the very election that it times.
			"-Dorg.slf4j.simpleLogger.log.org.apache.zookeeper.server.NIOServerCnxn=error",
		},
		strings.Fields(p.Options[jvmFlags]),
		[]string{"-cp", strings.Join(release.classPath, string(os.PathListSeparator))},
		// Of two flags for a property the last wins, so a key beats jvmFlags, as it would from the file.
		propertyFlags(p.Settings),
		[]string{apacheMainClass},
	), err
}

func findJava() (string, error) {
	java := "java"
	if home := os.Getenv("JAVA_HOME"); home != "" {
		java = filepath.Join(home, "bin", "java")
	}
	java, err := exec.LookPath(java)
	if err != nil {
		return "", fmt.Errorf("the target apache needs Java; "+
			"install a runtime (apt install default-jre-headless), or set JAVA_HOME: %w", err)
	}
	return filepath.Abs(java)
}

// release is an installation of Apache ZooKeeper.
type release struct {
	classPath []string
	// jars are ZooKeeper's own, without those that it depends on.
	jars []string
}

func findRelease(home string) (release, error) {
	home = cmp.Or(home, os.Getenv("ZOOKEEPER_HOME"))
	if home == "" {
		return packagedRelease(debianJars)
	}
	home, err := filepath.Abs(home)
	if err != nil {
		return release{}, err
	}
	// Without the release's conf, its logger would write every request.
	r := release{classPath: []string{filepath.Join(home, "conf"), filepath.Join(home, "lib", "*")}}
	files, _ := os.ReadDir(filepath.Join(home, "lib")) // A missing folder gets the same advice as an empty one.
	for _, file := range files {
		if strings.HasPrefix(file.Name(), "zookeeper-") && strings.HasSuffix(file.Name(), ".jar") {
			r.jars = append(r.jars, filepath.Join(home, "lib", file.Name()))
		}
	}
	if r.jars == nil {
		return r, fmt.Errorf("%s has no lib/zookeeper-*.jar; "+
			"name an unpacked -bin release, or unset ZOOKEEPER_HOME to use Debian's package", home)
	}
	return r, nil
}

func packagedRelease(jars string) (release, error) {
	jar := filepath.Join(jars, "zookeeper.jar")
	if _, err := os.Stat(jar); err != nil {
		return release{}, errors.New("the target apache needs Apache ZooKeeper; " +
			"install Debian's package (apt install zookeeper), or unpack a -bin release from " +
			"https://zookeeper.apache.org/releases.html and set ZOOKEEPER_HOME to its folder")
	}
	return release{
		// The jar names its own dependencies, but no logger.
		classPath: []string{jar, filepath.Join(jars, "slf4j-simple.jar")},
		jars:      []string{jar, filepath.Join(jars, "zookeeper-jute.jar")},
	}, nil
}
