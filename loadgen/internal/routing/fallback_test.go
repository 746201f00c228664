package routing

import (
	"slices"
	"testing"
)

func TestRouteKeepsWhatWorksAndFallsBackOnWhatWasGiven(t *testing.T) {
	type list = []string
	for name, c := range map[string]struct{ given, listed, unreachable, servers, fallback list }{
		"forwarded":        {list{"f"}, list{"a", "b"}, list{"a", "b"}, list{"f"}, list{"a", "b"}},
		"partly forwarded": {list{"a", "f"}, list{"a", "b"}, list{"b"}, list{"a", "f"}, list{"b"}},
		"another name":     {list{"f"}, list{"a", "b"}, nil, list{"a", "b"}, list{"f"}},
		"wildcard":         {list{"f"}, list{"0.0.0.0:1", "b"}, list{"0.0.0.0:1"}, list{"b", "f"}, nil},
		"no client ports":  {list{"f"}, nil, list{"a:0"}, list{"f"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			r := New(Rules{Moves: true}, c.given, Seed{})
			first := r.Next()
			r.Connected()
			if move := r.Reconfigured(c.listed, c.unreachable); move == slices.Contains(c.servers, first) {
				t.Errorf("on %s, move is %t", first, move)
			}
			var lap list
			for range r.LapLength() {
				lap = append(lap, r.Next())
			}
			if n := len(c.servers); !slices.Equal(asSet(lap[:n]), c.servers) || !slices.Equal(lap[n:], c.fallback) {
				t.Errorf("a lap is %v, want %v and then %v", lap, c.servers, c.fallback)
			}
			r.Connected()
			if last := lap[len(lap)-1]; !slices.Contains(r.Servers(), last) {
				t.Errorf("%s worked, and is not among %v", last, r.Servers())
			}
		})
	}
}

func TestRemovedServerIsNoFallbackWhileAMemberCanBeReached(t *testing.T) {
	r := New(Rules{Moves: true}, []string{"a", "b"}, Seed{})
	r.Reconfigured([]string{"a", "b"}, nil)
	r.Reconfigured([]string{"b"}, nil)
	if r.LapLength() != 1 {
		t.Errorf("the fallback is %v", r.fallback)
	}
	r.Reconfigured([]string{"c"}, []string{"c"})
	if want := []string{"a", "b"}; !slices.Equal(r.Servers(), want) {
		t.Errorf("the servers are %v, want %v", r.Servers(), want)
	}
}
