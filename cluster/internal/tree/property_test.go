package tree

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"zklab/internal/wire"
)

// entry is one request of a history, with what came of it.
type entry struct {
	request    Request
	now        time.Time
	txn, reply []byte
	outcome    Outcome
}

func pick[T any](t *rapid.T, label string, from ...T) T {
	return rapid.SampledFrom(from).Draw(t, label)
}

// drawWrite uses few paths, so that requests often depend on each other.
func drawWrite(t *rapid.T, inMulti bool) call {
	path := pick(t, "path", "/a", "/b", "/a/a", "/a/b", "/b/a", "/a/a/a", "/a0000000001", "/", wire.ConfigPath)
	data := pick[any](t, "data", nil, "", "x", strings.Repeat("y", 130), strings.Repeat("z", 300))
	version := pick(t, "version", -1, -1, 0, 1)
	list := pick(t, "acl", open, open, open, only(wire.PermAll, "auth", ""), anyone(wire.PermRead|wire.PermAdmin))
	switch pick(t, "op", "create", "create", "delete", "set", "container", "ttl", "other") {
	case "create":
		return req(pick(t, "create", wire.OpCreate, wire.OpCreate2), path, data, list, pick(t, "flags", 0, 1, 0, 1, 2, 3))
	case "delete":
		return req(wire.OpDelete, path, version)
	case "set":
		return req(wire.OpSetData, path, data, version)
	case "container":
		return createAs(wire.OpCreateContainer, path, wire.Container)
	case "ttl":
		return createTTL(path, wire.TTL, 20)
	}
	if inMulti {
		return req(wire.OpCheck, path, version)
	}
	return req(wire.OpSetACL, path, list, version)
}

func prepareEntry(p *Preparer, e entry, zxid wire.Zxid) []byte {
	if e.request.Op == wire.OpReconfig {
		txn, _ := p.PrepareReconfig(nil, e.request, zxid, e.now, wire.OK, "config")
		return txn
	}
	return p.Prepare(nil, e.request, zxid, e.now)
}

// drawHistory applies each request before it prepares the next, with a new Preparer.
func drawHistory(t *rapid.T) (history []entry, end *Tree) {
	r := newRig(t, Options{ExtendedTypes: true})
	var clients []*client
	var sweeps []Request
	submit := func(request Request) Outcome {
		e := entry{request: request, now: r.now}
		e.txn = prepareEntry(r.tree.NewPreparer(), e, r.tree.Zxid()+1)
		e.outcome, e.reply = r.apply(e.txn)
		must(t, r.tree.Check())
		history = append(history, e)
		return e.outcome
	}
	connect := func(id wire.SessionID) {
		if outcome := submit(ConnectRequest(id, wire.Password{1}, time.Second)); outcome.Code == wire.OK {
			c := &client{rig: r, session: outcome.Session, who: localhost}
			clients = slices.Insert(clients, 0, c.login(pick(t, "user", "ann:pw", "root:secret")))
		}
	}
	connect(0)
	for range rapid.IntRange(30, 150).Draw(t, "length") {
		r.now = r.now.Add(3 * time.Millisecond)
		c := pick(t, "client", clients[:min(3, len(clients))]...)
		switch pick(t, "action", "write", "write", "multi", "write", "sweep", "write", "close", "resume", "reconfig", "write") {
		case "write":
			submit(c.request(drawWrite(t, false)))
		case "multi":
			submit(c.request(multi(drawWrite(t, true), drawWrite(t, true))))
		case "sweep": // from the last time, so that some are stale
			for _, request := range sweeps {
				submit(request)
			}
			sweeps = r.tree.Sweep(r.now, 3)
		case "close":
			submit(ExpireRequest(c.session.ID))
			connect(0)
		case "resume":
			connect(c.session.ID)
		case "reconfig":
			submit(c.request(req(wire.OpReconfig)))
		}
	}
	return history, r.tree
}

func replay(t tester, tree *Tree, history []entry, through wire.Zxid) {
	t.Helper()
	for zxid := tree.Zxid() + 1; zxid <= through; zxid++ {
		e := history[zxid-1]
		outcome, reply, err := tree.Apply(zxid, e.txn, nil, true)
		must(t, err)
		equal(t, outcome, e.outcome)
		equal(t, reply, e.reply)
	}
}

func drawZxid(t *rapid.T, label string, from, to wire.Zxid) wire.Zxid {
	return wire.Zxid(rapid.Int64Range(int64(from), int64(to)).Draw(t, label))
}

func TestPreparingAheadChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		history, end := drawHistory(t)
		tree := New(end.options)
		p := tree.NewPreparer()
		distance := drawZxid(t, "distance", 0, end.Zxid())
		for i, e := range history {
			zxid := wire.Zxid(i + 1)
			equal(t, prepareEntry(p, e, zxid), e.txn)
			if zxid-tree.Zxid() > distance {
				replay(t, tree, history, drawZxid(t, "applied", tree.Zxid(), zxid))
			}
			if rapid.Bool().Draw(t, "told") {
				p.Applied(tree.Zxid())
			}
		}
		replay(t, tree, history, end.Zxid())
		equal(t, tree.Describe(), end.Describe())
		p.Applied(tree.Zxid())
		equal(t, len(p.nodes.newest)+len(p.sessions.newest)+len(p.created.newest), 0)
	})
}

func TestSnapshotsEqualReplayWhateverFollows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		history, end := drawHistory(t)
		tree := New(end.options)
		chunks := map[*Snapshot][][]byte{}
		var open []*Snapshot
		for tree.Zxid() < end.Zxid() {
			replay(t, tree, history, min(end.Zxid(), tree.Zxid()+drawZxid(t, "step", 1, 20)))
			open = append(open, tree.Snapshot())
			// A chunk of one record lets writes land between any two.
			s := pick(t, "snapshot", open...)
			for range rapid.IntRange(0, 6).Draw(t, "records") {
				if chunk, _ := s.next(nil, 1); chunk != nil {
					chunks[s] = append(chunks[s], chunk)
				}
			}
		}
		replayed := New(end.options)
		for _, s := range open {
			loaded, err := load(append(chunks[s], chunksOf(s)...)...)
			must(t, err)
			must(t, loaded.Check())
			replay(t, replayed, history, s.Zxid())
			equal(t, loaded.Describe(), replayed.Describe())
			replay(t, loaded, history, end.Zxid())
			equal(t, bytes.Equal(chunksOf(loaded.Snapshot())[0], chunksOf(end.Snapshot())[0]), true)
		}
		equal(t, len(tree.snapshots), 0)
	})
}

func TestEveryNodeIsFoundAsTheTreeGrowsAndShrinks(t *testing.T) {
	c := newRig(t, Options{}).connect()
	const nodes = 5000
	for i := range nodes {
		c.do(req(wire.OpCreate, fmt.Sprint("/", i), strings.Repeat("x", i%300), open, 0))
	}
	for i := range nodes {
		if i%3 != 0 {
			c.do(del(fmt.Sprint("/", i*7%nodes)))
		}
	}
	must(t, c.tree.Check())
	for i := range nodes {
		n := i * 7 % nodes
		if get := req(wire.OpGetData, fmt.Sprint("/", n), false); i%3 != 0 {
			c.fails(get, wire.NoNode)
		} else {
			c.answers(get, strings.Repeat("x", n%300), c.stat(fmt.Sprint("/", n)))
		}
	}
}
