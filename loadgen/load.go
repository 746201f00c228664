package loadgen

import (
	"context"
	"errors"
	"time"
)

// Load is a prepared workload. SetServers and PinProber may be called while Run runs.
type Load struct{ root string }

// Prepare creates a root node with a unique name and the clients' nodes under
// it, and opens every session. The servers must be serving. After an error
// there is nothing to close.
func Prepare(ctx context.Context, config Config) (*Load, error) { return nil, errors.ErrUnsupported }

// Root returns the path of the node under which the load works.
func (l *Load) Root() string { return l.root }

// Run sends requests from start, which is now or later, for duration. It then
// waits a few seconds at most for open requests, and ends the sessions. It can
// be called once.
//
// It calls emit on the caller's goroutine with each Interval in turn, empty
// ones too, and last with the Tail. The Interval and all that it points to
// are reused once emit returns. If ctx ends, the run ends there: Run emits what
// was measured and returns ctx's error. An error from emit ends the run too.
func (l *Load) Run(ctx context.Context, start time.Time, duration time.Duration, emit func(*Interval) error) error {
	return errors.ErrUnsupported
}

// SetServers replaces the servers to which clients reconnect, and through
// which Close works. A client that is connected stays where it is.
func (l *Load) SetServers(servers []string) {}

// PinProber replaces the servers that the prober may use, and returns once it
// is on one of them. A move drops no request, but shows as a gap of one
// handshake, so make it well ahead of an event.
func (l *Load) PinProber(ctx context.Context, servers []string) error { return errors.ErrUnsupported }

// Close ends the sessions and removes the root node with all under it. It
// takes no context, since it must also run after an interrupt, and gives up
// if it finds no server for a few seconds.
func (l *Load) Close() error { return errors.ErrUnsupported }
