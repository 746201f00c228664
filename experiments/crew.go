package experiments

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/testbed"
	"zklab/internal/membership"
	"zklab/results"
)

// crew is the hosts of one trial.
type crew struct {
	testbed.Placement
	all    []*testbed.Host
	clocks []agent.Clock
	// logPath returns where a file of the trial belongs.
	logPath func(name string) string
	ended   chan struct{}
	// watching counts the goroutines that wait for a host to be lost.
	watching sync.WaitGroup
}

// gather begins a trial on its hosts, and fails it if one is lost. The caller must disband the crew, even after an error.
func gather(placement testbed.Placement, logPath func(string) string, fail context.CancelCauseFunc) (*crew, error) {
	c := &crew{Placement: placement, all: placement.All(), logPath: logPath, ended: make(chan struct{})}
	for _, h := range c.all {
		c.watching.Go(func() {
			select {
			case <-h.Lost():
				fail(h.Err())
			case <-c.ended:
			}
		})
	}
	return c, testbed.Each(c.all, func(_ int, h *testbed.Host) error { return h.Begin() })
}

// readClocks estimates the hosts' clocks, or after the load, widens their errors by how far they have drifted.
func (c *crew) readClocks() error {
	earlier, clocks := c.clocks, make([]agent.Clock, len(c.all))
	err := testbed.Each(c.all, func(i int, h *testbed.Host) (err error) {
		if clocks[i], err = h.Clock(); earlier != nil {
			clocks[i] = earlier[i].Widen(clocks[i])
		}
		return err
	})
	if err == nil {
		c.clocks = clocks
	}
	return err
}

func (c *crew) clockOf(h *testbed.Host) agent.Clock { return c.clocks[slices.Index(c.all, h)] }

// notice is how long ahead the hosts must be told of a time, for them all to act at it.
func (c *crew) notice() time.Duration {
	var slowest time.Duration
	for _, clock := range c.clocks {
		slowest = max(slowest, clock.Error)
	}
	return 4*slowest + time.Duration(len(c.Clients))*5*time.Millisecond
}

func (c *crew) recordClocks(w *results.TrialWriter) {
	for i, clock := range c.clocks {
		if name := c.all[i].Name; name != "" {
			w.Clocks = append(w.Clocks, results.Clock{
				Host: name, OffsetMs: results.Milliseconds(clock.Wall), MonotonicOffsetMs: results.Milliseconds(clock.Monotonic), ErrorMs: results.Milliseconds(clock.Error),
			})
			w.Metrics[results.ClockError] = max(w.Metrics[results.ClockError], results.Milliseconds(clock.Error))
		}
	}
}

func logName(id membership.ID) string { return fmt.Sprintf("server-%d.log", id) }

func (c *crew) keepLogs(logs agent.Logs) error {
	for id, text := range logs {
		file, err := os.OpenFile(c.logPath(logName(id)), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
		if err == nil {
			_, err = file.Write(text)
			err = errors.Join(err, file.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// disband takes the trial down. The first client host goes last, since it removes the nodes that the others work on.
func (c *crew) disband() error {
	end := func(_ int, h *testbed.Host) error {
		logs, err := h.End()
		// A host that was lost has failed the trial already, or does the next.
		if errors.Is(err, agent.ErrLost) {
			return nil
		}
		return errors.Join(err, c.keepLogs(logs))
	}
	others := slices.DeleteFunc(slices.Clone(c.all), func(h *testbed.Host) bool { return h == c.Clients[0] })
	close(c.ended)
	c.watching.Wait()
	return errors.Join(testbed.Each(others, end), testbed.Each(c.Clients[:1], end))
}
