package balance

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// crowd is clients that connect to the first server that is up.
type crowd struct {
	routes []*Route
	on     []string
	down   []string
}

func newCrowd(policy Policy, servers []string, clients int, seed uint64) *crowd {
	c := &crowd{on: make([]string, clients)}
	for i := range clients {
		c.routes = append(c.routes, NewRoute(policy, servers, Seed{seed, uint64(i)}))
		c.connect(i)
	}
	return c
}

func (c *crowd) connect(i int) {
	for c.on[i] = c.routes[i].Next(); slices.Contains(c.down, c.on[i]); {
		c.on[i] = c.routes[i].Next()
	}
	c.routes[i].Connected()
}

// update gives each client all the lists before it can connect, and returns how many moved.
func (c *crowd) update(lists ...[]string) (moved int) {
	for i, r := range c.routes {
		for _, servers := range lists {
			r.Update(servers)
		}
		if before := c.on[i]; r.Moving() {
			if c.connect(i); c.on[i] != before {
				moved++
			}
		}
	}
	return moved
}

func (c *crowd) count(server string) (n float64) {
	for _, on := range c.on {
		if on == server {
			n++
		}
	}
	return n
}

func asSet(servers []string) []string { return slices.Compact(slices.Sorted(slices.Values(servers))) }

// near allows six standard deviations of a binomial count.
func near(got float64, clients int, chance float64) bool {
	return math.Abs(got-float64(clients)*chance) <= 6*math.Sqrt(float64(clients)*chance*(1-chance))+1e-6
}

func (c *crowd) wantEven(t rapid.TB, servers []string) {
	for _, server := range servers {
		if got := c.count(server); !near(got, len(c.on), 1/float64(len(servers))) {
			t.Fatalf("%s of %v has %v of %d clients", server, servers, got, len(c.on))
		}
	}
}

// memberships makes a generator for each test, since parallel tests cannot share one.
func memberships() *rapid.Generator[[]string] {
	return rapid.SliceOfNDistinct(rapid.StringMatching(`[a-j]`), 1, 8, rapid.ID)
}

func TestProbabilisticIsEvenWithTheFewestMoves(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		const clients = 2000
		before, after := memberships().Draw(t, "before"), memberships().Draw(t, "after")
		c := newCrowd(Probabilistic, before, clients, rapid.Uint64().Draw(t, "seed"))
		moved := c.update(after)
		c.wantEven(t, after)
		kept := len(slices.DeleteFunc(slices.Clone(before), func(s string) bool { return !slices.Contains(after, s) }))
		if fewest := 1 - float64(kept)/float64(max(len(before), len(after))); !near(float64(moved), clients, fewest) {
			t.Fatalf("%d moved, where a share of %.3f must", moved, fewest)
		}
	})
}

func TestOverlappingChangesStayEven(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		lists := rapid.SliceOfN(memberships(), 3, 4).Draw(t, "lists")
		c := newCrowd(Probabilistic, lists[0], 1000, rapid.Uint64().Draw(t, "seed"))
		c.update(lists[1:]...)
		c.wantEven(t, lists[len(lists)-1])
	})
}

func names(prefix string, n int) (servers []string) {
	for i := range n {
		servers = append(servers, fmt.Sprint(prefix, i))
	}
	return servers
}

func TestMoverTriesEachServerOnceAndFallsBack(t *testing.T) {
	before, added := names("old", 2), names("new", 3)
	for client := range uint64(50) {
		r := NewRoute(Probabilistic, before, Seed{Client: client})
		r.Next()
		if r.Connected(); !r.Update(slices.Concat(before, added)) {
			continue
		}
		var tried []string
		for range 10 {
			tried = append(tried, r.Next())
		}
		if !slices.Equal(asSet(tried[:3]), added) || !slices.Equal(asSet(tried[3:5]), before) || len(asSet(tried[5:])) != 5 {
			t.Fatalf("tried %v", tried)
		}
	}
	c := newCrowd(Probabilistic, before, 3000, 1)
	c.down = added[:1]
	if c.update(slices.Concat(before, added)); !near(c.count(added[1]), 3000, 0.3) {
		t.Errorf("one of the two added servers that are up has %v of 3000 clients", c.count(added[1]))
	}
}

func TestOtherPoliciesMoveOnlyWhomTheyMust(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		policy := rapid.SampledFrom([]Policy{None, Baseline, Hash(1), Hash(5)}).Draw(t, "policy")
		before, after := memberships().Draw(t, "before"), memberships().Draw(t, "after")
		c := newCrowd(policy, before, 50, 1)
		was := slices.Clone(c.on)
		c.update(after)
		for i, now := range c.on {
			mayMove := policy != None && (!slices.Contains(after, was[i]) || policy != Baseline && !slices.Contains(before, now))
			if now != was[i] && !mayMove || policy != None && !slices.Contains(after, now) {
				t.Fatalf("a client went from %s to %s", was[i], now)
			}
		}
		if fresh := newCrowd(policy, after, 50, 1); policy.points() > 0 && !slices.Equal(fresh.on, c.on) {
			t.Fatal("the ring depends on how it came about")
		}
	})
}

// TestFourSteps plays the steps of the paper's Figures 9 to 11. The figures
// are the medians, and the mean moves, of an independent simulation of 300 runs.
func TestFourSteps(t *testing.T) {
	t.Parallel()
	const runs = 41
	if testing.Short() {
		t.Skip("hashing a thousand clients is slow under the race detector")
	}
	s := names("s", 9)
	steps := [][]string{s[1:], s[3:], slices.Concat(s[:3], s[4:]), s}
	for policy, want := range map[Policy]struct{ spread, moved float64 }{
		Baseline: {1.83, 529}, Hash(1): {2.61, 914}, Hash(5): {1.30, 928}, Probabilistic: {0.27, 848},
	} {
		var spreads []float64
		var moved float64
		for seed := range uint64(runs) {
			c := newCrowd(policy, s, 1000, seed)
			for _, step := range steps {
				moved += float64(c.update(step)) / float64(runs)
			}
			var counts []float64
			for _, server := range s {
				counts = append(counts, c.count(server))
			}
			spreads = append(spreads, (slices.Max(counts)-slices.Min(counts))*9/1000)
		}
		slices.Sort(spreads)
		if spread := spreads[runs/2]; math.Abs(spread/want.spread-1) > 0.15 || math.Abs(moved/want.moved-1) > 0.15 {
			t.Errorf("%s: a spread of %.2f and %.0f moves, want about %+v", policy, spread, moved, want)
		}
	}
}

func TestDroppedClientGoesBackUnlessItsServerWasSilent(t *testing.T) {
	for _, policy := range []Policy{None, Probabilistic, Hash(5)} {
		c := newCrowd(policy, names("s", 5), 20, 1)
		for i, r := range c.routes {
			if r.Next() == c.on[i] {
				t.Errorf("%s: the lost server came first", policy)
			}
			if r.Prefer(c.on[i]); r.Next() != c.on[i] {
				t.Errorf("%s: a client did not go back", policy)
			}
		}
	}
}

func TestParsePolicy(t *testing.T) {
	for text, want := range map[string]Policy{"Probabilistic": Probabilistic, "HASH: 020": "hash:20", "hash": "", "hash:0": "", "hash:1001": "", "": ""} {
		if got, err := ParsePolicy(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}
