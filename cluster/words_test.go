package cluster_test

import (
	"strings"
	"testing"

	rig "zklab/internal/testensemble"
)

func TestWatchWordsLeaveOutChildWatches(t *testing.T) {
	t.Parallel()
	server := rig.Start(t, 1).Leader()
	c := connect(t, server)
	_, _, _, err := c.ChildrenW("/")
	must(t, err)
	equal(t, "mntr's count", metric(t, server, "watch_count"), "1")
	equal(t, "wchs", ask(t, server, "wchs"), "0 connections watching 0 paths\nTotal watches:0\n")
	equal(t, "wchc and wchp", ask(t, server, "wchc")+ask(t, server, "wchp"), "\n\n")
}

func TestConfEndsWithTheVersion(t *testing.T) {
	t.Parallel()
	_, version, found := strings.Cut(ask(t, rig.Start(t, 1).Leader(), "conf"), "\nversion=")
	equal(t, "a version without a line end", found && !strings.Contains(version, "\n"), true)
}
