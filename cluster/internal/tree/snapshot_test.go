package tree

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"zklab/internal/wire"
)

const manyNodes = 1000

// bulky returns a client of a tree whose snapshot takes several chunks.
func bulky(t *testing.T) *client {
	c := furnished(t)
	for i := range manyNodes {
		c.do(req(wire.OpCreate, fmt.Sprint("/a/", i), make([]byte, 1024), open, 0))
	}
	return c
}

func TestSnapshotsAndReadsRunBesideWrites(t *testing.T) {
	c := bulky(t)
	reader, want, s := c.connect(), c.tree.Describe(), c.tree.Snapshot()
	var chunks [][]byte
	var others sync.WaitGroup
	others.Go(func() { chunks = chunksOf(s) })
	others.Go(func() {
		for i := range manyNodes {
			c.tree.RLock()
			_, _ = c.tree.Read(nil, reader, wire.OpExists, encode(fmt.Sprint("/a/", i), true))
			if i%100 == 0 {
				c.tree.DropWatches(reader)
			}
			c.tree.RUnlock()
		}
	})
	for i := range manyNodes / 2 {
		c.do(set(fmt.Sprint("/a/", 2*i), "new"), del(fmt.Sprint("/a/", 2*i+1)), create(fmt.Sprint("/box/", i)))
		c.tree.Stats()
	}
	others.Wait()
	loaded, err := load(chunks...)
	must(t, err)
	equal(t, loaded.Describe() == want, true)
}

func TestLoaderNamesWhatIsWrong(t *testing.T) {
	c := bulky(t)
	chunks := chunksOf(c.tree.Snapshot())
	c.do(create("/n"))
	later := chunksOf(c.tree.Snapshot())
	for want, damaged := range map[string][][]byte{
		"cut short after 0":       nil,
		"cut short after 2":       chunks[:2],
		"in its place is chunk 2": {chunks[0], chunks[2]},
		"in its place is chunk 1": {chunks[0], later[1]},
		"after the end":           slices.Concat(chunks, chunks),
		"malformed":               {chunks[0][:5000]},
		"its format is 2":         {slices.Concat(encode(2), chunks[0][4:])},
	} {
		if _, err := load(damaged...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestClosedSnapshotCannotPassForWhole(t *testing.T) {
	s := bulky(t).tree.Snapshot()
	first, _ := s.Next(nil)
	s.Close()
	rest, more := s.Next(nil)
	equal(t, more, false)
	if _, err := load(first, rest); err == nil {
		t.Error("half a snapshot loaded")
	}
}

func TestCheckFindsDamage(t *testing.T) {
	at := func(tree *Tree, path string) nodeID { return tree.find([]byte(path)) }
	for want, damage := range map[string]func(*Tree){
		"owner":      func(tree *Tree) { tree.sessions = nil },
		"miscounted": func(tree *Tree) { tree.editExtra(at(tree, "/a")).descendants++ },
		"its name":   func(tree *Tree) { tree.unindex(at(tree, "/a/b")) },
		"sweep":      func(tree *Tree) { tree.edit(at(tree, "/ttl")).mtime++ },
		"but counts": func(tree *Tree) { tree.dataBytes++ },
		"users":      func(tree *Tree) { tree.acls.acquire(openACL) },
	} {
		tree := furnished(t).tree
		damage(tree)
		if err := tree.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
