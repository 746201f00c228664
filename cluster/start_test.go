package cluster_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"zklab/internal/client"
	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

func TestStandalone(t *testing.T) {
	t.Parallel()
	s := standalone(t)
	must(t, os.Remove(s.Path("myid")))
	before := s.ReadFile("zoo.cfg")
	equal(t, "the mode", started(s).Mode(), client.Standalone)
	connect(t, s).create("/kept", 0)
	s.Restart()
	equal(t, "the node is kept", connect(t, s).has("/kept"), true)
	equal(t, "zoo.cfg", s.ReadFile("zoo.cfg"), before)

	fails(t, zklab(t, "config", s), 1, "standalone")
	fails(t, zklab(t, "reconfig", s, "--remove", "1"), 1, "standalone")
	conn, err := client.Connect(t.Context(), rig.At(s))
	must(t, err)
	defer conn.Close()
	_, err = conn.Reconfig(t.Context(), wire.Reconfig{Leaving: "1", FromVersion: wire.AnyVersion})
	wantError(t, err, wire.Unimplemented)
}

func TestOneServerLineIsStandaloneByDefault(t *testing.T) {
	t.Parallel()
	equal(t, "the mode", rig.Start(t, 1, "standaloneEnabled").Servers[0].Mode(), client.Standalone)
}

func TestSIGTERMExitsCleanlyInEveryState(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3)
	leader, followers := e.Roles()
	writers := []*writer{startWriter(t, leader), startWriter(t, followers[0]), startWriter(t, followers[1])}
	advance(t, 100, writers...)
	// A leader and a follower stop under load, and the last has no quorum and requests waiting.
	leader.Stop()
	advance(t, 100, writers[1:]...)
	followers[0].Stop()
	followers[1].Stop()
	e.Start()
	reader := connect(t, leader)
	for _, w := range writers {
		w.awaitLoss(t)
		w.check(reader)
	}
}

func TestBusyPortStopsTheStart(t *testing.T) {
	t.Parallel()
	s := rig.New(t, 1).Servers[0]
	metrics, pprof, _ := rig.Addresses(t)
	s.Configure(append(metricsKeys(metrics), "pprofAddress="+pprof.String(), s.String())...)
	for name, address := range map[string]membership.Address{
		"client": s.Client, "quorum": s.Quorum, "election": s.Election, "metrics": metrics, "pprof": pprof,
	} {
		busy := occupy(t, address)
		fails(t, s.Run(), 1, name+" port", address.String(), "in use")
		busy.Close()
	}
	works(t, started(s))
}

func TestBadSettingsStopTheStart(t *testing.T) {
	t.Parallel()
	s := rig.New(t, 1).Servers[0]
	for line, message := range map[string]string{
		"tickTime=soon":                     "tickTime",
		"dataDir":                           "dataDir",
		"server.2=127.0.0.1:1":              "server.2",
		"reconfigMode=stall":                "stalled",
		"sessionRequireClientSASLAuth=true": "SASL",
	} {
		s.Configure(s.String(), line)
		fails(t, s.Run(), 2, "zoo.cfg", message)
	}
	s.Configure(s.String())
	s.WriteFile("myid", "7")
	fails(t, s.Run(), 2, "myid", "server 7")
	fails(t, rig.Run(t, "server", s.Path("absent.cfg")), 2, "absent.cfg")
}

// listing returns the names, times and contents of all that is in a folder.
func listing(t *testing.T, dir string) (text string) {
	t.Helper()
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			content, _ := os.ReadFile(path) // A folder has none.
			text += fmt.Sprintf("%s %v %q\n", path, info.ModTime(), content)
		}
		return err
	}))
	return text
}

func TestFolderInUseIsRefused(t *testing.T) {
	t.Parallel()
	owner := started(standalone(t, "preAllocSize=4"))
	c := connect(t, owner)
	owner.Pause()
	before := listing(t, owner.Dir)
	fails(t, owner.Run(), 1, owner.Dir, "another")
	fails(t, standalone(t, "dataDir="+owner.Dir).Run(), 1, owner.Dir, "another")
	equal(t, "the folder", listing(t, owner.Dir), before)
	owner.Resume()
	c.stayed()
}

func TestApacheFolderIsLeftUntouched(t *testing.T) {
	t.Parallel()
	s := rig.New(t, 3).Servers[0]
	must(t, os.Mkdir(s.Path("version-2"), 0o700))
	s.WriteFile("version-2/log.100000001", "ZKLG")
	s.WriteFile("version-2/snapshot.0", "ZKSN")
	before := listing(t, s.Dir)
	fails(t, s.Run(), 1, "Apache", s.Path("version-2"))
	equal(t, "the folder", listing(t, s.Dir), before)
}

func TestSettingsComeFromFlagsAndTheEnvironment(t *testing.T) {
	t.Parallel()
	s := standalone(t, "tickTime=400", "maxClientCnxns", "maxSessionTimeout", "admin.serverPort=8080")
	s.Env = []string{
		"SERVER_JVMFLAGS=-Xmx1g -Dzookeeper.minSessionTimeout=1001 -Dzookeeper.maxSessionTimeout=50001 -Dzookeeper.maxClientCnxns=11",
		"JVMFLAGS=-XX:+UseG1GC -Dlog4j.debug=true -Dzookeeper.maxSessionTimeout=50002 -Dzookeeper.maxClientCnxns=12",
	}
	s.Args = []string{"-Dzookeeper.maxClientCnxns=13", "-DtickTime=300"}
	contains(t, ask(t, started(s), "conf"), "minSessionTimeout=1001\n", "maxSessionTimeout=50002\n", "maxClientCnxns=13\n", "tickTime=400\n")
	contains(t, s.Log(), "admin.serverPort", "tickTime")
	lacks(t, s.Log(), "log4j")
}
