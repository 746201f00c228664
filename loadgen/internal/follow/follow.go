// Package follow keeps one client, of either driver, up to date with the ensemble's configuration.
package follow

import (
	"context"
	"math/rand/v2"
	"time"

	"zklab/internal/membership"
)

// retryPause parts the attempts to read a configuration from a server that cannot give it.
const retryPause = 100 * time.Millisecond

// Config calls apply with the client addresses of each configuration, until ctx
// ends. Before each but the first it waits for a random part of within. Read
// must sync, and then read the configuration with a watch.
func Config[Event any](ctx context.Context, within time.Duration, seed uint64,
	read func() (config []byte, changed <-chan Event, err error), apply func(servers []string),
) {
	random := rand.New(rand.NewPCG(seed, rand.NewPCG(0, seed).Uint64()))
	for wait := time.Duration(0); ctx.Err() == nil; {
		text, changed, err := read()
		if err != nil {
			await(ctx, time.After(retryPause))
			continue
		}
		// A standalone server has no configuration, which leaves the client's list as it is.
		if config, err := membership.Parse(string(text)); err == nil && await(ctx, time.After(wait)) {
			apply(config.ClientAddresses())
		}
		await(ctx, changed)
		wait = time.Duration(random.Float64() * float64(within))
	}
}

func await[T any](ctx context.Context, ready <-chan T) (ok bool) {
	select {
	case <-ready:
		return true
	case <-ctx.Done():
		return false
	}
}
