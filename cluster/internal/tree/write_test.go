package tree

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/internal/wire"
)

// furnished returns a client of a tree with a node of each kind.
func furnished(t tester) *client {
	c := newRig(t, Options{ExtendedTypes: true}).connect()
	c.do(create("/a"), create("/a/b"), ephemeral("/e"), create("/locked"), create("/locked/x"),
		req(wire.OpSetACL, "/locked", anyone(0), -1),
		createAs(wire.OpCreateContainer, "/box", wire.Container), createTTL("/ttl", wire.TTL, 50))
	return c
}

var noACL = []wire.ACL{}

// Most of these calls break two rules, to show which is tested first.
var refusals = []struct {
	name string
	call call
	want wire.Code
}{
	{"unknown flags before ACL", req(wire.OpCreate, "/n", "", noACL, 7), wire.BadArguments},
	{"negative flags", createAs(wire.OpCreate, "/n", -1), wire.BadArguments},
	{"TTL flags without a ttl", createAs(wire.OpCreate2, "/n", wire.TTL), wire.BadArguments},
	{"ttl of 0", createTTL("/n", wire.TTL, 0), wire.BadArguments},
	{"ttl too long", createTTL("/n", wire.TTLSequential, 1<<40), wire.BadArguments},
	{"ttl on a plain node", createTTL("/n", wire.Persistent, 0), wire.BadArguments},
	{"negative ttl on a plain node", createTTL("/n", wire.Persistent, -1), wire.MarshallingError},
	{"no slash before ACL", createWith("n", noACL), wire.BadArguments},
	{"NUL before ACL", createWith("/n\x00", noACL), wire.BadArguments},
	{"ACL before parent", createWith("/none/n", noACL), wire.InvalidACL},
	{"null ACL", req(wire.OpCreate, "/n", "", nil, 0), wire.InvalidACL},
	{"auth ACL with only an address", createWith("/n", only(1, "auth", "")), wire.InvalidACL},
	{"parent before path rules", create("/none/.."), wire.NoNode},
	{"relative parent", create("a/n"), wire.NoNode},
	{"permission before path rules", create("/locked/.."), wire.NoAuth},
	{"permission before name", create("/locked/x"), wire.NoAuth},
	{"trailing slash", create("/a/"), wire.BadArguments},
	{"double slash", create("//n"), wire.BadArguments},
	{"path rules before ephemeral parent", create("/e/."), wire.BadArguments},
	{"create the root", create("/"), wire.NodeExists},
	{"create twice", create("/a/b"), wire.NodeExists},
	{"ephemeral parent", create("/e/n"), wire.NoChildrenForEphemerals},

	{"delete the root", del("/"), wire.BadArguments},
	{"delete the config", del(wire.ConfigPath), wire.BadArguments},
	{"delete without a slash", del("a"), wire.BadArguments},
	{"delete under nothing", del("/none/n"), wire.NoNode},
	{"delete permission before node", del("/locked/none"), wire.NoAuth},
	{"delete a bad path", del("/a/"), wire.NoNode},
	{"delete version before children", req(wire.OpDelete, "/a", 1), wire.BadVersion},
	{"delete a parent", del("/a"), wire.NotEmpty},

	{"set a bad path", set("/none/", ""), wire.BadArguments},
	{"set the empty path", set("", ""), wire.BadArguments},
	{"set nothing", set("/none", ""), wire.NoNode},
	{"set permission before version", req(wire.OpSetData, "/locked", "", 9), wire.NoAuth},
	{"set the config", set(wire.ConfigPath, ""), wire.NoAuth},
	{"set version", req(wire.OpSetData, "/a", "", 9), wire.BadVersion},

	{"setACL path before ACL", req(wire.OpSetACL, "/a/", noACL, -1), wire.BadArguments},
	{"setACL ACL before node", req(wire.OpSetACL, "/none", noACL, -1), wire.InvalidACL},
	{"setACL on nothing", req(wire.OpSetACL, "/none", open, -1), wire.NoNode},
	{"setACL permission before version", req(wire.OpSetACL, "/locked", open, 9), wire.NoAuth},
	{"setACL version", req(wire.OpSetACL, "/a", open, 9), wire.BadVersion},

	{"short body", req(wire.OpSetData, "/a", ""), wire.MarshallingError},
	{"lone check", req(wire.OpCheck, "/a", -1), wire.Unimplemented},
	{"forged sweep", req(wire.OpDeleteContainer, "/ttl"), wire.Unimplemented},
	{"forged connect", call{wire.OpCreateSession, ConnectRequest(0, wire.Password{}, 1).Body}, wire.Unimplemented},
	{"multi with a read", multi(create("/n"), req(wire.OpGetData, "/a", false)), wire.MarshallingError},
	{"multi with setACL", multi(req(wire.OpSetACL, "/a", open, -1)), wire.MarshallingError},
	{"multi with unknown flags", multi(del("/none"), createAs(wire.OpCreate, "/n", 7)), wire.MarshallingError},
	{"multi without its end", call{wire.OpMulti, nil}, wire.MarshallingError},

	{"read a bad path", req(wire.OpGetData, "/a/", false), wire.NoNode},
	{"exists with NUL", req(wire.OpExists, "/\x00", false), wire.BadArguments},
	{"exists permission", req(wire.OpExists, "/locked", false), wire.NoAuth},
	{"getData permission", req(wire.OpGetData, "/locked", false), wire.NoAuth},
	{"getChildren permission", req(wire.OpGetChildren, "/locked", false), wire.NoAuth},
	{"getACL permission", req(wire.OpGetACL, "/locked"), wire.NoAuth},
	{"count permission", req(wire.OpGetAllChildrenNumber, "/locked"), wire.NoAuth},
	{"read without the watch byte", req(wire.OpGetData, "/a"), wire.MarshallingError},
	{"multiRead with a write", batch(wire.OpMultiRead, req(wire.OpGetData, "/a", false), del("/e")), wire.MarshallingError},
	{"unknown watch mode", req(wire.OpAddWatch, "/a", 2), wire.MarshallingError},
	{"unknown watcher type", req(wire.OpRemoveWatches, "/a", 6), wire.MarshallingError},
	{"no such watch", req(wire.OpCheckWatches, "/a", 3), wire.NoWatcher},
}

// withoutZxid describes all but the zxid, which even a refusal advances.
func withoutZxid(tree *Tree) string {
	_, text, _ := strings.Cut(tree.Describe(), "\n")
	return text
}

func TestFirstFailingTestDecidesTheCode(t *testing.T) {
	for _, test := range refusals {
		t.Run(test.name, func(t *testing.T) {
			c := furnished(t)
			c.now = c.now.Add(time.Hour)
			before := withoutZxid(c.tree)
			c.fails(test.call, test.want)
			equal(t, withoutZxid(c.tree), before)
		})
	}
}

func TestTTLNodesNeedExtendedTypes(t *testing.T) {
	c := newRig(t, Options{}).connect()
	c.fails(createTTL("/n", wire.TTL, 0), wire.Unimplemented)
	c.fails(createAs(wire.OpCreate, "/n", wire.TTLSequential), wire.Unimplemented)
}

func TestPathRules(t *testing.T) {
	for _, path := range []string{"/", "/a/b", "/.a/a./...", "/ ", "/\u00a0\ud7ff\uf900\uffef"} {
		equal(t, validPath([]byte(path)), true)
	}
	for _, path := range []string{"", "a", "/a/", "//", "/a//b", "/./a", "/a/..", "/\x1f", "/\x7f", "/\u009f", "/\ue000", "/\uf8ff", "/\ufff0", "/\U0001f600", "/\xff"} {
		equal(t, validPath([]byte(path)), false)
	}
}

func TestStatFollowsEachWrite(t *testing.T) {
	c := newRig(t, Options{}).connect()
	want := wire.Stat{Czxid: 2, Mzxid: 2, Pzxid: 2, Ctime: 1000, Mtime: 1000, DataLength: 2}
	c.answers(req(wire.OpCreate2, "/a", "hi", open, 0), "/a", want)

	c.now = time.UnixMilli(2000)
	want.Mzxid, want.Mtime, want.Version, want.DataLength = 3, 2000, 1, 3
	c.answers(req(wire.OpSetData, "/a", "bye", 0), want)

	c.now = time.UnixMilli(3000)
	want.Aversion = 1
	c.answers(req(wire.OpSetACL, "/a", open, 0), want)

	c.answers(ephemeral("/a/e"), "/a/e")
	equal(t, c.stat("/a/e").EphemeralOwner, c.session.ID)
	want.Pzxid, want.Cversion, want.NumChildren = 5, 1, 1
	c.answers(req(wire.OpGetChildren2, "/a", false), []string{"e"}, want)

	c.answers(del("/a/e"))
	want.Pzxid, want.Cversion, want.NumChildren = 6, 2, 0
	c.answers(req(wire.OpGetData, "/a", false), "bye", want)
}

func TestVersionsSkipTheWildcard(t *testing.T) {
	equal(t, []int32{nextVersion(-2), nextVersion(-1), nextVersion(1<<31 - 1)}, []int32{0, 0, -1 << 31})
}

func TestDataOfAnySizeReadsBackAsWritten(t *testing.T) {
	c := furnished(t)
	c.do(set("/a", nil))
	c.answers(req(wire.OpGetData, "/a", false), nil, c.stat("/a"))
	for _, size := range []int{0, 126, 127, 126, 250, 253, 5000, 3000, 16383, 16382, 1, 0} {
		data := strings.Repeat(fmt.Sprint(size%10), size)
		c.do(set("/a", data))
		c.answers(req(wire.OpGetData, "/a", false), data, c.stat("/a"))
		must(t, c.tree.Check())
	}
}

func TestSequenceCountsEveryCreateAndNoDelete(t *testing.T) {
	c := furnished(t)
	c.answers(createAs(wire.OpCreate, "/a/q-", wire.PersistentSequential), "/a/q-0000000001")
	c.do(del("/a/b"), create("/a/c"))
	c.answers(createAs(wire.OpCreate, "/a/", wire.EphemeralSequential), "/a/0000000003")
}

func TestMultiAnswersEachStepAsOfThatStep(t *testing.T) {
	c := newRig(t, Options{ExtendedTypes: true}).connect()
	fresh := wire.Stat{Czxid: 2, Mzxid: 2, Pzxid: 2, Ctime: 1000, Mtime: 1000}
	changed := fresh
	changed.Version, changed.DataLength = 1, 1
	c.answers(multi(
		create("/a"), set("/a", "x"), req(wire.OpCheck, "/a", 1), createAs(wire.OpCreate2, "/a/b", 0), del("/a/b"),
		createAs(wire.OpCreate, "/box", wire.Container), createTTL("/ttl", wire.TTL, 5), createTTL("/plain", wire.Persistent, 5)),
		1, false, 0, "/a", 5, false, 0, changed, 13, false, 0, 15, false, 0, "/a/b", fresh, 2, false, 0,
		15, false, 0, "/box", fresh, 15, false, 0, "/ttl", fresh, 1, false, 0, "/plain", -1, true, -1)
	c.answers(multi(), -1, true, -1)
}

func TestFailedMultiLeavesNoTrace(t *testing.T) {
	c := furnished(t)
	c.do(req(wire.OpAddWatch, "/", 1))
	before := withoutZxid(c.tree)
	c.answers(multi(ephemeral("/n"), req(wire.OpCheck, "/locked", -1), del("/e")),
		-1, false, 0, 0, -1, false, -102, -102, -1, false, -2, -2, -1, true, -1)
	equal(t, withoutZxid(c.tree), before)
	c.heard()
}

func TestSessionLife(t *testing.T) {
	r := newRig(t, Options{})
	old, other := r.connect(), r.connect()
	old.do(ephemeral("/z"), ephemeral("/y"))
	other.do(ephemeral("/kept"), req(wire.OpAddWatch, "/", 1))
	id := old.session.ID

	for _, request := range []Request{ConnectRequest(id, wire.Password{2}, time.Hour), ConnectRequest(99, wire.Password{1}, time.Hour)} {
		outcome, _ := r.submit(request)
		equal(t, outcome, Outcome{Code: wire.SessionExpired})
	}
	equal(t, slices.Collect(r.tree.Sessions()), []Session{old.session, other.session})
	old.answers(req(wire.OpSync, "no path"), "no path")

	resumed, _ := r.submit(ConnectRequest(id, wire.Password{1}, time.Minute))
	equal(t, resumed, Outcome{Change: SessionResumed, Session: Session{id, wire.Password{1}, time.Minute, r.tree.Zxid()}})
	writes := []call{create("/n"), del("/z"), set("/z", ""), multi(), req(wire.OpSync, "/"), req(wire.OpCloseSession)}
	for _, write := range writes {
		old.fails(write, wire.SessionMoved)
	}

	closed, _ := r.submit(ExpireRequest(id))
	equal(t, closed, Outcome{Change: SessionClosed, Session: resumed.Session})
	other.heard("deleted /y", "deleted /z")
	for _, write := range writes {
		old.fails(write, wire.SessionExpired)
	}
	other.do(req(wire.OpCloseSession))
	other.heard("deleted /kept")
	equal(t, r.tree.Stats().Sessions, 0)
}

func TestSessionIsDeadOnceItsCloseIsPrepared(t *testing.T) {
	c := furnished(t)
	other := c.connect()
	requests := []Request{
		c.request(ephemeral("/n")), ExpireRequest(c.session.ID), c.request(ephemeral("/late")),
		ConnectRequest(c.session.ID, c.session.Password, time.Second), other.request(create("/n")), other.request(create("/e")),
	}
	var txns [][]byte
	for i, request := range requests {
		txns = append(txns, c.preparer.Prepare(nil, request, c.tree.Zxid()+1+wire.Zxid(i), c.now))
	}
	for i, want := range []wire.Code{wire.OK, wire.OK, wire.SessionExpired, wire.SessionExpired, wire.OK, wire.OK} {
		outcome, _ := c.apply(txns[i])
		equal(t, outcome.Code, want)
	}
	equal(t, c.tree.Stats().Ephemerals, 0)
}

func TestSweep(t *testing.T) {
	c := furnished(t)
	due := func(at int64, limit int) (paths []string) {
		for _, request := range c.tree.Sweep(time.UnixMilli(at), limit) {
			paths = append(paths, string(request.Body[4:]))
		}
		return paths
	}
	equal(t, due(1050, 9), nil)
	equal(t, due(1051, 9), []string{"/ttl"})

	// Outside a multi, only the opcode makes a container.
	c.do(createAs(wire.OpCreate, "/plain", wire.Container), create("/plain/x"), del("/plain/x"))
	c.do(create("/box/x"), create("/ttl/x"))
	equal(t, due(9999, 9), nil)
	c.do(del("/box/x"), del("/ttl/x"), req(wire.OpAddWatch, "/", 1))
	equal(t, due(9999, 9), []string{"/box", "/ttl"})
	equal(t, due(9999, 1), []string{"/box"})

	c.now = time.UnixMilli(2000)
	stale := c.tree.Sweep(c.now, 9)
	c.do(set("/ttl", "renewed"))
	equal(t, due(2050, 9), []string{"/box"})
	for _, request := range slices.Repeat(stale, 2) {
		c.submit(request)
	}
	c.heard("changed /ttl", "deleted /box")
}

func TestReconfigTestsInOrder(t *testing.T) {
	r := newRig(t, Options{})
	plain, super, dead := r.connect(), r.connect().login("root:secret"), r.connect()
	dead.do(req(wire.OpCloseSession))
	super.do(req(wire.OpGetData, wire.ConfigPath, true))
	for _, test := range []struct {
		caller        *client
		verdict, want wire.Code
	}{
		{dead, wire.ReconfigDisabled, wire.ReconfigDisabled},
		{dead, wire.BadVersion, wire.SessionExpired},
		{plain, wire.NewConfigNoQuorum, wire.NewConfigNoQuorum},
		{plain, wire.OK, wire.NoAuth},
		{super, wire.OK, wire.OK},
	} {
		txn, accepted := r.preparer.PrepareReconfig(nil, test.caller.request(req(wire.OpReconfig)), r.tree.Zxid()+1, r.now, test.verdict, "text")
		outcome, reply := r.apply(txn)
		equal(t, outcome.Code, test.want)
		equal(t, accepted, test.want == wire.OK)
		if accepted {
			equal(t, reply, encode("text", wire.Stat{Mzxid: r.tree.Zxid(), Mtime: 1000, Version: -1, Aversion: -1, DataLength: 4}))
		}
	}
	super.heard("changed " + wire.ConfigPath)
}

func TestWriteSeesThePendingReconfig(t *testing.T) {
	c := newRig(t, Options{SkipACL: true}).connect()
	reconfig, _ := c.preparer.PrepareReconfig(nil, c.request(req(wire.OpReconfig)), 2, c.now, wire.OK, "text")
	write := c.preparer.Prepare(nil, c.request(req(wire.OpSetData, wire.ConfigPath, "", 0)), 3, c.now)
	c.apply(reconfig)
	outcome, _ := c.apply(write)
	equal(t, outcome.Code, wire.BadVersion)
}

func TestOverlongMultiIsRefusedAndNotLogged(t *testing.T) {
	entry, _ := bytes.CutSuffix(multi(del("")).body, multi().body)
	furnished(t).fails(call{wire.OpMulti, wire.AppendMultiEnd(bytes.Repeat(entry, limit.MultiEntries+1))}, wire.MarshallingError)
}

func TestSeedConfigIsLocalUntilReplaced(t *testing.T) {
	c := newRig(t, Options{}).connect()
	get, before := req(wire.OpGetData, wire.ConfigPath, false), withoutZxid(c.tree)
	c.tree.SetSeedConfig("seed")
	c.apply(AppendOpening(nil, "", c.now))
	c.answers(get, "seed", wire.Stat{Aversion: -1, DataLength: 4})
	equal(t, withoutZxid(c.tree), before)
	c.apply(AppendOpening(nil, "agreed", c.now))
	c.answers(get, "agreed", wire.Stat{Mzxid: 3, Mtime: 1000, Version: -1, Aversion: -1, DataLength: 6})
}

func TestAuthExpansionCannotInflateATransaction(t *testing.T) {
	c := newRig(t, Options{}).connect()
	for i := range 20 {
		c.login(fmt.Sprintf("%0150d:pw", i))
	}
	var same, varied []call
	var wide []wire.ACL
	for i := range 1000 {
		list := only(wire.Perms(i), "auth", "")
		same = append(same, createWith(fmt.Sprint("/same", i), only(wire.PermAll, "auth", "")))
		varied = append(varied, createWith(fmt.Sprint("/varied", i), list))
		wide = append(wide, list...)
	}
	c.do(multi(same...))
	if limit := TransactionBytesMax(len(multi(same...).body)); len(c.lastTxn) > limit {
		t.Fatalf("a transaction of %d bytes, where the limit is %d", len(c.lastTxn), limit)
	}
	c.do(multi(varied...))
	c.fails(createWith("/wide", wide), wire.InvalidACL)
	c.answers(req(wire.OpGetAllChildrenNumber, "/"), 3+len(same))
}

func TestApplyRefusesWhatDoesNotFollow(t *testing.T) {
	for _, write := range []call{create("/n"), del("/a/b"), req(wire.OpCloseSession)} {
		c := furnished(t)
		c.do(write)
		for _, zxid := range []wire.Zxid{c.tree.Zxid(), c.tree.Zxid() + 1} {
			if _, _, err := c.tree.Apply(zxid, c.lastTxn, nil, false); err == nil {
				t.Errorf("%v was applied again as %v", write.op, zxid)
			}
		}
		for cut := range c.lastTxn {
			tree := furnished(t).tree
			if _, _, err := tree.Apply(tree.Zxid()+1, c.lastTxn[:cut], nil, false); err == nil {
				t.Errorf("%v was applied from its first %d bytes", write.op, cut)
			}
		}
	}
}
