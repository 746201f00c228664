package testbed

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"zklab/experiments/internal/agent"
)

// Allocation is the hosts of one trial, while it has them.
type Allocation struct {
	Placement
	// Hosts has each once, and clocks the clock of each once they have been read.
	Hosts  []*Host
	clocks []agent.Clock
	// dir is the trial's folder, which gets the servers' logs.
	dir      string
	released chan struct{}
	// watching counts the goroutines that wait for a host to be lost.
	watching sync.WaitGroup
}

// Allocate begins a trial on some hosts, and calls fail if one is lost.
// The caller must release the allocation, even after an error.
func (p Placement) Allocate(dir string, fail context.CancelCauseFunc) (*Allocation, error) {
	a := &Allocation{Placement: p, Hosts: p.All(), dir: dir, released: make(chan struct{})}
	for _, h := range a.Hosts {
		a.watching.Go(func() {
			select {
			case <-h.Lost():
				fail(h.Err())
			case <-a.released:
			}
		})
	}
	return a, Each(a.Hosts, func(_ int, h *Host) error { return h.Begin() })
}

// ReadClocks estimates the hosts' clocks. Called again after the load,
// it widens their errors by how far they have drifted.
func (a *Allocation) ReadClocks() error {
	clocks := make([]agent.Clock, len(a.Hosts))
	err := Each(a.Hosts, func(i int, h *Host) (err error) {
		clocks[i], err = h.Clock()
		return err
	})
	if err != nil {
		return err
	}
	for i, earlier := range a.clocks {
		clocks[i] = earlier.Widen(clocks[i])
	}
	a.clocks = clocks
	return nil
}

// ClockOf returns a host's clock, once ReadClocks has succeeded.
func (a *Allocation) ClockOf(h *Host) agent.Clock { return a.clocks[slices.Index(a.Hosts, h)] }

// LeadTime is how long ahead the hosts must be told of a time, for them all to act at it.
func (a *Allocation) LeadTime() time.Duration {
	var slowest time.Duration
	for _, clock := range a.clocks {
		slowest = max(slowest, clock.Error)
	}
	return 4*slowest + time.Duration(len(a.Clients))*5*time.Millisecond
}

// Sample reads a host's counters, and keeps what its servers have logged since the last time.
func (a *Allocation) Sample(h *Host) (agent.Sample, error) {
	sample, err := h.Sample()
	return sample, errors.Join(err, a.keep(sample.Logs))
}

func (a *Allocation) keep(logs agent.Logs) error {
	for id, text := range logs {
		file, err := os.OpenFile(filepath.Join(a.dir, agent.LogName(id)), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
		if err != nil {
			return err
		}
		_, err = file.Write(text)
		if err := errors.Join(err, file.Close()); err != nil {
			return err
		}
	}
	return nil
}

// Release takes the trial down on every host. The first client
// host goes last, since it removes the nodes that the others work on.
func (a *Allocation) Release() error {
	close(a.released)
	a.watching.Wait()
	others := slices.DeleteFunc(slices.Clone(a.Hosts), func(h *Host) bool { return h == a.Clients[0] })
	err := Each(others, a.end)
	return errors.Join(err, Each(a.Clients[:1], a.end))
}

func (a *Allocation) end(_ int, h *Host) error {
	logs, err := h.End()
	// A host that was lost has failed the trial already, or does the next.
	if errors.Is(err, agent.ErrLost) {
		return nil
	}
	return errors.Join(err, a.keep(logs))
}
