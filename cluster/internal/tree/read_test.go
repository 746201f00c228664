package tree

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"zklab/cluster/internal/tree/watch"
	"zklab/internal/wire"
)

// annDigest is the digest id of ann:pw.
const annDigest = "ann:RYbu6l5aZwqon8VWmkcGvezdzfc="

func TestNewTree(t *testing.T) {
	c := newRig(t, Options{}).connect()
	c.answers(req(wire.OpGetData, "", false), "", wire.Stat{Cversion: -1, NumChildren: 1})
	c.answers(req(wire.OpGetChildren2, "/zookeeper", false), []string{"quota", "config"}, wire.Stat{Cversion: -2, NumChildren: 2})
	c.answers(req(wire.OpGetACL, wire.ConfigPath), anyone(wire.PermRead), wire.Stat{Aversion: -1})
	c.answers(req(wire.OpGetAllChildrenNumber, "/"), 3)
	c.answers(req(wire.OpGetAllChildrenNumber, ""), 4)
	c.answers(req(wire.OpPing))
	equal(t, c.tree.Stats(), Stats{Nodes: 5, Sessions: 1, DataBytes: 20})
	must(t, c.tree.Check())
}

func TestMultiReadEntriesFailOneByOne(t *testing.T) {
	c := furnished(t)
	c.answers(batch(wire.OpMultiRead, req(wire.OpGetData, "/a", true), req(wire.OpGetData, "/locked", false), req(wire.OpGetChildren, "/a", true)),
		4, false, 0, "", c.stat("/a"), -1, false, -102, -102, 8, false, 0, []string{"b"}, -1, true, -1)
	equal(t, c.tree.Stats().Watches.Total, 0)

	c.do(set("/a", make([]byte, 1<<20)))
	c.fails(batch(wire.OpMultiRead, slices.Repeat([]call{req(wire.OpGetData, "/a", false)}, 50000)...), wire.MarshallingError)
}

func TestGetEphemerals(t *testing.T) {
	c := furnished(t)
	c.do(ephemeral("/ab"), ephemeral("/a/e"))
	c.connect().do(ephemeral("/another"))
	c.answers(req(wire.OpGetEphemerals, "/a"), []string{"/a/e", "/ab"})
	for _, all := range []any{nil, " ", "/"} {
		c.answers(req(wire.OpGetEphemerals, all), []string{"/a/e", "/ab", "/e"})
	}
}

func TestACLs(t *testing.T) {
	r := newRig(t, Options{})
	ann, wrong, super := r.connect().login("ann:pw"), r.connect().login("ann:guess"), r.connect().login("root:secret")
	mine, read := only(wire.PermAll, "auth", ""), only(wire.PermRead, "ip", "127.0.0.0/8")
	ann.do(createWith("/n", slices.Concat(mine, read, read)))
	stat := ann.stat("/n")

	ann.answers(req(wire.OpGetACL, "/n"), slices.Concat(only(wire.PermAll, "digest", annDigest), read), stat)
	wrong.answers(req(wire.OpGetACL, "/n"), slices.Concat(only(wire.PermAll, "digest", "ann:x"), read), stat)
	wrong.fails(set("/n", ""), wire.NoAuth)
	ann.do(set("/n", ""))
	super.do(set("/n", ""))
	super.answers(req(wire.OpWhoAmI), 3, "ip", "127.0.0.1", "digest", "root", "super", "")

	// Apache drops duplicates before it expands auth, and not after.
	named := only(wire.PermAll, "digest", annDigest)
	ann.do(createWith("/twice", slices.Concat(mine, named)), createWith("/once", slices.Concat(named, named)))
	ann.answers(req(wire.OpGetACL, "/twice"), slices.Concat(named, named), ann.stat("/twice"))
	ann.answers(req(wire.OpGetACL, "/once"), named, ann.stat("/once"))
}

func TestSkipACLStillValidatesLists(t *testing.T) {
	c := newRig(t, Options{SkipACL: true}).connect()
	c.do(createWith("/n", anyone(0)), req(wire.OpGetData, "/n", true), set("/n", ""))
	c.heard("changed /n")
	c.fails(createWith("/m", noACL), wire.InvalidACL)
}

func TestWhatEachWatchHears(t *testing.T) {
	getData, getChildren := req(wire.OpGetData, "/a", true), req(wire.OpGetChildren, "/a", true)
	persistent, recursive := req(wire.OpAddWatch, "/a", 0), req(wire.OpAddWatch, "/a", 1)
	for name, test := range map[string]struct {
		watches []call
		want    string
	}{
		"data":              {[]call{getData}, "changed /a"},
		"child":             {[]call{getChildren}, "children /a"},
		"missing node":      {[]call{req(wire.OpExists, "/a/c", true)}, "created /a/c"},
		"failed read":       {[]call{req(wire.OpGetData, "/a/c", true), req(wire.OpGetChildren, "/a/c", true)}, ""},
		"child of a leaf":   {[]call{req(wire.OpGetChildren2, "/a/b", true)}, "deleted /a/b"},
		"both on a leaf":    {[]call{req(wire.OpGetChildren, "/a/b", true), req(wire.OpExists, "/a/b", true)}, "deleted /a/b"},
		"persistent":        {[]call{persistent}, "children /a,changed /a,children /a,children /a,deleted /a,created /a"},
		"recursive":         {[]call{recursive}, "created /a/c,changed /a,deleted /a/b,deleted /a/c,deleted /a,created /a"},
		"removed":           {[]call{getData, getChildren, persistent, req(wire.OpRemoveWatches, "/a", 3)}, ""},
		"one kind removed":  {[]call{getData, persistent, req(wire.OpRemoveWatches, "/a", 4)}, "changed /a"},
		"checked, not gone": {[]call{getChildren, req(wire.OpCheckWatches, "/a", 1)}, "children /a"},
		"overlapping": {
			[]call{getData, getChildren, recursive, req(wire.OpAddWatch, "/", 1)},
			"created /a/c,children /a,changed /a,deleted /a/b,deleted /a/c,deleted /a,created /a",
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := furnished(t)
			for _, w := range test.watches {
				_, _ = c.try(w) // some are meant to fail
			}
			c.do(create("/a/c"), req(wire.OpSetACL, "/a", open, -1), set("/a", ""), multi(del("/a/b"), del("/a/c")), del("/a"), create("/a"))
			equal(t, strings.Join(c.events, ","), test.want)
		})
	}
}

func TestWatcherTypesSelectOneKind(t *testing.T) {
	kinds := map[int]call{
		1: req(wire.OpGetChildren, "/a", true), 2: req(wire.OpGetData, "/a", true),
		4: req(wire.OpAddWatch, "/a", 0), 5: req(wire.OpAddWatch, "/a", 1),
	}
	for have, setWatch := range kinds {
		c := furnished(t)
		c.do(setWatch)
		c.connect().fails(req(wire.OpCheckWatches, "/a", 3), wire.NoWatcher)
		for asked := 1; asked <= 5; asked++ {
			_, code := c.try(req(wire.OpCheckWatches, "/a", asked))
			equal(t, code == wire.OK, asked == have || asked == 3)
		}
	}
}

func TestEventNeedsReadPermission(t *testing.T) {
	c := furnished(t)
	c.do(req(wire.OpGetData, "/a", true), req(wire.OpSetACL, "/a", anyone(wire.PermAll&^wire.PermRead), -1), set("/a", ""))
	c.do(req(wire.OpSetACL, "/a", open, -1), set("/a", ""))
	c.heard()
}

func TestSetWatchesCatchesUp(t *testing.T) {
	c := furnished(t)
	seen := int64(c.tree.Zxid())
	c.do(set("/e", ""), create("/box/x"))
	events, code := c.tree.SetWatches(c, wire.OpSetWatches2, encode(seen,
		[]string{"/gone", "/e", "/ttl"}, []string{"/locked", "/later"}, []string{"/gone", "/box", "/ttl"}, []string{"/e"}, []string{"/a"}))
	equal(t, code, wire.OK)
	for _, e := range events {
		c.Notify(e, c.tree.Zxid())
	}
	c.heard("deleted /gone", "changed /e", "created /locked", "deleted /gone", "children /box")

	var set []string
	for w := range c.tree.Watches() {
		set = append(set, fmt.Sprint(w.Path, " ", w.Kinds))
	}
	equal(t, set, []string{"/ttl 3", "/later 1", "/e 4", "/a 8"})
	equal(t, c.tree.Stats().Watches, watch.Counts{Total: 5, Paths: 4})

	c.tree.DropWatches(c)
	_, code = c.tree.SetWatches(c, wire.OpSetWatches, encode(seen, []string{"/a"}, nil))
	equal(t, code, wire.MarshallingError)
	equal(t, c.tree.Stats().Watches, watch.Counts{})
}

func TestRequestSurvivesForwarding(t *testing.T) {
	request := furnished(t).login("ann:pw").request(set("/a", "data"))
	encoded := request.Append(nil)
	decoded, err := DecodeRequest(encoded)
	must(t, err)
	equal(t, decoded, request)
	if _, err := DecodeRequest(encoded[:30]); err == nil {
		t.Error("half of the identities decoded")
	}
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	c := furnished(t).login("ann:pw")
	c.do(createWith("/a/mine", slices.Concat(only(wire.PermRead, "ip", "127.0.0.1"), only(wire.PermAll, "auth", ""))))
	forwarded, get := c.request(set("/a/mine", make([]byte, 1024))).Append(nil), encode("/a/mine", false)
	var txn, reply []byte
	allocations := testing.AllocsPerRun(1, func() {
		for range 100 {
			request, _ := DecodeRequest(forwarded)
			zxid := c.tree.Zxid() + 1
			txn = c.preparer.Prepare(txn[:0], request, zxid, c.now)
			_, reply, _ = c.tree.Apply(zxid, txn, reply[:0], true)
			c.preparer.Applied(zxid)
			reply, _ = c.tree.Read(reply[:0], c, wire.OpExists, get)
			reply, _ = c.tree.Read(reply[:0], c, wire.OpGetData, get)
		}
	})
	equal(t, c.stat("/a/mine").Version, 200)
	equal(t, len(reply), 4+1024+68)
	equal(t, allocations, 0)
}
