package server

import (
	"testing"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/zoocfg"
)

func TestServerWhoseLoopIsStuckSaysThatItIsNotServing(t *testing.T) {
	// Nobody runs this server's loop.
	s := &server{ctx: t.Context(), clock: newClock(kernelUptime), inbox: newInbox()}
	s.config = zoocfg.Config{SyncLimit: time.Millisecond, Standalone: true}
	s.replica = replica.New(replicaOptions(s.config, nil), s, func(ordering.Machine) ordering.Engine { return nil })
	if now := s.status(); now.serving() || now.mode != "looking" {
		t.Errorf("it claims the mode %q", now.mode)
	}
}
