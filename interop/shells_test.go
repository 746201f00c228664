//go:build interop

package interop

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"zklab/internal/testensemble"
)

// shell is an interactive program, with all that it prints in a file.
type shell struct {
	t     *testing.T
	input io.Writer
	log   string
	seen  int
}

func startShell(t *testing.T, name string, args ...string) *shell {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "output"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	c := command(t.Context(), name, args...)
	c.Stdout, c.Stderr = log, log
	c.Env = append(os.Environ(), "CLIENT_JVMFLAGS=-XX:-UsePerfData")
	input, err := c.StdinPipe()
	if err == nil {
		err = c.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	s := &shell{t: t, input: input, log: log.Name()}
	t.Cleanup(func() {
		_ = c.Wait() // The end of the test has killed it.
		if t.Failed() {
			t.Logf("%s printed:\n%s", name, s.printed())
		}
	})
	return s
}

func (s *shell) printed() string {
	text, err := os.ReadFile(s.log)
	if err != nil {
		s.t.Fatal(err)
	}
	return string(text)
}

// expect waits for new output that matches a regular expression.
func (s *shell) expect(pattern string) {
	s.t.Helper()
	re := regexp.MustCompile("(?s)" + pattern)
	testensemble.Eventually(s.t, "the shell prints "+pattern, func() bool {
		at := re.FindStringIndex(s.printed()[s.seen:])
		if at != nil {
			s.seen += at[1]
		}
		return at != nil
	})
}

// run types each command and expects the pattern beside it.
func (s *shell) run(steps [][2]string) {
	s.t.Helper()
	for _, step := range steps {
		if _, err := fmt.Fprintln(s.input, step[0]); err != nil {
			s.t.Fatal(err)
		}
		s.expect(step[1])
	}
}

func TestJavaShell(t *testing.T) {
	need(t, "zookeeper")
	e := startOurs(t)
	leader, follower := byRole(t, e)
	joiner := e.Join()
	s := startShell(t, javaShell, "-server", follower.Addr())
	s.expect("SyncConnected")
	s.run([][2]string{
		{"create /a one", "Created /a"},
		{"create -s -e /a/n-", "Created /a/n-0000000000"},
		{"create -c /box", "Created /box"},
		{"create -t 100000 /ttl", "Created /ttl"},
		{"get -s -w /a", "one\n.*dataVersion = 0.*numChildren = 1"},
		{"set /a two", "NodeDataChanged path:/a"},
		{"set -v 0 /a three", "version No is not valid"},
		{"ls -R /a", "/a\n/a/n-0000000000"},
		{"getEphemerals /a", `\[/a/n-0000000000\]`},
		{"getAllChildrenNumber /a", "1\n"},
		{"addWatch /box", ""},
		{"create /box/b", "NodeCreated path:/box/b"},
		{"removewatches /box -a", "PersistentWatchRemoved"},
		{"sync /a", "Sync is OK"},
		{"setAcl /a digest:" + digest("ann:a") + ":cdrwa", ""},
		{"get /a", "Insufficient permission"},
		{"addauth digest ann:a", ""},
		{"whoami", "digest: ann"},
		{"getAcl /a", "'digest,'ann:.*cdrwa"},
		{"deleteall /a", ""},
		{"stat /a", "Node does not exist"},
		{"config", regexp.QuoteMeta(strings.Join(testensemble.Lines(e.Servers[:3]...), "\n")) + "\nversion=[0-9a-f]+\n"},
		{"reconfig -add " + joiner.String(), "Insufficient permission"},
		{"addauth digest " + superUser, ""},
		{"reconfig -add " + joiner.String(), "Committed new configuration:.*server.4=.*version="},
		{"reconfig -v 1 -remove 4", "version No is not valid"},
		{fmt.Sprint("reconfig -remove ", leader.ID), `Committed new configuration:\n(server[^\n]*\n){3}version=`},
		{"create /after", "Created /after"},
		{"config -c", `[0-9a-f]+ (127\.0\.0\.1:\d+,){2}127\.0\.0\.1:\d+\n`},
	})
}

func TestCShell(t *testing.T) {
	need(t, "zookeeper-bin")
	e := startOurs(t, "skipACL=yes")
	joiner := e.Join()
	// Into a file, some of its output would wait in a buffer.
	s := startShell(t, "stdbuf", "-o0", cShell, "-h", strings.Join(addresses(e)[:3], ","))
	s.expect("Got a new session id")
	s.run([][2]string{
		{"create /a", `name = /a`},
		{"create +s /a/n-", "name = /a/n-0000000000"},
		{"create /a", "rc = -110"},
		{"set /a two", `rc = 0.*version=1`},
		{"get /a", `value_len = 3\ntwo`},
		{"ls /a", `rc = 0\s+n-0000000000`},
		{"ls2 /a", `n-0000000000.*ephemeralOwner = 0`},
		{"sync /a", `rc = 0\s+name = /a`},
		{"delete /a", "rc = -111"},
		{"delete /a/n-0000000000", "CHILD_EVENT.*/a"},
		{"exists /a/n-0000000000", "Error -101"},
		{"config", `server\.3=.*version=`},
		{"reconfig -add " + joiner.String(), `rc = 0.*server\.4=.*version=`},
	})
}
