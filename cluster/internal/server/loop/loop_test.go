package loop

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/server/clock"
)

// hourly asks for a round every hour, and fails once err is set.
type hourly struct {
	now    ordering.Instant
	rounds int
	err    error
}

func (h *hourly) BeginRound(now ordering.Instant, _ time.Time) {
	h.now = now
	h.rounds++
}

func (h *hourly) EndRound() (ordering.Instant, error) {
	return h.now + ordering.Instant(time.Hour), h.err
}

func newLoop(t *testing.T) (*Loop, *hourly) {
	ctx, stop := context.WithCancelCause(t.Context())
	rounds := &hourly{}
	return New(ctx, stop, clock.New(), rounds), rounds
}

func TestWorkRunsOnceAndInTheOrderOfEachPoster(t *testing.T) {
	const posters, each = 8, 1000
	l, rounds := newLoop(t)
	done := errors.New("done")
	var ran [posters]int
	go func() {
		var all sync.WaitGroup
		for poster := range posters {
			all.Go(func() {
				for i := range each {
					l.PostOrRun(func() {
						if ran[poster] == i {
							ran[poster]++
						}
					}, i%3 == 0)
				}
			})
		}
		all.Wait()
		l.Post(func() { rounds.err = done })
	}()
	if err := l.Run(); !errors.Is(err, done) {
		t.Fatalf("Run returned %v, want the round's error", err)
	}
	for poster, count := range ran {
		if count != each {
			t.Errorf("poster %d: %d of %d ran in order", poster, count, each)
		}
	}
	l.PostOrRun(func() { t.Error("work ran after Run returned") }, false)
}

func TestMessageWaitsWhileTheLoopIsFarBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := newLoop(t)
		l.PostMessage(func() {}, limit.LoopBacklogBytes-1, false)
		returned := make(chan bool, 1)
		go func() {
			l.PostMessage(func() {}, 1, false)
			returned <- true
		}()
		synctest.Wait()
		if len(returned) > 0 {
			t.Fatal("a message past the limit did not wait")
		}
		go func() { _ = l.Run() }()
		<-returned
	})
}
