//go:build interop

package interop

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"zklab/internal/wire"
)

// difference is a way in which our replies are meant to differ from those of
// Debian's Apache. The random comparison keeps clear of each.
type difference struct {
	// name is also that of a row in the manual.
	name string
	// show has two new sessions and a new node to work with.
	show func(c, other *conn, path string) string
	// apache is empty where its answer depends on timing, or where it would not survive the request.
	apache, ours string
}

// outcomes sends requests and lists what came of them.
func (c *conn) outcomes(requests ...request) string {
	var all []string
	for _, l := range c.send(requests...) {
		all = append(all, l.outcomes...)
	}
	return strings.Join(all, ", ")
}

func create(path string, mode wire.CreateMode) request {
	return req(wire.OpCreate, path, "", wire.OpenACL(), int(mode))
}

func setData(path string) request { return req(wire.OpSetData, path, "", -1) }

func setACL(path string, perms wire.Perms, scheme, id string) request {
	return req(wire.OpSetACL, path, []wire.ACL{{Perms: perms, Scheme: scheme, ID: id}}, -1)
}

var differences = []difference{
	{"exists needs READ", func(c, _ *conn, path string) string {
		return c.outcomes(setACL(path, wire.PermWrite, "world", "anyone"), req(wire.OpExists, path, false))
	}, "setACL OK, exists OK", "setACL OK, exists NoAuth"},

	{"check outside a multi", func(c, _ *conn, path string) string {
		return c.outcomes(req(wire.OpCheck, path, -1))
	}, "", "check Unimplemented"},

	{"create2 in a multi", func(c, _ *conn, path string) string {
		return c.outcomes(batch(wire.OpMulti, req(wire.OpCreate2, path+"/a", "", wire.OpenACL(), 0),
			req(wire.OpCreateContainer, path+"/b", "", wire.OpenACL(), 0)))
	}, "multi OK, multi/create OK, multi/create OK", "multi OK, multi/create2 OK, multi/create2 OK"},

	{"flags in a multi", func(c, _ *conn, path string) string {
		return c.outcomes(batch(wire.OpMulti, create(path+"/a", 7)))
	}, "multi OK, multi/error BadArguments", "multi MarshallingError"},

	{"kinds of watch coexist", func(c, _ *conn, path string) string {
		return c.outcomes(req(wire.OpAddWatch, path, int(wire.ModePersistent)), req(wire.OpAddWatch, path, int(wire.ModeRecursive)),
			create(path+"/a", wire.Persistent))
	}, "addWatch OK, addWatch OK, event NodeCreated, create OK", "addWatch OK, addWatch OK, event NodeCreated, event NodeChildrenChanged, create OK"},

	{"watcher types", func(c, _ *conn, path string) string {
		return c.outcomes(req(wire.OpAddWatch, path, int(wire.ModePersistent)),
			req(wire.OpCheckWatches, path, int(wire.WatcherData)), req(wire.OpRemoveWatches, path, int(wire.WatcherPersistent)))
	}, "addWatch OK, checkWatches OK, removeWatches MarshallingError", "addWatch OK, checkWatches NoWatcher, removeWatches OK"},

	{"checkWatches looks at one connection", func(c, other *conn, path string) string {
		return other.outcomes(req(wire.OpGetData, path, true)) + ", " + c.outcomes(req(wire.OpCheckWatches, path, int(wire.WatcherAny)))
	}, "getData OK, checkWatches OK", "getData OK, checkWatches NoWatcher"},

	{"an event's zxid", func(c, _ *conn, path string) string {
		event := c.send(req(wire.OpGetData, path, true), setData(path))[1]
		if event.zxidOfEvent == c.writes[len(c.writes)-1] {
			return "the write's"
		}
		return fmt.Sprint(int64(event.zxidOfEvent))
	}, "-1", "the write's"},

	{"IPv6 in an ACL", func(c, _ *conn, path string) string {
		return c.outcomes(setACL(path, wire.PermAll, "ip", "::1"))
	}, "setACL InvalidACL", "setACL OK"},

	{"setACL in a pipeline", func(c, _ *conn, path string) string {
		return c.outcomes(setACL(path, wire.PermRead, "world", "anyone"), setData(path))
	}, "", "setACL OK, setData NoAuth"},

	{"a negative ttl", func(c, _ *conn, path string) string {
		return c.outcomes(req(wire.OpCreateTTL, path+"/a", "", wire.OpenACL(), 0, int64(-1)))
	}, "", "createTTL MarshallingError"},

	{"a wrong password", func(c, _ *conn, _ string) string {
		guess, answer := c.connect(0, wire.ConnectRequest{Session: c.session.Session})
		guess.untilClosed("refused")
		return answer.outcomes[0] + ", " + c.outcomes(req(wire.OpPing))
	}, "connect expired, ping closed", "connect expired, ping OK"},

	{"the server's own opcodes", func(c, _ *conn, path string) string {
		return c.outcomes(req(wire.OpDeleteContainer, path))
	}, "deleteContainer BadArguments", "deleteContainer Unimplemented"},

	{"null strings", func(c, _ *conn, _ string) string {
		return c.outcomes(req(wire.OpExists, nil, false), req(wire.OpDelete, nil, -1))
	}, "exists MarshallingError, delete MarshallingError", "exists OK, delete BadArguments"},

	{"text is kept as bytes", func(c, _ *conn, _ string) string {
		_, echo, _ := strings.Cut(c.send(req(wire.OpSync, "/\U0001F600\xff"))[0].text, `"`)
		return echo
	}, `/\xed\xa0\xbd\xed\xb8\x80` + "\ufffd\"", "/\U0001F600" + `\xff"`},

	{"masking a digest", func(c, _ *conn, path string) string {
		list := []wire.ACL{{Perms: wire.PermRead, Scheme: "world", ID: "anyone"}, {Scheme: "digest", ID: "ann:one\ntwo"}}
		lines := c.send(req(wire.OpSetACL, path, list, -1), req(wire.OpGetACL, path))
		_, id, _ := strings.Cut(lines[1].text, "digest ")
		id, _, _ = strings.Cut(id, "}")
		return id
	}, "ann:x\ntwo", "ann:x"},
}

func TestIntendedDifferences(t *testing.T) {
	manual, err := os.ReadFile("../docs/compatibility.md")
	if err != nil {
		t.Fatal(err)
	}
	apache, ours := newSide(t, addresses(startApache(t, 1, timeless...))), newSide(t, addresses(startOurs(t, timeless...)))
	for i, d := range differences {
		if !strings.Contains(strings.ToLower(string(manual)), "| "+strings.ToLower(d.name)+" |") {
			t.Errorf("the manual has no row %q", d.name)
		}
		for s, want := range map[*side]string{apache: d.apache, ours: d.ours} {
			if want == "" {
				continue
			}
			c, other, path := s.open(0, time.Minute), s.open(0, time.Minute), fmt.Sprint("/d", i)
			c.send(create(path, wire.Persistent))
			if got := d.show(c, other, path); got != want {
				t.Errorf("%s, on Apache %t:\ngot  %q\nwant %q", d.name, s == apache, got, want)
			}
		}
	}
}
