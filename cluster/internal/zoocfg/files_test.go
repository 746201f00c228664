package zoocfg

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"zklab/internal/membership"
)

const withoutSelf = "server.1=a:2888:3888;2181\nserver.3=c:2888:3888;2183\n"

func versioned(t *testing.T, lines string, counter int) membership.Config {
	t.Helper()
	config, err := membership.Parse(fmt.Sprintf("%s\nversion=1%08x", lines, counter))
	must(t, err)
	return config
}

// storeAndBoot checks that a restart finds config, and returns the line that it gives the server.
func storeAndBoot(t *testing.T, files *Files, config membership.Config, flags ...string) string {
	t.Helper()
	must(t, files.Store(config))
	booted, _ := load(t, flags...)
	if booted.Membership.String() != config.String() || booted.Standalone {
		t.Fatalf("stored %v\nbooted %v", config, booted.Membership)
	}
	return booted.Self.String()
}

func pointer(t *testing.T, version string) string {
	t.Helper()
	path, err := filepath.Abs("zoo.cfg.dynamic." + version)
	must(t, err)
	return formatProperty("dynamicConfigFile", path)
}

func wantFile(t *testing.T, path, want string) {
	t.Helper()
	if got := read(t, path); got != want {
		t.Errorf("%s holds\n%s\nwant\n%s", path, got, want)
	}
}

func TestOldStyleFileIsSplit(t *testing.T) {
	const groups = "group.1=1:2:3\nweight.2=\\\n  5\n"
	original := "\ufeff# mine\r\ndataDir = data\r\nclientPort=2182\r\n" + three + groups + "\r\n! end\r\ntickTime 100"
	inFolder(t, original)
	c, _ := load(t)
	first := versioned(t, three+"group.1=1:2:3\nweight.2=5", 0)
	storeAndBoot(t, c.Files, first)
	const kept = "# mine\ndataDir = data\n\n! end\ntickTime 100\n"
	wantFile(t, "zoo.cfg", kept+pointer(t, "100000000"))

	write(t, "zoo.cfg", read(t, "zoo.cfg")+"# added while running\n")
	storeAndBoot(t, c.Files, versioned(t, three, 0xa))
	wantFile(t, "zoo.cfg", kept+pointer(t, "10000000a")+"# added while running\n")
	wantFile(t, "zoo.cfg.dynamic.100000000", strings.Join(first.Lines(), "\n")+"\n")
	wantFile(t, "zoo.cfg.bak", original)
}

func TestStoringAgainWritesNothing(t *testing.T) {
	for _, lines := range []string{three, withoutSelf} {
		inFolder(t, ensemble)
		c, _ := load(t)
		must(t, c.Files.Store(versioned(t, lines, 0)))
		block(t, "zoo.cfg", "zoo.cfg.bak", "zoo.cfg.dynamic.100000000")
		c, _ = load(t)
		must(t, c.Files.Store(c.Membership))
	}
}

// block makes every write of the given files fail.
func block(t *testing.T, paths ...string) {
	t.Helper()
	for _, path := range paths {
		must(t, os.MkdirAll(path+".tmp/in the way", 0o700))
	}
}

func TestStoreThatStopsAtAnyStepLeavesFilesThatBoot(t *testing.T) {
	for _, step := range []string{"zoo.cfg.dynamic.100000005", "zoo.cfg.bak", "zoo.cfg"} {
		inFolder(t, ensemble)
		before, _ := load(t)
		next := versioned(t, withoutSelf, 5)
		block(t, step)
		if err := before.Files.Store(next); err == nil || !strings.Contains(err.Error(), step+".tmp") {
			t.Errorf("with %s blocked: got %v", step, err)
		}
		after, _ := load(t)
		if after.Membership.String() != before.Membership.String() {
			t.Errorf("with %s blocked, the server boots from %v", step, after.Membership)
		}
		must(t, os.RemoveAll(step+".tmp"))
		write(t, step+".tmp", "half writt")
		storeAndBoot(t, after.Files, next)
		wantFile(t, "zoo.cfg.bak", ensemble)
	}
}

func TestAbsentServerRemembersItsLine(t *testing.T) {
	inFolder(t, ensemble+"joinEnsemble=true\n")
	c, _ := load(t)
	const moved = "server.2=[0:0:0:0:0:0:0:1]:7:8:observer;b:9"
	for i, step := range []struct {
		lines, self string
		remembered  bool
	}{
		{withoutSelf, "server.2=b:2888:3888:participant;0.0.0.0:2182", true},
		{"server.1=a:2888:3888", "server.2=b:2888:3888:participant;0.0.0.0:2182", true},
		{withoutSelf + moved, moved, false},
		{withoutSelf, moved, true},
	} {
		if self := storeAndBoot(t, c.Files, versioned(t, step.lines, i)); self != step.self {
			t.Errorf("step %d: the server is %s, want %s", i, self, step.self)
		}
		if strings.Contains(read(t, "zoo.cfg"), "ownServer=") != step.remembered {
			t.Errorf("step %d: zoo.cfg holds\n%s", i, read(t, "zoo.cfg"))
		}
		c, _ = load(t)
	}
}

func TestClientPortIsInOnePlace(t *testing.T) {
	const bare = withoutSelf + "server.2=b:2888:3888"
	inFolder(t, "dataDir=data\nclientPort=5\nclientPortAddress=b\n"+bare)
	c, _ := load(t)
	for i, step := range []struct {
		lines, client string
		inStatic      bool
	}{
		{bare, "b:5", true},
		{withoutSelf, "b:5", true},
		{bare + ";d:6", "d:6", false},
		{bare, "d:6", true},
	} {
		self := storeAndBoot(t, c.Files, versioned(t, step.lines, i))
		if static := read(t, "zoo.cfg"); !strings.HasSuffix(self, ";"+step.client) || strings.Contains(static, "clientPort") != step.inStatic {
			t.Errorf("step %d: the server is %s, and zoo.cfg holds\n%s", i, self, static)
		}
	}
}

func TestClientPortFlagGivesWayToReconfiguration(t *testing.T) {
	const bare = withoutSelf + "server.2=b:2888:3888"
	inFolder(t, "dataDir=data\n"+bare)
	c, _ := load(t, "clientPort=5")
	if self := storeAndBoot(t, c.Files, versioned(t, bare, 0), "clientPort=6"); !strings.HasSuffix(self, ":6") {
		t.Errorf("the first flag was kept: %s", self)
	}
	if self := storeAndBoot(t, c.Files, versioned(t, bare+";7", 1), "clientPort=6"); !strings.HasSuffix(self, ":7") {
		t.Errorf("the flag won over the line: %s", self)
	}
}

func TestRewriteKeepsLinkAndMode(t *testing.T) {
	inFolder(t, ensemble)
	must(t, os.Rename("zoo.cfg", "data/real.cfg"))
	must(t, os.Symlink("data/real.cfg", "zoo.cfg"))
	must(t, os.Chmod("zoo.cfg", 0o660))
	c, _ := load(t)
	storeAndBoot(t, c.Files, versioned(t, three, 0))
	if target, err := os.Readlink("zoo.cfg"); target != "data/real.cfg" {
		t.Errorf("the link leads to %q, %v", target, err)
	}
	for _, path := range []string{"data/real.cfg", "zoo.cfg.bak", "zoo.cfg.dynamic.100000000"} {
		info, err := os.Stat(path)
		must(t, err)
		if info.Mode() != 0o660 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
	}
}

func TestWildcardServerStillListensOnAllAfterARestart(t *testing.T) {
	const wildcard = withoutSelf + "server.2=0.0.0.0:2888:3888;2182\n"
	for _, c := range []struct {
		own, stored string
		onAll       bool
	}{
		{wildcard, three, true},
		{wildcard + "quorumListenOnAllIPs=false\n", three, true},
		{wildcard, wildcard, false},
		{three, three, false},
	} {
		inFolder(t, "dataDir=data\n"+c.own)
		before, _ := load(t)
		storeAndBoot(t, before.Files, versioned(t, c.stored, 0))
		if after, _ := load(t); after.QuorumListenOnAllIPs != c.onAll {
			t.Errorf("from\n%szoo.cfg became\n%s", c.own, read(t, "zoo.cfg"))
		}
	}
}
