//go:build interop

package interop

import (
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"

	"zklab/internal/testensemble"
)

// kazooTotals is for kazoo 2.8.0, as in Debian 12. The tests left out are the
// six of SASL and the one of read-only mode.
const kazooTotals = "472 passed, 7 deselected"

func TestKazooSuite(t *testing.T) {
	need(t, "python3-kazoo", "python3-pytest", "python3-mock", "python3-objgraph")
	t.Parallel()
	shims := testdata(t, "kazoo")
	log := output(t, []string{
		"PATH=" + shims + ":" + os.Getenv("PATH"), "PYTHONPATH=" + shims, "PYTHONDONTWRITEBYTECODE=1", "TMPDIR=" + t.TempDir(),
		"ZKLAB_BINARY=" + testensemble.Binary(t), "ZKLAB_SETTINGS=" + strings.Join(ourSettings, "\n"),
		"ZOOKEEPER_VERSION=3.9.5", "ZOOKEEPER_CLASSPATH=unused", fmt.Sprint("ZOOKEEPER_PORT_OFFSET=", kazooPorts(t)),
		"TRAVIS=1", // Without it, the test of the server's version skips.
	}, python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", "confine", "--disable-warnings",
		"-k", "not test_sasl and not TestReadOnlyMode", "--pyargs", "kazoo.tests")
	totals := regexp.MustCompile(`(?m)^\d+ passed.*`).FindString(log)
	t.Log(totals)
	if !strings.HasPrefix(totals, kazooTotals) {
		t.Errorf("want %s:\n%s", kazooTotals, log)
	}
}

// kazooPorts returns the first of a run of free ports, below those that other
// tests are given. Holding the one before it keeps a second run away.
func kazooPorts(t *testing.T) int {
	const run = 32
	listen := func(port int) (net.Listener, error) { return net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)) }
	free := func(first int) bool {
		for port := first; port < first+run-1; port++ {
			l, err := listen(port)
			if err != nil {
				return false
			}
			l.Close()
		}
		return true
	}
	for port := 9200; port+run < 10_000; port += run {
		if guard, err := listen(port); err == nil {
			t.Cleanup(func() { guard.Close() })
			if free(port + 1) {
				return port + 1
			}
		}
	}
	t.Fatal("found no free ports")
	return 0
}
