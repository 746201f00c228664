package recipe

import (
	"context"
	"fmt"
	"path"
	"slices"
	"sync"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// Membership has each client join a group, list it with a watch, and leave.
// A round's latency runs from the join until the list is known.
var Membership = Recipe{Safety: "a listing has all who had joined, and none who had left", alone: (*member).joinAndLeave}

// roster has each member's latest stay.
type roster struct {
	mu     sync.Mutex
	latest map[int]*stay
}

// stay is one client's time in the group.
type stay struct {
	name string
	// joined and left are set after the reply, and leaving before the request.
	joined, leaving, left bool
	// missedBy names a stay whose listing lacked this one.
	missedBy string
}

// begin returns the other stays that are known to have begun, and the names of those known to be over.
func (r *roster) begin(member int, s *stay) (begun []*stay, over []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.latest == nil {
		r.latest = map[int]*stay{}
	}
	for _, other := range r.latest {
		if other.left {
			over = append(over, other.name)
		} else if other.joined {
			begun = append(begun, other)
		}
	}
	r.latest[member] = s
	return begun, over
}

func (r *roster) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

// joinAndLeave needs no sync: its own join comes after every write that had been acknowledged when it began.
func (m *member) joinAndLeave(ctx context.Context) (err error) {
	if err := m.removeStrays(ctx); err != nil {
		return err
	}
	node := m.freshNode()
	defer m.strayIfFailed(&err, node)
	s, began := &stay{name: path.Base(node)}, time.Now()
	begun, over := m.roster.begin(m.index, s)
	if err := m.Ensure(ctx, node, m.Data, wire.Ephemeral); err != nil {
		return err
	}
	m.roster.update(func() { s.joined = true })
	listed, changed, err := m.Children(ctx, m.Root, true)
	if err != nil {
		return err
	}
	m.Recorder.Round(time.Since(began))
	m.roster.update(func() {
		for _, other := range append(begun, s) {
			if !other.leaving && !slices.Contains(listed, other.name) {
				other.missedBy = s.name
			}
		}
		s.leaving = true
	})
	if i := slices.IndexFunc(over, func(name string) bool { return slices.Contains(listed, name) }); i >= 0 {
		m.conclude(0, fmt.Errorf("%s found %s in the group after it had left", s.name, over[i]))
	}

	existed, err := m.Delete(ctx, node)
	if err != nil {
		return err
	}
	m.roster.update(func() { s.left = true })
	// A stay is rightly missed if its session had expired, and then its node was not there to delete.
	if existed && s.missedBy != "" {
		m.conclude(0, fmt.Errorf("%s did not find %s in the group, which had joined and not left", s.missedBy, s.name))
	}
	m.conclude(1, nil)
	_, err = call.Await(ctx, changed)
	return err
}
