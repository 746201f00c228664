package monitor

import (
	"math/rand/v2"
	"testing"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/server/clock"
	"zklab/cluster/internal/server/loop"
	"zklab/cluster/internal/zoocfg"
)

func TestServerWhoseLoopIsStuckSaysThatItIsNotServing(t *testing.T) {
	c := clock.New()
	options := replica.Options{Random: rand.New(rand.NewPCG(1, 1))}
	m := New(t.Context(), Sources{
		Config: zoocfg.Config{SyncLimit: time.Millisecond, Standalone: true},
		Clock:  c,
		// Nobody runs this loop.
		Loop:        loop.New(t.Context(), nil, c, nil),
		Replica:     replica.New(options, nil, func(ordering.Machine) ordering.Engine { return nil }),
		Connections: func() int { return 0 },
	})
	if now := m.status(); now.serving() || now.mode != "looking" {
		t.Errorf("it claims the mode %q", now.mode)
	}
}
