package timeline

import (
	"context"
	"errors"
	"syscall"

	"zklab/experiments/internal/ensemble"
)

// The events that freeze a server's process, and let it go on.
const (
	pause  Action = "pause"
	resume Action = "resume"
)

// paused is the fault of a server that has had SIGSTOP.
type paused struct{}

func (paused) Silences() bool { return true }

func init() {
	define(definition{
		action: pause,
		read:   onProcess(&verb{name: pause, after: afterPause, interrupts: true}, pauseServer),
		undo:   resumeAll,
	})
	define(definition{
		action: resume,
		read:   onProcess(&verb{name: resume, after: afterResume, interrupts: true, notServing: true}, resumeServer),
	})
}

func afterPause(s ensemble.State) (ensemble.State, error) {
	switch {
	case ensemble.Has[paused](s):
		return s, errors.New("it is paused by then; resume it first")
	case ensemble.Has[ensemble.Down](s):
		return s, errDown
	}
	return s.With(paused{}), nil
}

func afterResume(s ensemble.State) (ensemble.State, error) {
	if !ensemble.Has[paused](s) {
		return s, errors.New("it is not paused by then; pause it first, or write restart if it is down")
	}
	return ensemble.Without[paused](s), nil
}

func pauseServer(_ context.Context, _ *ensemble.Ensemble, s *ensemble.Server) error {
	return s.Host.Signal(s.ID, syscall.SIGSTOP)
}

func resumeServer(_ context.Context, _ *ensemble.Ensemble, s *ensemble.Server) error {
	return s.Host.Signal(s.ID, syscall.SIGCONT)
}

func resumeAll(ctx context.Context, e *ensemble.Ensemble) error {
	for _, s := range e.Servers {
		if !ensemble.Has[paused](s.State) {
			continue
		}
		if err := resumeServer(ctx, e, s); err != nil {
			return err
		}
		s.State = ensemble.Without[paused](s.State)
	}
	return nil
}
