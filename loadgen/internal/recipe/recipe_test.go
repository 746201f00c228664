package recipe

import (
	"context"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// flaw is a way in which a store is not ZooKeeper.
type flaw string

const (
	sound         flaw = "none"
	hidesOthers   flaw = "lists only the newest child"
	firesAtOnce   flaw = "fires watches as they are set"
	keepsDeleted  flaw = "lists deleted children"
	dropsWrites   flaw = "acknowledges writes that it does not make"
	doublesWrites flaw = "makes writes twice"
	dropsCreates  flaw = "acknowledges creates that it does not make"
)

type node struct {
	data     []byte
	version  int32
	children []string
}

// store is just enough of a server for the recipes.
type store struct {
	flaw     flaw
	mu       sync.Mutex
	nodes    map[string]*node
	sequence int
	watches  call.Watches
}

func (s *store) Send(calls ...*call.Call) {
	for _, c := range calls {
		runtime.Gosched()
		s.mu.Lock()
		reply, code := s.apply(c)
		if c.Watch != nil && s.flaw == firesAtOnce {
			c.Watch <- time.Now()
		} else {
			s.watches.Add(c, code)
		}
		s.mu.Unlock()
		c.Session = 1
		c.Finish(code, reply, time.Now())
	}
}

func (s *store) apply(c *call.Call) ([]byte, wire.Code) {
	d, count := wire.NewDecoder(c.Body), int32(1)
	if c.Op == wire.OpRepeatWrite {
		count = d.Int32()
	}
	name := d.Text()
	n := s.nodes[name]
	switch {
	case c.Op == wire.OpCreate:
		return s.create(name, &d)
	case n == nil:
		return nil, wire.NoNode
	case c.Op == wire.OpGetChildren && s.flaw == hidesOthers:
		return wire.AppendStrings(nil, n.children[max(0, len(n.children)-1):]), wire.OK
	case c.Op == wire.OpGetChildren:
		return wire.AppendStrings(nil, n.children), wire.OK
	case c.Op == wire.OpGetData:
		return new(wire.Stat).Append(wire.AppendBuffer(nil, n.data)), wire.OK
	case c.Op == wire.OpDelete:
		delete(s.nodes, name)
		if parent := s.nodes[path.Dir(name)]; s.flaw != keepsDeleted {
			parent.children = slices.DeleteFunc(parent.children, func(child string) bool { return child == path.Base(name) })
		}
		s.changed(name, wire.NodeDeleted)
	case c.Writes():
		s.set(name, d.Buffer(), count)
	}
	return (&wire.Stat{Version: n.version}).Append(nil), wire.OK
}

func (s *store) set(name string, data []byte, count int32) {
	if s.flaw == doublesWrites {
		count *= 2
	}
	if n := s.nodes[name]; s.flaw != dropsWrites {
		n.data, n.version = data, n.version+count
	}
	s.watches.Fire(wire.Event{Type: wire.NodeDataChanged, Path: name}, time.Now())
}

func (s *store) create(name string, d *wire.Decoder) ([]byte, wire.Code) {
	data, _, mode := d.Buffer(), d.ACLs(), wire.CreateMode(d.Int32())
	if s.sequence++; mode == wire.EphemeralSequential {
		name += fmt.Sprintf("%010d", s.sequence)
	}
	if s.nodes[name] != nil {
		return nil, wire.NodeExists
	}
	if parent := s.nodes[path.Dir(name)]; s.flaw != dropsCreates {
		s.nodes[name], parent.children = &node{data: data}, append(parent.children, path.Base(name))
		s.changed(name, wire.NodeCreated)
	}
	return wire.AppendString(nil, name), wire.OK
}

func (s *store) changed(name string, how wire.EventType) {
	s.watches.Fire(wire.Event{Type: how, Path: name}, time.Now())
	s.watches.Fire(wire.Event{Type: wire.NodeChildrenChanged, Path: path.Dir(name)}, time.Now())
}

type counter struct {
	mu     sync.Mutex
	rounds int
}

func (*counter) Watch(time.Duration) {}

func (c *counter) Round(time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.rounds++
}

const clients = 5

func newGroup(r Recipe, f flaw) (*Group, *counter) {
	s, c := &store{flaw: f, nodes: map[string]*node{}}, &counter{}
	var sessions []*call.Client
	for range clients {
		sessions = append(sessions, &call.Client{Sender: s})
	}
	g := New(Options{Recipe: r, Root: "/r", Writes: 0.5, Batch: 3, Recorder: c}, sessions)
	for _, name := range g.Nodes() {
		s.nodes["/r"+name] = &node{}
	}
	return g, c
}

// Each check passes on a sound store, with the rounds asked for, and fails on one with a flaw.
func TestSafetyChecks(t *testing.T) {
	const rounds = 20
	for _, c := range []struct {
		recipe  Recipe
		flaw    flaw
		want    string
		counted int
	}{
		{Lock, hidesOthers, "both first", clients},
		{ReadWriteLock, hidesOthers, "both first", clients},
		{Election, hidesOthers, "both first", clients},
		{Barrier, firesAtOnce, "had asked to", clients},
		{Membership, hidesOthers, "did not find", clients},
		{Membership, keepsDeleted, "after it had left", clients},
		{Configuration, dropsWrites, "and then read", clients - 1},
		{Rendezvous, dropsWrites, "and then read", clients - 1},
		{Creates, dropsCreates, "was missing", clients},
		{Batches, doublesWrites, "was due", clients},
		{Broadcast, dropsWrites, "was due", clients},
	} {
		t.Run(fmt.Sprint(c.recipe.Safety, "/", c.flaw), func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			g, counter := newGroup(c.recipe, sound)
			took := g.Run(ctx, time.Now(), rounds)
			if checked, violation := g.Verdict(); took == 0 || checked < rounds || violation != nil || counter.rounds != c.counted*rounds {
				t.Fatalf("%d rounds in %s, of which %d were checked: %v", counter.rounds, took, checked, violation)
			}

			g, _ = newGroup(c.recipe, c.flaw)
			go func() {
				for found := false; !found && ctx.Err() == nil; time.Sleep(time.Millisecond) {
					g.mu.Lock()
					found = g.violation != nil
					g.mu.Unlock()
				}
				cancel()
			}()
			g.Run(ctx, time.Now(), 0)
			if _, violation := g.Verdict(); !strings.Contains(fmt.Sprint(violation), c.want) {
				t.Errorf("got %v", violation)
			}
		})
	}
}

func TestOverlapWithAnExpiredHolderIsNoViolation(t *testing.T) {
	var h holders
	expired, next := h.enter("write-0-1"), h.enter("write-1-2")
	h.leave(expired)
	h.leave(next)
	if err := h.confirm(next); err != nil {
		t.Error(err)
	}
	if h.confirm(expired) == nil {
		t.Error("both still had their places, and that passed")
	}
}
