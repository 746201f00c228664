package monitor

import (
	"maps"
	"slices"
	"strings"

	"zklab/cluster/internal/tree"
	"zklab/cluster/internal/tree/watch"
	"zklab/internal/wire"
)

// This file has the words that list sessions and watches.

// withTree lets a long listing read the tree off the loop.
func (a *answer) withTree(read func(*tree.Tree)) {
	current, ok := onLoop(a.Monitor, a.Replica.Tree)
	if ok {
		read(current)
	}
}

func (a *answer) dump() {
	a.withTree(func(t *tree.Tree) {
		t.RLock()
		defer t.RUnlock()
		owned := map[string][]string{}
		a.line("SessionTracker dump:\nGlobal Sessions(%d):", t.Stats().Sessions)
		for session := range t.Sessions() {
			a.line("%v\t%dms", session.ID, session.Timeout.Milliseconds())
			if paths := t.Ephemerals(session.ID); len(paths) > 0 {
				owned[session.ID.String()+":"] = paths
			}
		}
		a.line("ephemeral nodes dump:\nSessions with Ephemerals (%d):", len(owned))
		a.groups(owned)
	})
}

// dataWatches visits all watches but the one-shot ones on children, which Apache's words leave out.
func (a *answer) dataWatches(visit func(session wire.SessionID, path string)) {
	a.withTree(func(t *tree.Tree) {
		for w := range t.Watches() {
			if w.Kinds != watch.Child {
				visit(w.Watcher.Session(), w.Path)
			}
		}
	})
}

func (a *answer) wchs() {
	sessions, paths, total := map[wire.SessionID]bool{}, map[string]bool{}, 0
	a.dataWatches(func(session wire.SessionID, path string) {
		sessions[session] = true
		paths[path] = true
		total++
	})
	a.line("%d connections watching %d paths\nTotal watches:%d", len(sessions), len(paths), total)
}

func (a *answer) watches(byPath bool) {
	groups := map[string][]string{}
	a.dataWatches(func(session wire.SessionID, path string) {
		key, item := session.String(), path
		if byPath {
			key, item = item, key
		}
		groups[key] = append(groups[key], item)
	})
	a.groups(groups)
	a.line("")
}

func (a *answer) groups(groups map[string][]string) {
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		slices.Sort(groups[key])
		a.line("%s\n\t%s", key, strings.Join(groups[key], "\n\t"))
	}
}
