// Package follow keeps one client, of either driver, up to date with the ensemble's configuration.
package follow

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/go-zookeeper/zk"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

const (
	// retryPause parts the attempts to read a configuration from a server that cannot give it.
	retryPause = 100 * time.Millisecond
	// refusalPause follows a server's word that there is none to read, as ClickHouse Keeper gives.
	refusalPause = 30 * time.Second
)

// Config calls apply with each configuration, until ctx ends. Before each but
// the first it waits for a random part of within. Read must sync, and then read
// the configuration with a watch.
func Config[Event any](ctx context.Context, within time.Duration, seed uint64,
	read func() (config []byte, changed <-chan Event, err error), apply func(membership.Config),
) {
	random := rand.New(rand.NewPCG(seed, rand.NewPCG(0, seed).Uint64()))
	for wait := time.Duration(0); ctx.Err() == nil; {
		text, changed, err := read()
		if err != nil {
			await(ctx, time.After(pauseAfter(err)))
			continue
		}
		// A standalone server has no configuration, which leaves the client's list as it is.
		if config, err := membership.Parse(string(text)); err == nil && await(ctx, time.After(wait)) {
			apply(config)
		}
		await(ctx, changed)
		wait = time.Duration(random.Float64() * float64(within))
	}
}

func pauseAfter(err error) time.Duration {
	for _, refusal := range []error{wire.NoNode, wire.NoAuth, zk.ErrNoNode, zk.ErrNoAuth} {
		if errors.Is(err, refusal) {
			return refusalPause
		}
	}
	return retryPause
}

func await[T any](ctx context.Context, ready <-chan T) (ok bool) {
	select {
	case <-ready:
		return true
	case <-ctx.Done():
		return false
	}
}
