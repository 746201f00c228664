package experiments

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/internal/client"
	"zklab/internal/wire"
	"zklab/results"
)

// roll is the addresses of the servers that a census asks, and of those that are members.
type roll struct{ running, members []string }

func (r *roll) add(address string, state spec.State) {
	if state.Running() {
		r.running = append(r.running, address)
	}
	if state.Serving() {
		r.members = append(r.members, address)
	}
}

// register has the server on which a census last found each client, and counts their moves.
type register struct {
	servers map[int]string
	moved   int
}

// count returns how many of the clients each server lists. Other sessions are left out, the prober's too.
func (r *register) count(clients []int64, listed map[string][]wire.SessionID) map[string]int {
	numbers, found, counts := map[wire.SessionID]int{}, map[int]string{}, map[string]int{}
	for number, id := range clients {
		numbers[wire.SessionID(id)] = number
	}
	for server, ids := range listed {
		counts[server] = 0
		for _, id := range ids {
			// A client in mid-move may be listed twice, and counts where it is going.
			if number, ours := numbers[id]; ours && (found[number] == "" || server != r.servers[number]) {
				found[number] = server
			}
		}
	}
	for number, server := range found {
		if counts[server]++; r.servers[number] != "" && r.servers[number] != server {
			r.moved++
		}
		r.servers[number] = server
	}
	return counts
}

// listSessions asks servers for their connections, and leaves out those that do not answer.
func (e *ensemble) listSessions(ctx context.Context, servers []string) (listed map[string][]wire.SessionID, refusal error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	listed = map[string][]wire.SessionID{}
	var mu sync.Mutex
	var asking sync.WaitGroup
	for _, server := range servers {
		asking.Go(func() {
			ids, err := e.admin.Sessions(ctx, server)
			mu.Lock()
			defer mu.Unlock()
			if err == nil {
				listed[server] = ids
			} else if errors.Is(err, client.ErrNotWhitelisted) {
				refusal = err
			}
		})
	}
	asking.Wait()
	return listed, refusal
}

// countClients takes a census in each interval. It asks removed servers too, so as to see their clients leave.
func (t *trial) countClients(ctx context.Context, p *player, zero time.Time, first roll) error {
	known := register{servers: map[int]string{}}
	return every(ctx, zero, t.variant.Load.Interval, func() error {
		roll, events := t.events.roll(first)
		defer p.censusBegan.Store(time.Now().UnixNano())
		listed, err := p.listSessions(context.WithoutCancel(ctx), roll.running)
		if err != nil {
			return err
		}
		at := time.Since(zero)
		// Sessions close as the load ends, so this comes second: if it is still going, the lists were whole.
		clients, err := p.load.sessions()
		if len(clients) == 0 {
			return err
		}
		var total int
		var counts []int
		for server, count := range known.count(clients, listed) {
			if slices.Contains(roll.members, server) {
				total, counts = total+count, append(counts, count)
			}
		}
		// A census that an event overtook belongs to neither side of it, and one that lacks a member has no true spread.
		if _, now := t.events.roll(first); len(counts) == 0 || len(counts) < len(roll.members) || now != events {
			return nil
		}
		return t.writer.AddCensus(results.Census{
			At: at.Seconds(), Fewest: float64(slices.Min(counts)), Mean: float64(total) / float64(len(counts)),
			Most: float64(slices.Max(counts)), Moved: float64(known.moved),
		})
	})
}
