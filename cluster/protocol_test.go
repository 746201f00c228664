package cluster_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"

	"zklab/internal/client"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

func TestOperations(t *testing.T) {
	each(t, eitherRole, func(t *testing.T, pick picker) {
		e := rig.Start(t, 3)
		at := pick(e)
		c, other := connect(t, at), connect(t, without(e.Servers, at)[0])

		equal(t, "the created path", c.create("/a", 0), "/a")
		_, err := c.Create("/a", nil, 0, openACL)
		wantError(t, err, zk.ErrNodeExists)
		_, err = c.Create("/none/a", nil, 0, openACL)
		wantError(t, err, zk.ErrNoNode)
		equal(t, "the first sequential node", c.create("/a/s", zk.FlagSequence), "/a/s0000000000")
		ephemeral := c.create("/a/e", zk.FlagEphemeralSequential)
		equal(t, "the second sequential node", ephemeral, "/a/e0000000001")
		_, err = c.Create(ephemeral+"/child", nil, 0, openACL)
		wantError(t, err, zk.ErrNoChildrenForEphemerals)
		_, stat := other.get(ephemeral)
		equal(t, "the owner", stat.EphemeralOwner, c.SessionID())

		written, err := c.Set("/a", []byte("new"), 0)
		must(t, err)
		_, err = c.Set("/a", nil, 0)
		wantError(t, err, zk.ErrBadVersion)
		data, stat := other.get("/a")
		equal(t, "the data", data, "new")
		equal(t, "the stat on another server", *stat, *written)
		equal(t, "version, child version, children and length",
			[4]int32{stat.Version, stat.Cversion, stat.NumChildren, stat.DataLength}, [4]int32{1, 2, 2, 3})
		children, _, err := other.Children("/a")
		must(t, err)
		slices.Sort(children)
		equal(t, "the children", strings.Join(children, " "), "e0000000001 s0000000000")

		_, err = c.Multi(&zk.CreateRequest{Path: "/m", Acl: openACL}, &zk.CheckVersionRequest{Path: "/a", Version: 0})
		wantError(t, err, zk.ErrBadVersion)
		equal(t, "a failed multi left a node", other.has("/m"), false)
		_, err = c.Multi(&zk.CreateRequest{Path: "/m", Acl: openACL}, &zk.DeleteRequest{Path: "/a/s0000000000"})
		must(t, err)
		equal(t, "a multi made its node", other.has("/m"), true)

		wantError(t, c.Delete("/a", wire.AnyVersion), zk.ErrNotEmpty)
		c.Close()
		equal(t, "an ephemeral outlived its session", other.has(ephemeral), false)
		wantError(t, other.Delete("/a", 0), zk.ErrBadVersion)
		must(t, other.Delete("/a", 1))
		_, _, err = other.Get("/a")
		wantError(t, err, zk.ErrNoNode)
	})
}

func TestWatchesFire(t *testing.T) {
	each(t, map[string]string{"in place": "", "for changes during a move": "during", "for changes after a move": "after"}, func(t *testing.T, when string) {
		leader, followers := rig.Start(t, 3).Roles()
		c, other := connect(t, followers[0]), connect(t, leader)
		for _, path := range []string{"/changed", "/deleted", "/parent", "/quiet"} {
			c.create(path, 0)
		}
		_, _, changed, err1 := c.GetW("/changed")
		_, _, deleted, err2 := c.GetW("/deleted")
		_, _, children, err3 := c.ChildrenW("/parent")
		_, _, created, err4 := c.ExistsW("/created")
		_, _, quiet, err5 := c.GetW("/quiet")
		must(t, errors.Join(err1, err2, err3, err4, err5))

		if when != "" {
			c.cut()
		}
		if when == "after" {
			c.moveTo(followers[1])
			awaitMetric(t, followers[1], "watch_count", 5)
		}
		other.set("/changed", "new")
		must(t, other.Delete("/deleted", 0))
		other.create("/parent/child", 0)
		other.create("/created", 0)
		if when == "during" {
			c.moveTo(followers[1])
		}

		equal(t, "the event", receive(t, "a change", changed).Type, zk.EventNodeDataChanged)
		equal(t, "the event", receive(t, "a deletion", deleted).Type, zk.EventNodeDeleted)
		equal(t, "the event", receive(t, "a child", children).Type, zk.EventNodeChildrenChanged)
		equal(t, "the event", receive(t, "a creation", created).Type, zk.EventNodeCreated)
		c.get("/quiet")
		equal(t, "events of an unchanged node", len(quiet), 0)
		other.set("/quiet", "new")
		c.get("/quiet")
		equal(t, "events ahead of the reply that shows the change", len(quiet), 1)
	})
}

func TestSilentSessionExpires(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits out a session timeout")
	}
	t.Parallel()
	leader, followers := rig.Start(t, 3).Roles()
	const timeout = 4 * time.Second
	// The idle session is the older, so it would expire first if its pings did not reach the leader.
	idle, silent, observer := connectFor(t, followers[0], timeout), connectFor(t, followers[1], timeout), connect(t, leader)
	idle.create("/idle", zk.FlagEphemeral)
	lastHeard := time.Now()
	silent.create("/silent", zk.FlagEphemeral)
	// A leader too can lag, when its followers' disks are faster than its own.
	observer.get("/silent")
	_, _, gone, err := observer.GetW("/silent")
	must(t, err)

	silent.cut()
	equal(t, "the event", receive(t, "the expiry", gone).Type, zk.EventNodeDeleted)
	if lived := time.Since(lastHeard); lived < timeout {
		t.Fatalf("a session with a timeout of %v expired after %v", timeout, lived)
	}
	silent.moveTo(followers[0])
	equal(t, "the client was told of the expiry", silent.expired.Load(), true)
	equal(t, "the idle session has its node", observer.has("/idle"), true)
}

func TestSessionMovesAndItsOldConnectionCloses(t *testing.T) {
	each(t, eitherRole, func(t *testing.T, pick picker) {
		e := rig.Start(t, 3)
		from := pick(e)
		to := without(e.Servers, from)[0]
		old := attach(t, rig.At(from), client.Session{})
		moved := attach(t, rig.At(to), old.session)
		equal(t, "the session", moved.session.ID, old.session.ID)
		old.awaitHangUp(t)

		thief := client.Session{ID: moved.session.ID}
		_, err := rig.At(from).Attach(t.Context(), from.Addr(), &thief, nil)
		wantError(t, err, wire.SessionExpired)
		_, err = moved.Write(setData("/", nil, 0))
		must(t, err)
		reply, err := moved.replies.Read()
		must(t, err)
		d := wire.NewDecoder(reply)
		equal(t, "a write after a wrong password elsewhere", d.ReplyHeader().Code, wire.OK)
	})
}

func TestEphemeralOutlivesItsServer(t *testing.T) {
	t.Parallel()
	leader, followers := rig.Start(t, 3).Roles()
	c := connect(t, leader)
	id := c.SessionID()
	c.create("/mine", zk.FlagEphemeral)
	leader.Kill()
	c.moveTo(followers[0])
	_, stat := c.get("/mine")
	equal(t, "the owner and the session", [2]int64{stat.EphemeralOwner, c.SessionID()}, [2]int64{id, id})
}

func TestServerWithoutQuorumClosesClientsBeforeTheyExpire(t *testing.T) {
	type cutOff struct {
		pick picker
		lose func(*rig.Server)
	}
	each(t, map[string]cutOff{
		"leader of the silent":   {(*rig.Ensemble).Leader, (*rig.Server).Pause},
		"follower of the silent": {aFollower, (*rig.Server).Pause},
		"follower of the dead":   {aFollower, (*rig.Server).Kill},
	}, func(t *testing.T, c cutOff) {
		// No peer times out during the test, so only the session's own timeout can end the connection.
		e := rig.Start(t, 3, "syncLimit=200")
		alone := c.pick(e)
		to := rig.At(alone)
		to.SessionTimeout = 6 * time.Second
		expiry := time.Now().Add(to.SessionTimeout)
		conn := attach(t, to, client.Session{})
		for _, s := range without(e.Servers, alone) {
			c.lose(s)
		}
		must(t, conn.SetDeadline(expiry))
		conn.awaitHangUp(t)
	})
}
