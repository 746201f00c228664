package loadgen

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"zklab/internal/wire"
)

// parentModel is a client's own node, as a server has it.
type parentModel struct {
	nodes    map[string]childKind
	sequence key
}

func (m *parentModel) apply(r request) (wire.Code, []byte) {
	name := fmt.Sprintf("/c%d", r.key)
	if r.child == sequentialChild && r.op != opDelete {
		r.key = m.sequence
		m.sequence++
	}
	if r.child == sequentialChild {
		name = fmt.Sprintf("/s%010d", r.key)
	}
	_, exists := m.nodes[name]
	switch {
	case r.op == opDelete && !exists:
		return wire.NoNode, nil
	case r.op == opDelete:
		delete(m.nodes, name)
	case r.op != opSetData:
		m.nodes[name] = r.child
	}
	return wire.OK, wire.AppendString(nil, name)
}

// A server applies, throttles or loses each request, while the client has any number in flight.
func TestHoldingsKeepTheirBoundsWhateverBecomesOfRequests(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mix := Mix{"createEphemeral": 1}
		for _, name := range []Operation{"create", "createSequential", "createContainer", "delete"} {
			mix[name] = float64(rapid.IntRange(0, 2).Draw(t, string(name)))
		}
		s := source{schedule: newSchedule(Config{Mix: mix})}
		h := &s.holdings
		h.allowance = allowance{bytes: 8, childBytes: 1, watchBytes: 1, children: 10, ephemerals: 3}
		parent := parentModel{nodes: map[string]childKind{}}
		var inFlight []request
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 11), 50, 500).Draw(t, "steps") {
			if step > 5 || len(inFlight) == 0 {
				inFlight = append(inFlight, s.draw(span{}, 0))
				continue
			}
			r := inFlight[0]
			inFlight = inFlight[1:]
			switch step {
			case 0:
				h.settle(r, wire.ThrottledOp, nil)
			case 1:
				h.settle(r, wire.ConnectionLoss, nil)
			case 2:
				_, _ = parent.apply(r)
				h.settle(r, wire.ConnectionLoss, nil)
			default:
				code, reply := parent.apply(r)
				h.settle(r, code, reply)
			}
			nodes, ephemerals := parent.nodes, 0
			for _, kind := range nodes {
				if kind == ephemeralChild {
					ephemerals++
				}
			}
			if len(nodes) > h.children || h.children > 8 || ephemerals > 3 || len(nodes)-ephemerals < h.lasting {
				t.Fatalf("the nodes are %v, and the holdings %+v", nodes, h)
			}
		}
	})
}

func TestEphemeralsFitOneTransactionUnderAnyChroot(t *testing.T) {
	for _, chroot := range []string{"", "/" + strings.Repeat("x", 5000)} {
		l := newLoad(Config{
			Ensemble: Ensemble{Servers: []string{""}, Chroot: chroot},
			Clients:  1, Outstanding: 1, Mix: Mix{"createEphemeral": 1},
		})
		s := l.states[0]
		s.source.holdings.next = 4e9
		var total int
		for range 100_000 {
			if r := s.source.draw(span{}, 0); !r.replaced {
				total += len(s.appendPath(nil, r))
			}
		}
		if total > ephemeralBytesMax || total < ephemeralBytesMax/2 {
			t.Errorf("under a chroot of %d bytes, the paths take %d", len(chroot), total)
		}
	}
}

func TestWatchesAreBounded(t *testing.T) {
	config := Config{
		Ensemble: Ensemble{Servers: []string{""}}, Clients: 100, Outstanding: 1, Nodes: 1000, Shared: true,
		Mix: Mix{"addWatch": 1, "getDataWatch": 1}, GrowthMax: 1 << 20,
	}
	s, watched := newLoad(config).states[0], map[key]bool{}
	for range 10_000 {
		if r := s.source.draw(span{}, 0); operations[r.op].watches {
			watched[r.key] = true
		} else if !r.replaced {
			t.Fatalf("%+v is not marked as replaced", r)
		}
	}
	wantText(t, config.Footprint(), fmt.Sprintf("watches on at most %d nodes", len(watched)))
}
