//go:build interop

package interop

import (
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"strings"

	"zklab/internal/wire"
)

// generator draws requests. It keeps clear of the table of differences, and
// each place that does so names its row.
type generator struct {
	*rand.Rand
	// base is the node under which most requests work.
	base string
	// recent has the nodes last created, so that requests often hit one.
	recent []string
	// connection numbers the one that the requests are for.
	connection int
	writes     int
}

const recentMax = 24

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) remember(paths []string) {
	for _, path := range paths {
		if !strings.Contains(path, private) {
			g.recent = append(g.recent, path)
		}
	}
	g.recent = g.recent[max(0, len(g.recent)-recentMax):]
}

const (
	// secret is in the path of each node that may be unreadable.
	secret = "s"
	// private is in the paths that one connection alone uses.
	private = "w"
)

func (g *generator) privatePath() string { return fmt.Sprint(g.base, "/", private, g.connection) }

func (g *generator) path() string {
	switch {
	case g.oneIn(14):
		return g.oddPath()
	case g.oneIn(12):
		return g.base
	case g.oneIn(10):
		return g.privatePath()
	case len(g.recent) > 0 && g.oneIn(2):
		return pick(g, g.recent...)
	}
	path := g.base
	for range pick(g, 1, 1, 1, 2, 2, 3) {
		path += "/" + pick(g, "a", "ab", "c", secret)
	}
	return path
}

func (g *generator) oddPath() string {
	if g.oneIn(3) {
		return pick(g, "", "/", "//", "a", "a/b", " ", "/.", "/..", "//a", "/\x00", "/zookeeper/")
	}
	return g.base + pick(g, "/", "/a/", "//a", "/a//c", "/.", "/..", "/./a", "/a/../c", "/...", "/.a", "/a b",
		"/a\x00", "/\x01", "/\x1f/a", "/\x7f", "/~", "/\u009f", "/\u00a0", "/é", "/\ud7ff", "/\ue000", "/\uf8ff", "/\uf900",
		"/\uffef", "/\ufff0", "/"+strings.Repeat("n", 300))
}

// readPath adds the nodes that no request may change. /zookeeper/config is
// not among them, as a standalone Apache has no configuration.
func (g *generator) readPath() string {
	if g.oneIn(50) {
		return pick(g, "/zookeeper", "/zookeeper/quota")
	}
	return g.path()
}

func (g *generator) data() any {
	if g.oneIn(100) {
		return strings.Repeat("x", g.IntN(20000))
	}
	return pick[any](g, nil, "", "\x00\xff", fmt.Sprint(g.Uint32()))
}

func (g *generator) version() int { return pick(g, -1, -1, -1, -1, -1, 0, 0, 1, 2, -2, 1<<31-1) }

var users = []string{"ann:a", "bob:b", "ann:wrong", "plain", ":", "é:a:b", ""}

func (g *generator) aclEntry() wire.ACL {
	perms := wire.Perms(pick(g, 31, 31, g.IntN(32), g.IntN(32), g.IntN(32), 0, -1, 1<<10|5))
	id := pick(g, [2]string{"world", "anyone"}, [2]string{"world", "anyone"}, [2]string{"auth", ""}, [2]string{"auth", "ignored"},
		[2]string{"digest", digest("ann:a")}, [2]string{"digest", digest("bob:b")},
		[2]string{"ip", pick(g, "127.0.0.1", "127.0.0.0/8", "127.0.0.2/31", "127.0.0.2/30", "127.9.9.9", "0.0.0.0/0")})
	if g.oneIn(8) {
		id = pick(g, [2]string{"world", pick(g, "", "Anyone")}, [2]string{pick(g, "", "World", "super", "nonesuch"), "anyone"},
			[2]string{"digest", pick(g, "", "ann", "ann:", ":x", ":", "a:b:c", "a:b:", "a::b")},
			[2]string{"ip", pick(g, "", "127.0.0", "127.0.0.256", "127.0.0.1/33", "127.0.0.1/-1", "127.0.0.1/", "127.0.0.1/8/8",
				"127.0.0.1/+8", "127.0.0.1/08", "127.000.0.01", "+127.0.0.1", "127.0.0.-0", "127.0.0.1.", "a.b.c.d")})
	}
	return wire.ACL{Perms: perms, Scheme: id[0], ID: id[1]}
}

func (g *generator) acl(path string) any {
	if !g.oneIn(3) || !strings.HasPrefix(path, g.base+"/") {
		return wire.OpenACL()
	}
	if g.oneIn(15) {
		return pick[any](g, nil, []wire.ACL{})
	}
	var list []wire.ACL
	for range pick(g, 1, 1, 2, 3) {
		list = append(list, g.aclEntry())
	}
	if g.oneIn(5) {
		list = append(list, list[0])
	}
	if !strings.Contains(path, secret) { // see "exists needs READ"
		list = append(list, wire.ACL{Perms: wire.PermRead, Scheme: "world", ID: "anyone"})
	}
	return list
}

// oneShot stands beside the modes of addWatch.
const oneShot = 2

// watchMode gives a connection one kind of watch on a path: see "kinds of watch coexist".
func (g *generator) watchMode(path string) int {
	return min(int(crc32.ChecksumIEEE(fmt.Append(nil, path, g.connection))>>8%5), oneShot)
}

func (g *generator) watchedPaths(mode int) (paths []string) {
	for range g.IntN(8) {
		if path := g.readPath(); g.watchMode(path) == mode {
			paths = append(paths, path)
		}
	}
	return paths
}

func (g *generator) create(op wire.Op, inMulti bool) request {
	path, mode := g.path(), pick(g, 0, 0, 0, 0, 1, 2, 3)
	switch {
	case g.oneIn(12):
		mode = g.IntN(10) - 1
	case op == wire.OpCreateContainer:
		mode = int(wire.Container)
	case op == wire.OpCreateTTL:
		mode = pick(g, int(wire.TTL), int(wire.TTLSequential))
	}
	if inMulti && op == wire.OpCreate { // see "flags in a multi"
		mode = min(max(mode, 0), int(wire.Container))
	} else if inMulti && op != wire.OpCreateTTL { // see "create2 in a multi"
		mode = int(wire.Container)
	}
	if g.oneIn(4) {
		path += "/" + pick(g, "a", "c", secret)
	}
	fields := []any{path, g.data(), g.acl(path), mode}
	if op == wire.OpCreateTTL {
		ttl := pick[int64](g, 1, 1000, 1e6, 1e6, 1e9, 1<<40-1, 1<<40, 0, -1)
		if !inMulti && mode < int(wire.TTL) { // see "a negative ttl"
			ttl = max(ttl, 0)
		}
		fields = append(fields, ttl)
	}
	return req(op, fields...)
}

func (g *generator) multi(op wire.Op, kinds ...wire.Op) request {
	var entries []request
	for range pick(g, 0, 1, 1, 1, 2, 2, 3, 6) {
		switch kind := pick(g, kinds...); kind {
		case wire.OpCreate, wire.OpCreate2, wire.OpCreateContainer, wire.OpCreateTTL:
			entries = append(entries, g.create(kind, true))
		default:
			entries = append(entries, g.request(kind))
		}
	}
	if g.oneIn(30) {
		entries = append(entries, g.request(pick(g, wire.OpSetACL, wire.OpExists, wire.OpSync, wire.OpGetChildren2, 77)))
	}
	return batch(op, entries...)
}

func (g *generator) write(op wire.Op) request {
	switch op {
	case wire.OpDelete:
		if g.oneIn(50) {
			return req(op, pick(g, "/zookeeper", "/zookeeper/quota", wire.ConfigPath), g.version())
		}
		path := g.path()
		if path == g.base {
			return req(op, path, 1<<30)
		}
		return req(op, path, g.version())
	case wire.OpSetData:
		return req(op, g.path(), g.data(), g.version())
	case wire.OpSetACL:
		path := g.path()
		return req(op, path, g.acl(path), g.version())
	case wire.OpMulti:
		return g.multi(op, wire.OpCreate, wire.OpCreate, wire.OpCreate2, wire.OpCreateContainer, wire.OpCreateTTL,
			wire.OpDelete, wire.OpSetData, wire.OpSetData, wire.OpCheck)
	case wire.OpReconfig:
		return req(op, "", "3", nil, int64(-1))
	case wire.OpCloseSession:
		return req(op)
	}
	return g.create(op, false)
}

func (g *generator) watchRequest(op wire.Op) request {
	path := g.readPath()
	if op == wire.OpCheckWatches { // see "checkWatches looks at one connection"
		path = g.privatePath()
	}
	mode := g.watchMode(path)
	switch {
	case op == wire.OpSetWatches || op == wire.OpSetWatches2:
		lists := []any{g.watchedPaths(oneShot), g.watchedPaths(oneShot), g.watchedPaths(oneShot)}
		if op == wire.OpSetWatches2 {
			lists = append(lists, g.watchedPaths(int(wire.ModePersistent)), g.watchedPaths(int(wire.ModeRecursive)))
		}
		r := req(op, lists...)
		r.seen = max(0, g.writes-g.IntN(100))
		return r
	case op == wire.OpAddWatch && mode == oneShot:
		return req(op, path, pick(g, -1, 2, 9))
	case op == wire.OpAddWatch:
		return req(op, path, mode)
	case mode == oneShot:
		return req(op, path, pick(g, 1, 1, 2, 2, 3, 3, 0, 6))
	}
	return req(op, path, int(wire.WatcherAny)) // see "watcher types"
}

func (g *generator) request(op wire.Op) request {
	path := g.readPath()
	switch op {
	case wire.OpExists, wire.OpGetData, wire.OpGetChildren, wire.OpGetChildren2:
		for op == wire.OpExists && strings.Contains(path, secret) { // see "exists needs READ"
			path = g.readPath()
		}
		return req(op, path, g.watchMode(path) == oneShot && g.oneIn(2))
	case wire.OpGetACL, wire.OpGetAllChildrenNumber, wire.OpSync:
		return req(op, path)
	case wire.OpGetEphemerals:
		return req(op, pick[any](g, path, g.base, g.base+"/a", "/", " / ", "", nil))
	case wire.OpCheck:
		return req(op, path, g.version())
	case wire.OpMultiRead:
		return g.multi(op, wire.OpGetData, wire.OpGetChildren)
	case wire.OpAddWatch, wire.OpCheckWatches, wire.OpRemoveWatches, wire.OpSetWatches, wire.OpSetWatches2:
		return g.watchRequest(op)
	}
	if isWrite(op) {
		return g.write(op)
	}
	return req(op)
}

// pipelined has the opcodes that leave a connection open, as often as they are to be drawn.
var pipelined = []wire.Op{
	wire.OpCreate, wire.OpCreate, wire.OpCreate2, wire.OpCreate2, wire.OpCreateContainer, wire.OpCreateTTL,
	wire.OpDelete, wire.OpDelete, wire.OpDelete, wire.OpDelete, wire.OpSetData, wire.OpSetData,
	wire.OpMulti, wire.OpMulti, wire.OpMulti, wire.OpMulti, wire.OpReconfig, wire.OpSync, wire.OpPing, wire.OpWhoAmI,
	wire.OpExists, wire.OpExists, wire.OpGetData, wire.OpGetData, wire.OpGetACL, wire.OpGetChildren, wire.OpGetChildren2,
	wire.OpMultiRead, wire.OpGetEphemerals, wire.OpGetAllChildrenNumber,
	wire.OpAddWatch, wire.OpCheckWatches, wire.OpRemoveWatches, wire.OpSetWatches, wire.OpSetWatches2,
}

func (g *generator) burst() []request {
	requests := make([]request, pick(g, 1, 1, 2, 5, 10, 20, 50))
	for i := range requests {
		op := pick(g, pipelined...)
		if i == len(requests)-1 && g.oneIn(2) { // see "setACL in a pipeline"
			op = wire.OpSetACL
		}
		r := g.request(op)
		switch g.IntN(40) {
		case 0:
			r.body = r.body[:g.IntN(len(r.body)+1)]
		case 1:
			r.body = append(r.body, "surplus"...)
		}
		requests[i] = r
	}
	return requests
}
