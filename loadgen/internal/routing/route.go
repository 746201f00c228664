// Package routing chooses the servers of one client. It is behind balance.Route,
// and has more methods, which zklab needs to follow an ensemble's configuration.
package routing

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
)

// Seed fixes a client's choices.
type Seed struct {
	// Ring places the servers on a ring, so it is the same for all clients.
	Ring uint64
	// Client is different for each.
	Client uint64
}

// Rules are a balance.Policy, parsed. With Moves alone, only the clients of removed servers move.
type Rules struct {
	Moves, Probabilistic bool
	// RingPoints, unless 0, is each server's number of points under consistent hashing.
	RingPoints int
}

// Route says which server one client tries next. Any goroutine may use it.
type Route struct {
	rules Rules
	seed  Seed

	mu      sync.Mutex
	random  *rand.Rand
	servers []string
	// listed is what the last update named, whether or not it can be reached.
	listed []string
	// aliases are the addresses given at the start that no configuration has listed, such as forwarded ports.
	aliases []string
	// given is the list at the start.
	given []string
	// fallback ends each lap, for when none of servers answers.
	fallback []string
	// tried is the last answer of Next, and current the last that gave a session.
	tried, current string
	// lap is what is left of one pass over the servers.
	lap []string
	// moving lasts from an Update that calls for a move until the next connection.
	moving bool
	// A probabilistic move draws from the untried servers of the paper's M and N, before the lap.
	kept, added []string
	addedChance float64
}

// New returns the route of a client that has yet to connect to one of servers.
func New(rules Rules, servers []string, seed Seed) *Route {
	// Neighbouring seeds would give generators with related states, so these are drawn.
	seeds := rand.NewPCG(seed.Ring, seed.Client)
	given := asSet(servers)
	return &Route{
		rules: rules, seed: seed, random: rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64())),
		servers: given, listed: given, aliases: given, given: given,
	}
}

func asSet(servers []string) []string { return slices.Compact(slices.Sorted(slices.Values(servers))) }

// Servers returns the list in use, sorted. The caller must not change it.
func (r *Route) Servers() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.servers
}

// Given returns the list that the route began with, sorted.
func (r *Route) Given() []string { return r.given }

// Seed returns the seed that the route began with.
func (r *Route) Seed() Seed { return r.seed }

// Listed returns the servers that the last update named, sorted, with those that cannot be reached.
func (r *Route) Listed() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.listed
}

// LapLength returns how many addresses the client tries before it tries any again.
func (r *Route) LapLength() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.servers) + len(r.fallback)
}

// Prefer has the client try server next. On a ring, it tries the one that the ring gives it.
func (r *Route) Prefer(server string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.rules.RingPoints > 0 {
		server = ""
	}
	r.beginLap(server, true)
}

// Next returns the server to try. Each is tried once before any is tried again.
func (r *Route) Next() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tried = r.draw()
	return r.tried
}

func (r *Route) draw() (server string) {
	from := &r.lap
	switch {
	case len(r.added) > 0 && (len(r.kept) == 0 || r.random.Float64() < r.addedChance):
		from = &r.added
	case len(r.kept) > 0:
		from = &r.kept
	case len(r.lap) == 0:
		r.beginLap(r.current, false)
	}
	server, *from = (*from)[0], (*from)[1:]
	return server
}

// beginLap orders the servers anew, with one of them first or else last.
func (r *Route) beginLap(server string, first bool) {
	r.lap = r.shuffled()
	if points := r.rules.RingPoints; points > 0 {
		ringOrder(r.lap, points, r.seed)
	}
	if i := slices.Index(r.lap, server); i >= 0 && first {
		r.lap = slices.Insert(slices.Delete(r.lap, i, i+1), 0, server)
	} else if i >= 0 {
		r.lap = append(slices.Delete(r.lap, i, i+1), server)
	}
	r.lap = append(r.lap, r.fallback...)
}

// shuffled gives each client an order of its own, so the clients of a lost server spread evenly.
func (r *Route) shuffled() []string {
	order := slices.Clone(r.servers)
	r.random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	return order
}

// Connected says that the last server from Next gave a session, which ends a move.
// Should the connection break, that server is tried last.
func (r *Route) Connected() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.current, r.moving, r.lap, r.kept, r.added = r.tried, false, nil, nil, nil
	if slices.Contains(r.fallback, r.current) {
		r.servers = asSet(append([]string{r.current}, r.servers...))
		r.fallback = without(r.fallback, r.servers)
	}
}

// Moving reports whether an Update has called for a move that is not yet complete.
func (r *Route) Moving() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.moving
}

// Update replaces the list of servers, unless the new one is empty. If it
// reports a move, the client should close its connection and ask Next.
func (r *Route) Update(servers []string) (move bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(servers) == 0 {
		return false
	}
	r.listed, r.fallback = asSet(servers), nil
	return r.replace(r.listed)
}

// Reconfigured is Update for the addresses in an ensemble's configuration, where the client
// may be unable to reach some members. It then keeps the addresses that it was given and no
// configuration has listed, as they may lead to those members. Otherwise it falls back on them.
func (r *Route) Reconfigured(listed, unreachable []string) (move bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.listed = asSet(listed)
	r.aliases = without(r.aliases, listed)
	servers := without(listed, unreachable)
	if len(unreachable) > 0 {
		servers = append(servers, r.aliases...)
	}
	if len(servers) == 0 {
		servers = slices.Concat(r.servers, r.given)
	}
	// A member that cannot be reached now may only be down.
	r.fallback = without(slices.Concat(r.aliases, slices.DeleteFunc(slices.Clone(r.listed), isWildcard)), servers)
	return r.replace(asSet(servers))
}

func without(servers, others []string) []string {
	return slices.DeleteFunc(slices.Clone(servers), func(server string) bool { return slices.Contains(others, server) })
}

func isWildcard(server string) bool {
	address, err := netip.ParseAddrPort(server)
	return err == nil && address.Addr().IsUnspecified()
}

func (r *Route) replace(after []string) (move bool) {
	before := r.servers
	if slices.Equal(before, after) {
		return false
	}
	// The rules assume an even load, so a client between servers counts where it was heading.
	from := r.current
	if r.moving || from == "" {
		from = r.draw()
	}
	r.servers, r.lap, r.kept, r.added = after, nil, nil, nil
	stays := slices.Contains(after, from)
	switch {
	case !r.rules.Moves:
		return false
	case r.rules.RingPoints > 0:
		r.beginLap("", false)
		from, stays = r.lap[0], true
	case r.rules.Probabilistic:
		stays = r.applyRules(before, stays)
	}
	r.moving = !stays || from != r.current
	r.lap = nil
	if stays && r.moving {
		r.beginLap(from, true)
	}
	return r.moving
}

// applyRules decides whether a client stays, and if not, prepares its move.
func (r *Route) applyRules(before []string, onKept bool) (stays bool) {
	oldSize, newSize := float64(len(before)), float64(len(r.servers))
	// Rule 3, and Rule 1 for those that it spares.
	if onKept && (oldSize >= newSize || r.random.Float64() < oldSize/newSize) {
		return true
	}
	for _, server := range r.shuffled() {
		if slices.Contains(before, server) {
			r.kept = append(r.kept, server)
		} else {
			r.added = append(r.added, server)
		}
	}
	// Rules 1 and 2 send every mover to an added server. Rule 4 sends the kept ones what they lack.
	r.addedChance = 1
	if kept := float64(len(r.kept)); oldSize > newSize {
		r.addedChance = 1 - kept*(oldSize-newSize)/(newSize*(oldSize-kept))
	}
	return false
}
