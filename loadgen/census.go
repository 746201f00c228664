package loadgen

import (
	"context"
	"errors"
	"sync"

	"zklab/internal/client"
	"zklab/internal/wire"
)

// Census is where the servers say that the load's clients are.
type Census struct {
	// Clients has a count for each server that answered. Other sessions are left out, the prober's too.
	Clients map[string]int
	// Moved counts the clients that an earlier census last found on another server.
	Moved int
}

// Census asks servers for their connections, with the four-letter word cons.
// It may be called while Run runs, by one goroutine at a time. After that it is empty.
func (l *Load) Census(ctx context.Context, servers []string) (Census, error) {
	answers, failures := make([][]wire.SessionID, len(servers)), make([]error, len(servers))
	var asking sync.WaitGroup
	for i, server := range servers {
		asking.Go(func() { answers[i], failures[i] = l.config.Ensemble.Sessions(ctx, server) })
	}
	asking.Wait()
	// The sessions close with the run, so some of these answers would lack them.
	if l.schedule.now() >= l.schedule.span().end {
		return Census{}, nil
	}

	owners := map[wire.SessionID]*seat{}
	for i, s := range l.sessions[:l.config.Clients] {
		owners[s.id()] = l.seats[i]
	}
	census, found := Census{Clients: map[string]int{}}, map[*seat]string{}
	for i, server := range servers {
		if errors.Is(failures[i], client.ErrNotWhitelisted) {
			return Census{}, failures[i]
		} else if failures[i] == nil {
			census.Clients[server] = 0
		}
		for _, id := range answers[i] {
			// A client in mid-move may be listed twice, and counts where it is going.
			if s := owners[id]; s != nil && (found[s] == "" || server != s.censused) {
				found[s] = server
			}
		}
	}
	for s, server := range found {
		if census.Clients[server]++; s.censused != "" && s.censused != server {
			census.Moved++
		}
		s.censused = server
	}
	return census, nil
}
