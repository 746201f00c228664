package cluster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

func dynamicName(config membership.Config) string {
	return "zoo.cfg.dynamic." + membership.FormatVersion(config.Version)
}

// awaitFiles waits until each server's zoo.cfg points at a file that holds config.
func awaitFiles(t *testing.T, config membership.Config, servers ...*rig.Server) {
	t.Helper()
	name := dynamicName(config)
	for _, s := range servers {
		rig.Eventually(t, fmt.Sprintf("the zoo.cfg of server %d names %s", s.ID, name), func() bool {
			return strings.Contains(s.ReadFile("zoo.cfg"), "dynamicConfigFile="+s.Path(name)+"\n")
		})
		equal(t, name, s.ReadFile(name), strings.Join(config.Lines(), "\n")+"\n")
		lacks(t, s.ReadFile("zoo.cfg"), "\nserver.")
	}
}

func TestFirstStartSplitsTheFileAndKeepsABackup(t *testing.T) {
	t.Parallel()
	e := rig.New(t, 3)
	originals := map[*rig.Server]string{}
	for _, s := range e.Servers {
		s.Configure(append(clientKeys(s), rig.Lines(e.Servers...)...)...)
		originals[s] = "# Written by an operator.\n" + s.ReadFile("zoo.cfg")
		s.WriteFile("zoo.cfg", originals[s])
	}
	e.Start()
	first := agree(t, e, e.Servers...)
	awaitFiles(t, first, e.Servers...)

	reconfig(t, e.Servers[0], "--add", lines(e.Join(), e.Join()))
	second := agree(t, e, e.Servers...)
	equal(t, "the version has grown", second.Version > first.Version, true)
	awaitFiles(t, second, e.Servers...)
	for s, original := range originals {
		equal(t, "the backup", s.ReadFile("zoo.cfg.bak"), original)
		equal(t, "the earlier dynamic file", s.ReadFile(dynamicName(first)), strings.Join(first.Lines(), "\n")+"\n")
		contains(t, s.ReadFile("zoo.cfg"), "# Written by an operator.\n")
		lacks(t, s.ReadFile("zoo.cfg"), "clientPort")
	}
	rig.Kill(e.Servers...)
	e.Start()
	equal(t, "the version after a restart", agree(t, e, e.Servers...).Version, second.Version)
}

func TestOldFormatKeepsClientPortUntilTheLineHasIt(t *testing.T) {
	t.Parallel()
	e := rig.New(t, 3)
	var oldLines []string
	for _, s := range e.Servers {
		oldLines = append(oldLines, fmt.Sprintf("server.%d=%v:%d", s.ID, s.Quorum, s.Election.Port))
	}
	for _, s := range e.Servers {
		s.Configure(append(clientKeys(s), oldLines...)...)
	}
	e.Start()
	c := connect(t, e.Servers[0])
	c.create("/kept", 0)
	awaitFiles(t, c.config(), e.Servers...)
	rig.Kill(e.Servers[1:]...)
	e.Start()

	moved := e.Servers[1]
	moved.Client = freeAddress(t)
	reconfig(t, e.Servers[2], "--add", moved.String())
	awaitFiles(t, works(t, e.Servers...)[0], e.Servers...)
	for _, s := range e.Servers {
		equal(t, fmt.Sprint("clientPort is in the zoo.cfg of server ", s.ID), strings.Contains(s.ReadFile("zoo.cfg"), "clientPort="), s != moved)
		s.Restart()
		equal(t, "the node is kept", connect(t, s).has("/kept"), true)
	}
}

func TestServerWithOlderFilesAdoptsTheNewerConfiguration(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 4)
	absent, restored, leaver := e.Servers[0], e.Servers[1], e.Servers[3]
	awaitFiles(t, agree(t, e, e.Servers...), e.Servers...)
	older := restored.ReadFile("zoo.cfg")
	absent.Stop()
	works(t, e.Running()...)
	reconfig(t, restored, "--remove", ids(leaver))
	newer := agree(t, e, e.Servers[:3]...)

	rig.Kill(e.Servers...)
	restored.WriteFile("zoo.cfg", older)
	e.Start()
	equal(t, "the version", agree(t, e, e.Servers[:3]...).Version, newer.Version)
	awaitFiles(t, newer, e.Servers...)
}

func TestRollingRestartGrowsAnEnsembleWithoutReconfig(t *testing.T) {
	each(t, map[string]bool{"leader first": true, "leader last": false}, func(t *testing.T, leaderFirst bool) {
		e := rig.Start(t, 3, "reconfigEnabled=false")
		leader, followers := e.Roles()
		order := slices.Concat(followers, []*rig.Server{leader})
		if leaderFirst {
			slices.Reverse(order)
		}
		added := e.NewServer()
		added.Configure(rig.Lines(e.Servers...)...)
		works(t, started(added))
		for _, s := range order {
			s.Configure(rig.Lines(e.Servers...)...)
			s.Restart()
			works(t, e.Servers...)
		}
		agree(t, e, e.Servers...)
		equal(t, "a backup of a file that should not be rewritten", leader.ReadFile("zoo.cfg.bak"), "")
		// Three of four are a quorum only if the new server votes.
		without(order, e.Leader())[0].Kill()
		e.Leader().Restart()
		agree(t, e, e.Servers...)
	})
}

func TestRollingRestartTurnsReconfigOn(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "reconfigEnabled")
	refused(t, e.Servers[0], wire.ReconfigDisabled, "--remove", "3")
	for _, s := range e.Servers {
		s.Configure(append(rig.Lines(e.Servers...), "reconfigEnabled=true")...)
		s.Restart()
		works(t, e.Servers...)
	}
	reconfig(t, e.Servers[0], "--remove", "3")
	agree(t, e, e.Servers[:2]...)
	reconfig(t, e.Servers[0], "--add", e.Servers[2].String())
	awaitFiles(t, agree(t, e, e.Servers...), e.Servers...)
}
