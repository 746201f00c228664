package meter

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/timeline"
	"zklab/experiments/internal/wait"
	"zklab/internal/results/trialfolder"
	"zklab/internal/wire"
	"zklab/results"
)

// Census counts the load's clients on each server. It asks removed servers too, so as to see their clients leave.
type Census struct {
	ensemble *ensemble.Ensemble
	log      Log
	// clients returns the session id of each client, or none once the load has ended.
	clients func() ([]int64, error)
	writer  *trialfolder.Writer
	// first is the servers before any event.
	first timeline.Addresses

	// began is when the last complete census did, in Unix nanoseconds.
	began atomic.Int64
	// whereabouts has the server on which each client was last found, by its number.
	whereabouts map[int]string
	moved       int
}

// NewCensus must be called before the timeline is played.
func NewCensus(e *ensemble.Ensemble, log Log, clients func() ([]int64, error), writer *trialfolder.Writer) *Census {
	return &Census{
		ensemble: e, log: log, clients: clients, writer: writer,
		first: timeline.AddressesOf(e), whereabouts: map[int]string{},
	}
}

// Run takes a census in each period from zero, until ctx ends.
func (c *Census) Run(ctx context.Context, zero time.Time, period time.Duration) error {
	return every(ctx, zero, period, func() error {
		began := time.Now()
		err := c.take(context.WithoutCancel(ctx), zero)
		c.began.Store(began.UnixNano())
		return err
	})
}

// AwaitFresh returns once a census that began after the call is complete.
func (c *Census) AwaitFresh(ctx context.Context) error {
	called := time.Now().UnixNano()
	_, err := wait.For(ctx, wait.Patience, func() (bool, error) { return c.began.Load() > called, nil })
	return err
}

func (c *Census) take(ctx context.Context, zero time.Time) error {
	servers := c.first
	events := c.log.Entries()
	if len(events) > 0 {
		servers = events[len(events)-1].After
	}
	listed, err := c.ensemble.Sessions(ctx, servers.Running)
	if err != nil {
		return err
	}
	at := time.Since(zero)
	// Sessions close as the load ends, so this comes second: if it is still going, the lists were whole.
	clients, err := c.clients()
	if len(clients) == 0 {
		return err
	}
	var total int
	var counts []int
	for server, count := range c.count(clients, listed) {
		if slices.Contains(servers.Serving, server) {
			total += count
			counts = append(counts, count)
		}
	}
	// A census that lacks a member has no true spread, and one that an event overtook belongs to neither side of it.
	if len(counts) == 0 || len(counts) < len(servers.Serving) || len(c.log.Entries()) != len(events) {
		return nil
	}
	return c.writer.AddCensus(results.Census{
		At:     at.Seconds(),
		Fewest: float64(slices.Min(counts)),
		Mean:   float64(total) / float64(len(counts)),
		Most:   float64(slices.Max(counts)),
		Moved:  float64(c.moved),
	})
}

// count returns how many of the clients each server lists. Other sessions are left out, the prober's too.
func (c *Census) count(clients []int64, listed map[string][]wire.SessionID) map[string]int {
	numbers := map[wire.SessionID]int{}
	for number, id := range clients {
		numbers[wire.SessionID(id)] = number
	}
	found := map[int]string{}
	counts := map[string]int{}
	for server, ids := range listed {
		counts[server] = 0
		for _, id := range ids {
			number, ours := numbers[id]
			// A client in mid-move may be listed twice, and counts where it is going.
			if ours && (found[number] == "" || server != c.whereabouts[number]) {
				found[number] = server
			}
		}
	}
	for number, server := range found {
		counts[server]++
		if last := c.whereabouts[number]; last != "" && last != server {
			c.moved++
		}
		c.whereabouts[number] = server
	}
	return counts
}
