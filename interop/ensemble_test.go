//go:build interop

package interop

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/internal/testensemble"
	"zklab/internal/wire"
)

// TestEnsembles runs scripts on an ensemble of each kind, and compares their transcripts.
func TestEnsembles(t *testing.T) {
	const sweeps = "znode.container.checkIntervalMs=100"
	apache, ours := startApache(t, 3, sweeps), startOurs(t, sweeps)
	t.Run("words", func(t *testing.T) { compareWords(t, apache, ours) })
	t.Run("malformed", func(t *testing.T) { compareMalformed(t, apache, ours) })
	for _, script := range []struct {
		name string
		run  func(*testing.T, *testensemble.Ensemble) []string
	}{{"expiry", expiry}, {"reconfig", reconfigurations}} {
		t.Run(script.name, func(t *testing.T) {
			if diff := firstDifference(script.run(t, apache), script.run(t, ours)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

// expiry watches what the server deletes of its own accord, and what it leaves.
func expiry(t *testing.T, e *testensemble.Ensemble) []string {
	s := newSide(t, addresses(e))
	c := s.open(0, time.Minute)
	container := func(path string) request {
		return req(wire.OpCreateContainer, path, "", wire.OpenACL(), int(wire.Container))
	}
	withTTL := func(path string, ms int64) request {
		return req(wire.OpCreateTTL, path, "", wire.OpenACL(), int(wire.TTL), ms)
	}
	var lines []line
	awaitEvents := func(n int) {
		for range n {
			frame, open := c.read()
			if !open {
				t.Fatal("the connection closed")
			}
			lines = append(lines, c.describe(wire.OpError, frame))
		}
	}
	lines = c.send(create("/x", wire.Persistent), container("/x/unused"), withTTL("/x/long", 1e9), container("/x/box"),
		batch(wire.OpMulti, withTTL("/x/parent", 1), create("/x/parent/child", wire.Persistent)))
	lines = append(lines, c.send(req(wire.OpAddWatch, "/x", int(wire.ModeRecursive)))...)
	silent := s.open(1, 2*time.Second)
	lines = append(lines, silent.send(create("/x/box/mine", wire.Ephemeral))...)
	awaitEvents(3) // It comes, it goes with its session, and the container follows.
	lines = append(lines, silent.untilClosed("expiry")...)
	lines = append(lines, c.send(req(wire.OpDelete, "/x/parent/child", -1))...)
	awaitEvents(1)
	return texts(append(lines, c.send(req(wire.OpGetChildren2, "/x", false))...))
}

var configVersion = regexp.MustCompile(`version=[0-9a-f]+"`)

// reconfigurations makes changes, good and bad, none of which moves the leader.
// Ports appear as <q1>, <e1> and <c1>: server 1's for the quorum, elections and clients.
func reconfigurations(t *testing.T, e *testensemble.Ensemble) (transcript []string) {
	leader, follower := byRole(t, e)
	absent := []*testensemble.Server{e.NewServer(), e.NewServer(), e.NewServer()}
	var toNames, fromNames []string
	for _, s := range e.Servers {
		for i, port := range []uint16{s.Quorum.Port, s.Election.Port, s.Client.Port} {
			name := fmt.Sprintf("<%c%d>", "qec"[i], s.ID)
			toNames, fromNames = append(toNames, fmt.Sprint(":", port), ":"+name), append(fromNames, name, fmt.Sprint(port))
		}
		fromNames = append(fromNames, fmt.Sprintf("<line%d>", s.ID), s.String())
	}
	fromNames = append(fromNames, "<members>", strings.Join(testensemble.Lines(e.Servers[:3]...), ","),
		"<absent>", strings.Join(testensemble.Lines(absent...), ","))
	expand, abstract := strings.NewReplacer(fromNames...), strings.NewReplacer(toNames...)

	s := newSide(t, []string{leader.Addr()})
	admin, nobody := s.open(0, time.Minute), s.open(0, time.Minute)
	admin.send(login(superUser))
	record := func(what string, lines []line) {
		for _, l := range lines {
			text := configVersion.ReplaceAllString(abstract.Replace(l.text), `version=HEX"`)
			transcript = append(transcript, what+": "+text)
		}
	}
	change := func(c *conn, joining, leaving string, members any, version int64) {
		what := fmt.Sprintf("%q %q %v", joining, leaving, members)
		if text, bulk := members.(string); bulk {
			members = expand.Replace(text)
		}
		record(what, c.send(req(wire.OpReconfig, expand.Replace(joining), expand.Replace(leaving), members, version)))
	}
	const observer = "server.4=127.0.0.1:<q4>:<e4>:observer"
	record("at first", nobody.send(req(wire.OpGetData, wire.ConfigPath, true), req(wire.OpGetACL, wire.ConfigPath)))
	change(nobody, observer+";<c4>", "", nil, -1)
	change(nobody, "nonsense", "", nil, -1)
	change(admin, "nonsense", "", nil, 12345)
	for _, joining := range []string{
		"nonsense", "server.4=", "server.4=127.0.0.1:<q4>", observer, "server.4=127.0.0.1:<q4>:<q4>;<c4>",
		"server.4=127.0.0.1:<q4>:<e4>:king;<c4>", "server.4=127.0.0.1:x:<e4>;<c4>", "<absent>",
		observer + ";<c4>", "server.4=localhost:<q4>:<e4>:OBSERVER;localhost:<c4>", "server.4=[::1]:<q4>:<e4>:observer;[::1]:<c4>",
		"server.4=127.0.0.1:<q4>:<e4>:observer;127.0.0.1:<c4>, server.5=127.0.0.1:<q5>:<e5>:observer;<c5>", "",
	} {
		change(admin, joining, "", nil, -1)
	}
	record("the watch", nobody.catchUp())
	change(admin, "", "99", nil, -1)
	change(admin, "", "4, 5", nil, -1)
	// Who remains depends on who leads, so the code alone is recorded.
	transcript = append(transcript, admin.outcomes(req(wire.OpReconfig, "", fmt.Sprint(follower.ID), nil, int64(-1))))
	record("back again", admin.send(req(wire.OpReconfig, follower.String(), "", nil, int64(-1))))
	change(admin, "", "", nil, int64(s.writes[len(s.writes)-1]))
	change(admin, "", "", nil, int64(s.writes[len(s.writes)-2]))
	for _, members := range []string{
		"<members>,other=1", "<members>,group.1=1:2", "<members>,group.1=1:2,group.2=2:3", "<absent>",
		"<members>," + observer, "<line1>\n<line2>\n<line3>\nversion=5",
		"<members>,group.1=1:2:3,weight.2=2",
	} {
		change(admin, "ignored", "ignored", members, -1)
	}
	change(admin, "", "99", nil, -1) // no incremental change to a hierarchy
	change(admin, "", "", "<members>", -1)
	record("granting", admin.send(setACL(wire.ConfigPath, wire.PermAll, "world", "anyone")))
	change(nobody, "", "", nil, -1)
	record("at last", nobody.send(req(wire.OpGetData, wire.ConfigPath, false)))
	return transcript
}

// compareMalformed shows the difference "malformed reconfig".
func compareMalformed(t *testing.T, apache, ours *testensemble.Ensemble) {
	for e, want := range map[*testensemble.Ensemble]string{apache: "reconfig MarshallingError", ours: "reconfig BadArguments"} {
		c := newSide(t, addresses(e)).open(0, time.Minute)
		members := strings.Join(testensemble.Lines(e.Servers[:3]...), ",")
		for _, r := range []request{
			req(wire.OpReconfig, "", "x", nil, int64(-1)),
			req(wire.OpReconfig, strings.Replace(e.Servers[0].String(), "server.1", "server.x", 1), "", nil, int64(-1)),
			req(wire.OpReconfig, "server.4=127.0.0.1:70000:70001;70002", "", nil, int64(-1)),
			req(wire.OpReconfig, "", "", "", int64(-1)),
			req(wire.OpReconfig, "", "", members+",group.1=1:2:3,weight.1=x", int64(-1)),
		} {
			if got := c.outcomes(r); got != want {
				t.Errorf("%v: got %s, want %s", r, got, want)
			}
		}
	}
}

func TestStandalone(t *testing.T) {
	transcript := func(e *testensemble.Ensemble) []string {
		c := newSide(t, addresses(e)).open(0, time.Minute)
		lines := texts(c.send(req(wire.OpGetData, wire.ConfigPath, false), req(wire.OpReconfig, "", "1", nil, int64(-1))))
		return append(lines, shape(ask(t, e.Servers[0], "srvr")), shape(ask(t, e.Servers[0], "conf")))
	}
	apache := startApache(t, 1)
	ours := testensemble.Start(t, 1, slices.Concat(commonSettings, ourSettings, []string{"standaloneEnabled=true"})...)
	if diff := firstDifference(transcript(apache), transcript(ours)); diff != "" {
		t.Error(diff)
	}
}
