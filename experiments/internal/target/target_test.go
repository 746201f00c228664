package target

import (
	"archive/zip"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"zklab/internal/zookey"
	"zklab/loadgen"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// program takes settings as KEY=VALUE, and JVM flags as they are.
func program(words ...string) Program {
	p := Program{Settings: map[string]string{}, Options: map[string]string{jvmFlags: jvmFlagsDefault}}
	for _, word := range words {
		if key, value, _ := strings.Cut(word, "="); strings.HasPrefix(word, "-D") {
			p.Options[jvmFlags] += " " + word
		} else {
			p.Settings[key] = value
		}
	}
	return p
}

// fakeRelease makes one whose only class has some constants, and a Java to go with it.
func fakeRelease(t *testing.T, constants string) (home string) {
	t.Helper()
	home = t.TempDir()
	t.Setenv("JAVA_HOME", home)
	must(t, os.Mkdir(filepath.Join(home, "bin"), 0o700))
	must(t, os.Mkdir(filepath.Join(home, "lib"), 0o700))
	must(t, os.WriteFile(filepath.Join(home, "bin", "java"), nil, 0o700))
	jar, err := os.Create(filepath.Join(home, "lib", "zookeeper-3.5.0.jar"))
	must(t, err)
	archive := zip.NewWriter(jar)
	class, err := archive.Create("Main.class")
	must(t, err)
	fmt.Fprint(class, constants)
	must(t, archive.Close())
	must(t, jar.Close())
	return home
}

func TestApacheGetsItsPropertiesAsFlagsAndNoSecret(t *testing.T) {
	p := program("tickTime=5", "jute.maxbuffer=4194304", "digest.enabled=true", "ssl.quorum.keyStore.password=secret")
	p.Home = fakeRelease(t, "")
	words, err := Apache{}.Command(p)
	must(t, err)
	want := regexp.MustCompile(`enabled=false -cp \S+ -Dzookeeper.digest.enabled=true -Djute.maxbuffer=4194304 org`)
	if got := strings.Join(words, " "); !want.MatchString(got) {
		t.Errorf("the command is %s", got)
	}
}

func TestAKeyThatTheReleaseLacksIsWarnedOf(t *testing.T) {
	p := program("tickTime=5", "replication=zab", "flushDelay=1")
	p.Home = fakeRelease(t, "tickTime")
	warnings, err := Apache{}.Inspect(p)
	if err != nil || len(warnings) != 1 || !strings.HasPrefix(warnings[0], "cluster.flushDelay=1 has no effect") {
		t.Errorf("got %q and %v", warnings, err)
	}
}

func TestMissingApacheSaysHowToGetIt(t *testing.T) {
	if _, err := packagedRelease(t.TempDir()); !strings.Contains(fmt.Sprint(err), "apt install zookeeper") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyTheOtherSideOfAToggleIsLacking(t *testing.T) {
	for settings, want := range map[string]string{
		"leaderHandoff=election":     "has no leaderHandoff=election, and always behaves as leaderHandoff=designated",
		"clientsOnLeaderChange=drop": "",
		"logLevel=debug":             "",
	} {
		got := Apache{}.Lacks(program(settings), loadgen.Config{})
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", settings, got, want)
		}
	}
}

func TestSettingsWithoutEffectAreWarnedOf(t *testing.T) {
	for _, c := range []struct {
		target      Target
		given, want string
	}{
		{Reference{}, "jute.maxbuffer=4194304 leaderServes=yes", ""},
		{Reference{}, "flushDelay=5", "the reference server does not read that key"},
		{Reference{}, "leaderServes=no", "always behaves as leaderServes=yes"},
		{Reference{}, "autopurge.snapRetainCount=1", "keeps 3 snapshots or more"},
		{Apache{}, "jute.maxbuffer=0xfffff flushDelay=5 digest.enabled=true replication=zab", ""},
		{Apache{}, "logLevel=debug", "Apache ZooKeeper does not read that key"},
		{Apache{}, "ulimit=5", "no release of Apache ZooKeeper that zklab knows"},
		{Apache{}, "jute.maxbuffer=4MB", "cannot read it"},
		{Apache{}, "jute.maxbuffer=4294967296", "up to 2147483647"},
		{Apache{}, "maxCnxns=010", "cannot read it"},
		{Apache{}, "snapshotSizeFactor=half", "such as 0.5"},
		{Apache{}, "commitLogCount=10", "write 500 or more"},
		{Apache{}, "ssl.clientAuth=none", "no secureClientPort"},
		{Apache{}, "forceSync=yes -Dzookeeper.forceSync=no", "loses to cluster.forceSync"},
		{Apache{}, "-Dzookeeper.jute.maxbuffer=2048", "write -Djute.maxbuffer"},
		{Apache{}, "-DsnapCount=5", "write -Dzookeeper.snapCount"},
		{Apache{}, "-Dzookeeper.maxSessionTimeout=99", "set cluster.maxSessionTimeout"},
	} {
		got := strings.Join(c.target.Ignores(program(strings.Fields(c.given)...)), " ")
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s on %s: got %q, want %q", c.given, c.target.Name(), got, c.want)
		}
	}
}

func TestAdviceOnWhatAKeyNeedsWorks(t *testing.T) {
	for _, setting := range strings.Fields(`autopurge.snapRetainCount=5 netty.advancedFlowControl.enabled=true
		jvm.pause.sleep.time.ms=5 localSessionsUpgradingEnabled=true ssl.quorum.protocol=TLSv1.3 pathStats.delay=1`) {
		warnings := Apache{}.Ignores(program(setting))
		advice := regexp.MustCompile(`it needs cluster\.(\S+)\.\]`).FindStringSubmatch(fmt.Sprint(warnings))
		if advice == nil {
			t.Fatalf("%s: got %q", setting, warnings)
		}
		if left := (Apache{}).Ignores(program(setting, advice[1])); left != nil {
			t.Errorf("%s with %s: got %q", setting, advice[1], left)
		}
	}
}

func TestTheListOfKeysAgreesWithDebiansApache(t *testing.T) {
	if _, err := os.Stat(filepath.Join(debianJars, "zookeeper-3.8.0.jar")); err != nil {
		t.Skip("Debian's Apache ZooKeeper 3.8.0 is not installed")
	}
	r, err := packagedRelease(debianJars)
	must(t, err)
	classes, err := r.classes()
	must(t, err)
	code := string(classes)
	ofOtherReleases := regexp.MustCompile(`certReload|fips-mode|serializeLast|maxConcurrentSnapshot|` +
		`sslProvider|clientHostnameVerification`)
	for _, k := range zookey.All() {
		constant := constantOf(k.Name)
		if k.Apache == zookey.Property {
			constant = zookey.Prefix + k.Name
		}
		if k.Apache != zookey.Nowhere && !strings.Contains(code, constant) && !ofOtherReleases.MatchString(k.Name) {
			t.Errorf("Apache does not read %s", constant)
		}
	}
	// These are for clients and tools, or only begin a name.
	others := strings.Fields(`client.secure clientCnxnSocket configuration controllerPort disableAutoWatchReset
		request.timeout sasl.client sasl.client.canonicalize.hostname sasl.client.username sasl.clientconfig
		server.principal server.realm version authProvider. ssl. ssl.quorum.`)
	// A constant follows its tag, 1, and its length.
	for _, match := range regexp.MustCompile(`(?s)\x01\x00(.)zookeeper\.([\w.-]+)`).FindAllStringSubmatch(code, -1) {
		name := match[2]
		isWhole := int(match[1][0]) == len(zookey.Prefix+name)
		if k, _ := zookey.Find(name); isWhole && k.Name != name && !slices.Contains(others, name) {
			t.Errorf("the list lacks %s", name)
		}
	}
}
