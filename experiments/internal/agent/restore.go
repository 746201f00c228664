package agent

import (
	"sync/atomic"

	"zklab/internal/client"
	"zklab/internal/membership"
)

// Restoration is the members of a running ensemble that a trial may have changed, as they were before.
type Restoration struct {
	Ensemble client.Ensemble
	Members  []membership.Member
}

// restorer puts members back for a runner that has died without doing so.
type restorer struct {
	pending atomic.Pointer[Restoration]
}

func (r *restorer) run() error {
	pending := r.pending.Load()
	if pending == nil || len(pending.Members) == 0 {
		return nil
	}
	return pending.Ensemble.Restore(pending.Members)
}

// RestoreAtEnd has the end of the trial restore some members, however it comes. It replaces the last such order.
func (c *Client) RestoreAtEnd(r Restoration) error { return order(c, "RestoreAtEnd", r) }

// RestoreAtEnd is the agent's side of Client.RestoreAtEnd.
func (s *service) RestoreAtEnd(r Restoration, _ *none) error {
	return s.during(func(t *trial) error {
		t.restorer.pending.Store(&r)
		return nil
	})
}
