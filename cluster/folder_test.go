package cluster_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/go-zookeeper/zk"

	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

var subFolders = []string{"zklab-log", "zklab-snapshots"}

func wipe(t *testing.T, s *rig.Server) {
	for _, name := range subFolders {
		must(t, os.RemoveAll(s.Path(name)))
	}
}

func TestWipedServerBacksNoLeaderThatLacksItsWrites(t *testing.T) {
	each(t, map[string]bool{"dynamic": true, "static": false}, func(t *testing.T, dynamic bool) {
		e := rig.Start(t, 3, fmt.Sprint("reconfigEnabled=", dynamic))
		leader, followers := e.Roles()
		wiped, behind, complaint := followers[0], followers[1], "its vote counts only once every voter is up"
		if dynamic {
			awaitFiles(t, agree(t, e, e.Servers...), wiped)
			complaint = "has lost its data"
		}
		connect(t, behind).create("/known", 0)
		behind.Kill()
		connect(t, leader).create("/acknowledged", 0)
		rig.Kill(leader, wiped)
		wipe(t, wiped)
		wiped.Start()
		behind.Start()
		wiped.AwaitLog(complaint)
		neverServe(t, wiped, behind)
		e.Start()
		equal(t, "the write is back", connect(t, wiped).has("/acknowledged"), true)
	})
}

func TestInitializeLetsANewServerVoteAtOnce(t *testing.T) {
	t.Parallel()
	e := rig.New(t, 3)
	founder, late := e.Servers[0], e.Servers[2]
	founder.Start()
	connect(t, started(e.Servers[1])).create("/founded", 0)
	connect(t, founder).create("/known", 0)
	e.Servers[1].Kill()
	late.WriteFile("initialize", "")
	equal(t, "the write is there", connect(t, started(late)).has("/founded"), true)
	_, err := os.Stat(late.Path("initialize"))
	wantError(t, err, os.ErrNotExist)
}

var writeSamples = flag.String("write-samples", "", "make the sample data folders of a new format, in this folder")

func fillSample(t *testing.T, engine, dir string) {
	s := rig.New(t, 1, "replication="+engine, "preAllocSize=64").Servers[0]
	fill := func(root string) *session {
		c := connect(t, started(s))
		_, err := c.IncrementalReconfig([]string{s.String()}, nil, wire.AnyVersion)
		must(t, err)
		_, err = c.Multi(
			&zk.CreateRequest{Path: root, Acl: openACL},
			&zk.CreateRequest{Path: root + "/gone", Acl: openACL},
			&zk.DeleteRequest{Path: root + "/gone"},
			&zk.SetDataRequest{Path: root, Data: []byte("changed")},
			&zk.CreateRequest{Path: root + "/ephemeral", Acl: openACL, Flags: zk.FlagEphemeral},
			&zk.CreateRequest{Path: root + "/", Acl: openACL, Flags: zk.FlagSequence})
		must(t, err)
		_, err = c.SetACL(root, zk.WorldACL(zk.PermRead|zk.PermCreate), wire.AnyVersion)
		must(t, err)
		return c
	}
	if engine == "alpha" {
		s.Args = []string{"-DreplicationAlpha=2"}
	}
	// The first round ends up in a snapshot, and the second in the log.
	s.Args = append(s.Args, "-DsnapCount=14")
	c := fill("/first")
	rig.Eventually(t, "a snapshot is saved", func() bool {
		c.set("/", "")
		saved, _ := filepath.Glob(s.Path("zklab-snapshots/snapshot.*[0-9a-f]"))
		return len(saved) > 0
	})
	s.Stop()
	s.Args = s.Args[:len(s.Args)-1]
	fill("/second")
	s.Stop()
	for _, name := range subFolders {
		must(t, os.CopyFS(filepath.Join(dir, name), os.DirFS(s.Path(name))))
	}
}

func TestSampleFoldersOpen(t *testing.T) {
	each(t, map[string]string{"zab": "zab", "alpha": "alpha", "frappe": "frappe"}, func(t *testing.T, engine string) {
		if *writeSamples != "" {
			fillSample(t, engine, filepath.Join(*writeSamples, engine))
		}
		s := standalone(t, "replication="+engine)
		must(t, os.CopyFS(s.Dir, os.DirFS(filepath.Join("testdata/format1", engine))))
		c := connect(t, started(s))
		for _, root := range []string{"/first", "/second"} {
			data, stat := c.get(root)
			equal(t, "the data and version of "+root, fmt.Sprint(data, stat.Version), "changed1")
			children, _, err := c.Children(root)
			must(t, err)
			equal(t, "its children", fmt.Sprint(slices.Sorted(slices.Values(children))), "[0000000002 ephemeral]")
			acl, _, err := c.GetACL(root)
			must(t, err)
			equal(t, "its ACL", acl[0], zk.WorldACL(zk.PermRead | zk.PermCreate)[0])
		}
		config, _ := c.get(wire.ConfigPath)
		contains(t, config, "server.1=")
		c.create("/third", 0)
	})
}
