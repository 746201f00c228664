package watch

import (
	"fmt"
	"slices"
	"testing"

	"zklab/internal/wire"
)

func TestDroppedWatchesEndAtOnceAndAreFreedLater(t *testing.T) {
	var table Table[string]
	const paths = 3 * entriesAtOnceMax
	for i := range paths {
		table.Add("leaver", fmt.Append(nil, "/", i), Recursive)
	}
	last := fmt.Append(nil, "/", paths-1)
	table.Add("stayer", last, Persistent)
	if got := len(slices.Collect(table.All())); got != paths+1 {
		t.Fatalf("%d watches are listed", got)
	}

	table.Drop("leaver")
	if got, want := table.Counts(), (Counts{1, paths - entriesAtOnceMax}); got != want {
		t.Errorf("counts are %+v, want %+v", got, want)
	}
	if got := table.Fire(nil, wire.NodeCreated, last); !slices.Equal(got, []string{"stayer"}) {
		t.Errorf("the event reached %v", got)
	}
	if got := slices.Collect(table.All()); len(got) != 1 || table.Find("leaver", last, Any, false) {
		t.Errorf("%d watches remain", len(got))
	}

	table.Reap()
	table.Reap()
	if table.entries.Len() != 1 || table.paths.Len() != 1 || table.owners.Len() != 1 || table.recursive != 0 {
		t.Errorf("%d entries, %d paths and %d owners remain", table.entries.Len(), table.paths.Len(), table.owners.Len())
	}
}

func TestEventsGoOutInOrderOfRegistration(t *testing.T) {
	var table Table[int]
	table.Add(0, []byte("/"), Recursive)
	for _, w := range []int{3, 1, 2, 3} {
		table.Add(w, []byte("/a/b"), Data)
	}
	for _, want := range [][]int{{3, 1, 2, 0}, {0}} {
		if got := table.Fire(nil, wire.NodeDataChanged, []byte("/a/b")); !slices.Equal(got, want) {
			t.Errorf("the event reached %v, want %v", got, want)
		}
	}
	if got := table.Counts(); got != (Counts{1, 1}) || len(table.ownerOf) != 1 {
		t.Errorf("counts are %+v", got)
	}
}
