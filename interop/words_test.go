//go:build interop

package interop

import (
	"io"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/internal/testensemble"
	"zklab/internal/wire"
)

func ask(t *testing.T, s *testensemble.Server, word string) string {
	t.Helper()
	socket, err := net.Dial("tcp", s.Addr())
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	_ = socket.SetDeadline(time.Now().Add(replyPatience)) // The calls below would fail too.
	if _, err := io.WriteString(socket, word); err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(socket)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// generalizations turn an answer into its shape.
var generalizations = []struct {
	*regexp.Regexp
	with string
}{
	{regexp.MustCompile(`3\.\d\.\d-.*, built on .*`), "VERSION"},
	{regexp.MustCompile(`(?m)^ /.*\[0\].*\n`), ""}, // Apache lists the connection that asks.
	{regexp.MustCompile(`(?s)Connections dump:.*`), ""},
	{regexp.MustCompile(`(Dir=).*`), "${1}PATH"},
	{regexp.MustCompile(`(0x|version=)[0-9a-f]+`), "${1}HEX"},
	{regexp.MustCompile(`(/|=|: |\t|:)-?[0-9.]+`), "${1}N"},
}

func shape(answer string) string {
	for _, g := range generalizations {
		answer = g.ReplaceAllString(answer, g.with)
	}
	return answer
}

func keys(answer string) []string {
	return regexp.MustCompile(`(?m)^[\w.]+[=\t]`).FindAllString(answer, -1)
}

func compareWords(t *testing.T, apache, ours *testensemble.Ensemble) {
	var servers [2][2]*testensemble.Server // by side, then the leader and a follower
	for i, e := range []*testensemble.Ensemble{apache, ours} {
		servers[i][0], servers[i][1] = byRole(t, e)
		for j, s := range servers[i] {
			c := newSide(t, []string{s.Addr()}).open(0, time.Minute)
			path := "/words" + "LF"[j:j+1]
			c.send(create(path, wire.Ephemeral), req(wire.OpAddWatch, path, int(wire.ModePersistent)),
				req(wire.OpGetChildren, "/zookeeper", true), req(wire.OpExists, path, false))
			defer c.send(req(wire.OpCloseSession))
		}
	}
	for j, role := range []string{"leader", "follower"} {
		words := []string{"ruok", "isro", "srvr", "stat", "conf", "cons", "dirs", "wchs", "wchc", "wchp", "srst", "crst", "what"}
		for _, word := range words {
			if theirs, got := shape(ask(t, servers[0][j], word)), shape(ask(t, servers[1][j], word)); got != theirs {
				t.Errorf("%s on a %s:\nApache: %q\nours:   %q", word, role, theirs, got)
			}
		}
		for word, keysMin := range map[string]int{"mntr": 19, "envi": 8} {
			theirs, got := append(keys(ask(t, servers[0][j], word)), "go.version="), keys(ask(t, servers[1][j], word))
			if len(got) < keysMin || slices.ContainsFunc(got, func(key string) bool { return !slices.Contains(theirs, key) }) {
				t.Errorf("%s on a %s has the keys %q, and Apache's %q", word, role, got, theirs)
			}
		}
	}
	// Only a follower lists sessions as we do. Their order is that of a hash table.
	sortedDump := func(s *testensemble.Server) []string { return slices.Sorted(strings.Lines(shape(ask(t, s, "dump")))) }
	if diff := firstDifference(sortedDump(servers[0][1]), sortedDump(servers[1][1])); diff != "" {
		t.Errorf("dump:\n%s", diff)
	}
}

func TestKazooReadsOurWords(t *testing.T) {
	need(t, "python3-kazoo")
	if got := output(t, nil, python, testdata(t, "words.py"), addresses(startOurs(t))[0]); got != "(3, 9, 5) imok rw\n" {
		t.Errorf("kazoo printed %q", got)
	}
}
