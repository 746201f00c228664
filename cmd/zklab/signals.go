package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

// interrupts returns the signals that ask a command to wind down.
func interrupts() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	// Under nohup, a run is meant to outlive its login.
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}

// holdSignals is for a run that changes the members of somebody's ensemble. Until release is
// called, no signal that can be caught ends the process before the run has put the members back.
// The first one still ends the context.
func holdSignals(parent context.Context) (ctx context.Context, release func()) {
	ctx, cancel := context.WithCancel(parent)
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, append(interrupts(), syscall.SIGQUIT, syscall.SIGABRT)...)
	// A broken socket raises SIGPIPE as a closed terminal does, so that one is only kept from killing.
	broken := make(chan os.Signal, 1)
	signal.Notify(broken, syscall.SIGPIPE)
	go func() {
		for range caught {
			cancel()
			fmt.Fprintln(os.Stderr, "zklab: ending as soon as the ensemble has its members back")
		}
	}()
	return ctx, func() {
		signal.Stop(broken)
		signal.Stop(caught)
		close(caught)
		cancel()
	}
}
