package agent

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// debianJars is where Debian's zookeeper package puts the server.
const debianJars = "/usr/share/java"

const apacheMainClass = "org.apache.zookeeper.server.quorum.QuorumPeerMain"

// apache is an installation of Apache ZooKeeper.
type apache struct {
	java      string
	classPath []string
	// jars are ZooKeeper's own, without those that it depends on.
	jars []string
}

// CheckApache reports why this machine cannot run the release in a folder. With none, it tries $ZOOKEEPER_HOME and then Debian's package.
func CheckApache(home string) error {
	_, err := findApache(home, debianJars)
	return err
}

func findApache(home, packaged string) (a apache, err error) {
	if a, err = findJars(cmp.Or(home, os.Getenv("ZOOKEEPER_HOME")), packaged); err != nil {
		return a, err
	}
	java := "java"
	if home := os.Getenv("JAVA_HOME"); home != "" {
		java = filepath.Join(home, "bin", "java")
	}
	if java, err = exec.LookPath(java); err != nil {
		return a, fmt.Errorf("the target apache needs Java; install a runtime (apt install default-jre-headless), or set JAVA_HOME: %w", err)
	}
	a.java, err = filepath.Abs(java)
	return a, err
}

func findJars(home, packaged string) (a apache, err error) {
	if home == "" {
		jar := filepath.Join(packaged, "zookeeper.jar")
		if _, err := os.Stat(jar); err != nil {
			return a, errors.New("the target apache needs Apache ZooKeeper; " +
				"install Debian's package (apt install zookeeper), " +
				"or unpack a -bin release from https://zookeeper.apache.org/releases.html and set ZOOKEEPER_HOME to its folder")
		}
		// The jar names its own dependencies, but no logger.
		a.classPath = []string{jar, filepath.Join(packaged, "slf4j-simple.jar")}
		a.jars = []string{jar, filepath.Join(packaged, "zookeeper-jute.jar")}
		return a, nil
	}
	home, err = filepath.Abs(home)
	if err != nil {
		return a, err
	}
	jars, _ := os.ReadDir(filepath.Join(home, "lib")) // A missing folder gets the same advice as an empty one.
	for _, jar := range jars {
		if strings.HasPrefix(jar.Name(), "zookeeper-") && strings.HasSuffix(jar.Name(), ".jar") {
			a.jars = append(a.jars, filepath.Join(home, "lib", jar.Name()))
		}
	}
	if a.jars == nil {
		return a, fmt.Errorf("%s has no lib/zookeeper-*.jar; "+
			"name an unpacked -bin release, or unset ZOOKEEPER_HOME to use Debian's package", home)
	}
	// Without the release's conf, its logger would write every request.
	a.classPath = []string{filepath.Join(home, "conf"), filepath.Join(home, "lib", "*")}
	return a, nil
}

// command returns what starts a server, but for the path of its zoo.cfg.
func (a apache) command(jvmFlags, config string) []string {
	return slices.Concat(
		// A killed JVM would leave its performance data behind in /tmp.
		[]string{a.java, "-XX:-UsePerfData", "-Dzookeeper.admin.enableServer=false",
			"-Dorg.slf4j.simpleLogger.showDateTime=true", "-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS",
			// A stack trace for each retry of the prober would slow the very election that it times.
			"-Dorg.slf4j.simpleLogger.log.org.apache.zookeeper.server.NIOServerCnxn=error"},
		strings.Fields(jvmFlags),
		[]string{"-cp", strings.Join(a.classPath, string(os.PathListSeparator))},
		// Of two flags for a property the last wins, so a key beats jvmFlags, as it would from the file.
		propertyFlags(config),
		[]string{apacheMainClass})
}
