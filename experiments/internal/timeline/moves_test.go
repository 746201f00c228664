package timeline

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// slowLoad has requests that succeed until a time.
type slowLoad struct {
	fakeLoad
	successes int64
	stallAt   time.Time
}

func (*fakeLoad) Successes() int64 { return 0 }

func (l *slowLoad) Successes() int64 {
	if time.Now().Before(l.stallAt) {
		l.successes++
	}
	return l.successes
}

func TestMovesAreAwaitedWhileRequestsSucceed(t *testing.T) {
	for _, c := range []struct {
		settle, stall, took time.Duration
		want                string
	}{
		{4 * time.Minute, time.Hour, 4 * time.Minute, "<nil>"},
		{4 * time.Minute, time.Minute, 3 * time.Minute, "no request has succeeded for 2m"},
		{time.Hour, time.Hour, 5 * time.Minute, "waited 5m"},
	} {
		withServers(t, 3, func(r *rig) {
			began := time.Now()
			load := &slowLoad{fakeLoad: fakeLoad{settleAt: began.Add(c.settle)}, stallAt: began.Add(c.stall)}
			err := NewPlayer(nil, r.ensemble, load, &r.log, r.options).awaitMoves(r.Context())
			took := time.Since(began).Round(time.Second)
			if !strings.Contains(fmt.Sprint(err), c.want) || took != c.took {
				r.Errorf("got %v after %s, want %s after %s", err, took, c.want, c.took)
			}
		})
	}
}
