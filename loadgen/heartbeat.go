package loadgen

import (
	"context"
	"time"

	"zklab/internal/client"
	"zklab/internal/client/loadroot"
	"zklab/internal/wire"
)

// startHeartbeat writes the root again and again, which keeps zklab clean away
// from it. That lasts from the set-up to the clean-up, or until l.endHeartbeat.
func (l *Load) startHeartbeat(marker []byte) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	l.endHeartbeat = func() {
		cancel()
		<-done
	}
	go func() {
		defer close(done)
		ticker := time.NewTicker(loadroot.HeartbeatPeriod)
		defer ticker.Stop()
		for n := 0; ; n++ {
			select {
			case <-ticker.C:
				l.beat(ctx, n, marker)
			case <-ctx.Done():
				return
			}
		}
	}()
}

// beat makes the nth write. If that fails, the next may not.
func (l *Load) beat(ctx context.Context, n int, marker []byte) {
	ctx, cancel := context.WithTimeout(ctx, l.config.Ensemble.Timeout())
	defer cancel()
	// One more connection would take a client's place under maxClientCnxns. The sessions
	// take turns, so that one which is cut off does not silence the load.
	if l.opened.Load() && l.alive.Err() == nil {
		defer context.AfterFunc(l.alive, cancel)()
		l.sessions[n%len(l.sessions)].set(ctx, l.wholeRoot, marker)
		return
	}
	conn, err := client.Connect(ctx, l.config.Ensemble.At(l.adminServers()...))
	if err != nil {
		return
	}
	defer conn.Close()
	_, _ = conn.Set(ctx, l.root, marker, wire.AnyVersion)
}
