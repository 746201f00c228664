package loadgen

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
)

// serverList is a list of servers that may be replaced while sessions use it.
type serverList struct{ servers atomic.Pointer[[]string] }

func (l *serverList) get() []string { return *l.servers.Load() }

func (l *serverList) set(servers []string) {
	servers = slices.Clone(servers)
	l.servers.Store(&servers)
}

// route chooses the servers that one session tries. Each session has its own
// order, so the clients of a lost server spread evenly over the others.
type route struct {
	list   *serverList
	random *rand.Rand
	// home is the first server of the session.
	home    string
	untried []string
}

// next returns the server to try.
func (r *route) next() string {
	if len(r.untried) == 0 {
		r.shuffle()
	}
	server := r.untried[0]
	r.untried = r.untried[1:]
	return server
}

func (r *route) shuffle() {
	r.untried = slices.Clone(r.list.get())
	r.random.Shuffle(len(r.untried), func(i, j int) { r.untried[i], r.untried[j] = r.untried[j], r.untried[i] })
}

// restart begins a new lap, with the server just lost as its first or else its last.
func (r *route) restart(lost string, first bool) {
	r.shuffle()
	if i := slices.Index(r.untried, lost); i >= 0 {
		place := len(r.untried) - 1
		if first {
			place = 0
		}
		r.untried[i], r.untried[place] = r.untried[place], lost
	}
}
