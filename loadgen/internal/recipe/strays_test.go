package recipe

import (
	"context"
	"path"
	"sync/atomic"
	"testing"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
)

// throttler is a store that refuses every third delete, and any of a node with children.
type throttler struct {
	*store
	deletes *atomic.Int64
}

func (s throttler) Send(calls ...*call.Call) {
	for _, c := range calls {
		code := wire.OK
		if c.Op == wire.OpDelete {
			code = s.refusal(c.Path)
		}
		if code == wire.OK {
			s.store.Send(c)
			continue
		}
		c.Session = 1
		c.Finish(code, nil, time.Now())
	}
}

func (s throttler) refusal(node string) wire.Code {
	if s.deletes.Add(1)%3 == 0 {
		return wire.ThrottledOp
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for name := range s.nodes {
		if path.Dir(name) == node {
			return wire.NotEmpty
		}
	}
	return wire.OK
}

func TestFailedRoundsDoNotAddUp(t *testing.T) {
	for _, r := range []Recipe{Creates, Membership, Rendezvous, Barrier, Lock} {
		t.Run(r.Safety, func(t *testing.T) {
			t.Parallel()
			g, _ := newGroup(r, sound)
			s := throttler{g.members[0].Sender.(*store), new(atomic.Int64)}
			for _, m := range g.members {
				m.Sender = s
			}
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			go func() {
				for s.deletes.Load() < 120 && ctx.Err() == nil {
					time.Sleep(time.Millisecond)
				}
				cancel()
			}()
			g.Run(ctx, time.Now(), 0)
			if _, violation := g.Verdict(); len(s.nodes) > 1+3*clients || s.deletes.Load() < 120 || violation != nil {
				t.Errorf("%d nodes after %d deletes: %v", len(s.nodes), s.deletes.Load(), violation)
			}
		})
	}
}

func TestRegisterIsRemovedOnceAllHaveLeftIt(t *testing.T) {
	g, _ := newGroup(Registers, sound)
	quick, slow := g.members[0], g.members[1]
	slow.enterRegister()
	for range 2 * roundsPerRegister {
		quick.enterRegister()
	}
	if len(quick.strays) != 1 || quick.strays[0] != "/r/r2" {
		t.Errorf("with a member still on the first register, %v are to be removed", quick.strays)
	}
	slow.enterRegister()
	if len(slow.strays) != 1 || slow.strays[0] != "/r/r1" {
		t.Errorf("after it has left, %v are", slow.strays)
	}
}
