package balance

import "zklab/loadgen/internal/routing"

// Seed fixes a client's choices.
type Seed struct {
	// Ring places the servers under Hash, so it is the same for all clients.
	Ring uint64
	// Client is different for each.
	Client uint64
}

// Route says which server one client tries next. Any goroutine may use it.
type Route routing.Route

// NewRoute returns the route of a client that has yet to connect to one of servers.
func NewRoute(policy Policy, servers []string, seed Seed) *Route {
	rules := routing.Rules{
		Moves:         policy.Moves(),
		Probabilistic: policy == Probabilistic,
		RingPoints:    policy.points(),
	}
	return (*Route)(routing.New(rules, servers, routing.Seed(seed)))
}

// inner returns the same route with the methods that only zklab uses.
func (r *Route) inner() *routing.Route { return (*routing.Route)(r) }

// Servers returns the list in use, sorted. The caller must not change it.
func (r *Route) Servers() []string { return r.inner().Servers() }

// Prefer has the client try server next. Under Hash, it tries the one that the ring gives it.
func (r *Route) Prefer(server string) { r.inner().Prefer(server) }

// Next returns the server to try. Each is tried once before any is tried again.
func (r *Route) Next() string { return r.inner().Next() }

// Connected says that the last server from Next gave a session, which ends a move.
// Should the connection break, that server is tried last.
func (r *Route) Connected() { r.inner().Connected() }

// Moving reports whether an Update has called for a move that is not yet complete.
func (r *Route) Moving() bool { return r.inner().Moving() }

// Update replaces the list of servers, unless the new one is empty. If it
// reports a move, the client should close its connection and ask Next.
func (r *Route) Update(servers []string) (move bool) { return r.inner().Update(servers) }
