// Package wake has the two ways in which the server's goroutines wait for one another.
package wake

import "context"

// Signal wakes one goroutine. Raising it twice is the same as raising it once.
type Signal chan struct{}

// NewSignal returns a signal that is not raised.
func NewSignal() Signal { return make(Signal, 1) }

// Raise never waits.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Raised reports whether the signal waits to be received.
func (s Signal) Raised() bool { return len(s) > 0 }

// Turnstile holds goroutines until a condition is true, and lets them through in order of arrival.
type Turnstile struct {
	// front is held by the first goroutine in line, which alone tests the condition.
	front   chan struct{}
	changed Signal
}

// NewTurnstile returns a turnstile at which nobody waits.
func NewTurnstile() Turnstile {
	return Turnstile{front: make(chan struct{}, 1), changed: NewSignal()}
}

// Changed has the condition tested again. It never waits.
func (t Turnstile) Changed() { t.changed.Raise() }

// Wait returns once open is true, or ctx has ended.
func (t Turnstile) Wait(ctx context.Context, open func() bool) {
	select {
	case t.front <- struct{}{}:
	case <-ctx.Done():
		return
	}
	defer func() { <-t.front }()
	for !open() {
		select {
		case <-t.changed:
		case <-ctx.Done():
			return
		}
	}
}
