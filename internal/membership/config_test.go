package membership

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"zklab/internal/wire"
)

// servers returns the lines of the participants 1 to n.
func servers(n int) string {
	var text strings.Builder
	for id := 1; id <= n; id++ {
		fmt.Fprintf(&text, "server.%d=host%d:1:2;3\n", id, id)
	}
	return text.String()
}

func mustParse(t rapid.TB, text string) Config {
	t.Helper()
	c, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

const drawnMembersMax = 9

// drawConfig makes a configuration with ids from 1, in which server 1 votes and has weight.
func drawConfig(t *rapid.T) Config {
	hierarchical := rapid.Bool().Draw(t, "hierarchical")
	lines := []string{"version=" + FormatVersion(wire.Zxid(rapid.Int64Min(0).Draw(t, "version")))}
	groups := map[int][]string{}
	for id := range rapid.IntRange(1, drawnMembersMax).Draw(t, "members") {
		role, weight := Participant, 1
		if id++; id > 1 {
			role = rapid.SampledFrom([]Role{Participant, Participant, Observer}).Draw(t, "role")
			weight = rapid.SampledFrom([]int{0, 1, 2, 3, 1<<32 - 1}).Draw(t, "weight")
		}
		host := rapid.SampledFrom([]string{"zk.example", "192.0.2.1", "[fd00::1]"}).Draw(t, "host")
		client := rapid.SampledFrom([]string{"", ";3", ";" + host + ":3"}).Draw(t, "client")
		lines = append(lines, fmt.Sprintf("server.%d=%s:1:2:%s%s", id, host, role, client))
		if hierarchical && role == Participant {
			group := rapid.IntRange(0, 3).Draw(t, "group")
			groups[group] = append(groups[group], fmt.Sprint(id))
			lines = append(lines, fmt.Sprintf("weight.%d=%d", id, weight))
		}
	}
	for group := range 4 {
		if voters := groups[group]; voters != nil {
			lines = append(lines, fmt.Sprintf("group.%d=%s", group, strings.Join(voters, ":")))
		}
	}
	return mustParse(t, strings.Join(rapid.Permutation(lines).Draw(t, "lines"), ","))
}

func TestConfigText(t *testing.T) {
	c := mustParse(t, "weight.2=3,server.10=c:1:2:observer\r\n\nserver.2=b:1:2, server.1=a:1:2;3\ngroup.1=2:1,version=10000002A")
	const want = `server.1=a:1:2:participant;0.0.0.0:3
server.2=b:1:2:participant
server.10=c:1:2:observer
group.1=1:2
weight.1=1
weight.2=3
version=10000002a`
	if c.String() != want {
		t.Errorf("got\n%v\nwant\n%s", c, want)
	}
	if !reflect.DeepEqual(c.Voters(), []ID{1, 2}) || !c.IsObserver(10) || c.IsVoter(10) || c.IsVoter(3) || c.IsObserver(3) {
		t.Error("the roles are wrong")
	}
}

func TestBadConfigs(t *testing.T) {
	for text, want := range map[string]string{
		"clientPort=1":                          "the key must be",
		"version=-1":                            "hexadecimal",
		"server.1=b:1:2":                        "server.1 is listed twice",
		"group.x=1":                             "group.N=ID:ID:ID",
		"group.1=1:":                            "server id",
		"group.1=1,group.1=2":                   "group.1 is listed twice",
		"group.1=1:2,group.2=2":                 "more than one group",
		"group.1=1:2:3":                         "not a participant",
		"group.1=1":                             "server 2 is in no group",
		"weight.1=2":                            "server 1 is in no group",
		"group.1=1:2,weight.1=-1":               "whole number",
		"group.1=1:2,weight.1=0,weight.2=0":     "no quorum",
		strings.Repeat("server.3=c:1:2,", 1023): "the limit is 1024",
	} {
		_, err := Parse(servers(2) + text)
		wantError(t, text, err, want)
	}
}

func TestPrintedConfigReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawConfig(t)
		if again := mustParse(t, c.String()); !reflect.DeepEqual(again, c) {
			t.Fatalf("%v\nreads back as\n%v", c, again)
		}
	})
}

// Whatever a client can make the leader accept, every server must be able to read from the log.
func FuzzChange(f *testing.F) {
	for line := range serverLines {
		f.Add(line, "2")
	}
	f.Add(servers(2)+"group.1=1:2,weight.1=0,version=1f", "")
	base := mustParse(f, servers(3))
	f.Fuzz(func(t *testing.T, text, leaving string) {
		for _, request := range []wire.Reconfig{{Bulk: true, Members: text}, {Joining: text, Leaving: leaving}} {
			if c, err := base.Change(request); err == nil && mustParse(t, c.String()).String() != c.String() {
				t.Errorf("%v does not read back", c)
			}
		}
	})
}
