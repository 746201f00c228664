package ensemble

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"zklab/experiments/internal/wait"
	"zklab/internal/client"
	"zklab/internal/wire"
)

// askTimeout bounds a question to a server, which may be paused.
const askTimeout = 2 * time.Second

// Survey is the status of each server that answered as serving.
type Survey map[*Server]client.Status

// askAll puts a question to some servers at once. It returns the answers, and why the others gave none.
func askAll[Key comparable, Answer any](
	ctx context.Context, servers []Key, ask func(context.Context, Key) (Answer, error),
) (map[Key]Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	answers := make([]Answer, len(servers))
	failures := make([]error, len(servers))
	var asking sync.WaitGroup
	for i, server := range servers {
		asking.Go(func() { answers[i], failures[i] = ask(ctx, server) })
	}
	asking.Wait()
	found := map[Key]Answer{}
	for i, server := range servers {
		if failures[i] == nil {
			found[server] = answers[i]
		}
	}
	return found, errors.Join(failures...)
}

// Ask surveys some servers. The error says why any is missing.
func (e *Ensemble) Ask(ctx context.Context, servers Servers) (Survey, error) {
	found, failures := askAll(ctx, servers, func(ctx context.Context, s *Server) (client.Status, error) {
		return e.protocol.Status(ctx, e.Admin, s.Address)
	})
	for s := range found {
		s.Rejoining = false
	}
	return found, failures
}

// InMode returns the serving members that a survey found in one of some modes, in order.
func (e *Ensemble) InMode(found Survey, modes ...client.Mode) Servers {
	return e.Serving().Where(func(s *Server) bool { return slices.Contains(modes, found[s].Mode) })
}

// Await surveys some servers until the answers are enough, for at most a limit. What names that for an error.
func (e *Ensemble) Await(
	ctx context.Context, servers Servers, limit time.Duration, what string, enough func(Survey) bool,
) (Survey, error) {
	var found Survey
	var failures error
	ok, err := wait.For(ctx, limit, func() (bool, error) {
		found, failures = e.Ask(ctx, servers)
		return enough(found), nil
	})
	if err == nil && !ok {
		err = errors.Join(fmt.Errorf("waited %s for %s", limit, what), failures)
	}
	return found, err
}

// AwaitAll returns once each of some servers serves.
func (e *Ensemble) AwaitAll(ctx context.Context, servers Servers) error {
	_, err := e.Await(ctx, servers, wait.Patience, "the servers to serve", func(found Survey) bool {
		return len(found) == len(servers)
	})
	return err
}

// Sessions lists the sessions on the servers at some addresses, and leaves out those that do not answer.
// It fails only if a server will never tell. It may be called while the servers are being changed.
func (e *Ensemble) Sessions(ctx context.Context, addresses []string) (map[string][]wire.SessionID, error) {
	listed, failures := askAll(ctx, addresses, func(ctx context.Context, address string) ([]wire.SessionID, error) {
		return e.protocol.Sessions(ctx, e.Admin, address)
	})
	if errors.Is(failures, client.ErrNotWhitelisted) {
		return nil, failures
	}
	return listed, nil
}
