package tree

import (
	"bytes"
	"testing"

	"zklab/internal/wire"
)

var seedCalls = []call{
	ephemeral("/a/n"), createTTL("/a/", wire.TTLSequential, 9), set("/a", "data"), del("/a/b"),
	req(wire.OpSetACL, "/a", only(wire.PermAll, "ip", "10.0.0.0/8"), 0), req(wire.OpSync, "/"), req(wire.OpCloseSession),
	multi(createWith("/n", only(1, "auth", "")), req(wire.OpCheck, "/n", 0), del("/e")), multi(del("/a"), del("/e")),
}

// Whatever a client sends becomes a transaction of bounded size that applies.
func FuzzPrepare(f *testing.F) {
	for _, seed := range seedCalls {
		f.Add(int8(seed.op), seed.body)
	}
	f.Fuzz(func(t *testing.T, op int8, body []byte) {
		c := furnished(t).login("ann:pw")
		c.submit(c.request(call{wire.Op(op), body}))
		equal(t, len(c.lastTxn) <= TransactionBytesMax(len(body)), true)
		must(t, c.tree.Check())
	})
}

// Even a transaction that fails half way leaves the invariants standing.
func FuzzApply(f *testing.F) {
	for _, seed := range seedCalls {
		c := furnished(f).login("ann:pw")
		c.do(seed)
		f.Add(c.lastTxn)
	}
	f.Add(AppendOpening(nil, "config", furnished(f).now))
	f.Fuzz(func(t *testing.T, txn []byte) {
		tree := furnished(t).tree
		if _, reply, err := tree.Apply(tree.Zxid()+1, txn, nil, true); err != nil {
			equal(t, reply, nil)
		}
		must(t, tree.Check())
	})
}

func FuzzRead(f *testing.F) {
	for _, seed := range []call{
		req(wire.OpGetData, "/a/b", true), req(wire.OpGetChildren2, "/", true), req(wire.OpGetACL, "/a"),
		req(wire.OpAddWatch, "/", 1), req(wire.OpRemoveWatches, "/a", 3), req(wire.OpGetEphemerals, "/"),
		batch(wire.OpMultiRead, req(wire.OpGetData, "/a", false)),
		req(wire.OpSetWatches, int64(3), []string{"/a"}, []string{"/n"}, []string{"/"}),
	} {
		f.Add(int8(seed.op), seed.body)
	}
	f.Fuzz(func(t *testing.T, op int8, body []byte) {
		c := furnished(t)
		before := c.tree.Describe()
		reply, code := c.tree.Read([]byte("kept"), c, wire.Op(op), body)
		equal(t, bytes.HasPrefix(reply, []byte("kept")) && (code == wire.OK || len(reply) == 4), true)
		events, code := c.tree.SetWatches(c, wire.Op(op), body)
		equal(t, code == wire.OK || events == nil, true)
		equal(t, c.tree.Describe(), before)
		c.tree.DropWatches(c)
		equal(t, c.tree.Stats().Watches.Paths, 0)
	})
}

func FuzzLoader(f *testing.F) {
	f.Add(chunksOf(New(Options{}).Snapshot())[0])
	f.Add(chunksOf(furnished(f).tree.Snapshot())[0])
	f.Fuzz(func(t *testing.T, chunk []byte) {
		if tree, err := load(chunk); err == nil {
			must(t, tree.Check())
			again, err := load(chunksOf(tree.Snapshot())...)
			must(t, err)
			equal(t, again.Describe(), tree.Describe())
		}
	})
}
