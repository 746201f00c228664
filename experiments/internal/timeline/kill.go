package timeline

import (
	"context"
	"errors"
	"syscall"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/syntax"
)

// The events that end and start a server's process.
const (
	kill    Action = "kill"
	stop    Action = "stop"
	restart Action = "restart"
)

func init() {
	define(definition{
		action: kill,
		read:   onProcess(&verb{name: kill, after: afterEnd, interrupts: true}, killServer),
		// Restarting servers that the checks can do without would only take time.
		undo:          restartMembers,
		onlyForQuorum: true,
	})
	define(definition{
		action: stop,
		read:   onProcess(&verb{name: stop, after: afterEnd, interrupts: true}, stopServer),
	})
	define(definition{
		action: restart,
		read:   onProcess(&verb{name: restart, after: afterRestart, interrupts: true}, restartServer),
	})
}

// onProcess makes the read function of an event that does one thing to the process of each of its servers.
func onProcess(
	v *verb, do func(context.Context, *ensemble.Ensemble, *ensemble.Server) error,
) func(*Event, *syntax.Node, map[string]*syntax.Node) error {
	return func(e *Event, value *syntax.Node, _ map[string]*syntax.Node) error {
		e.Needs.Process = true
		e.prepare = eachServer(do)
		return e.readServers(value, v)
	}
}

var errDown = errors.New("it is down by then; restart it first")

func afterEnd(s ensemble.State) (ensemble.State, error) {
	if ensemble.Has[ensemble.Down](s) {
		return s, errDown
	}
	return ensemble.Without[paused](s).With(ensemble.Down{}), nil
}

func afterRestart(s ensemble.State) (ensemble.State, error) {
	s = ensemble.Without[paused](s)
	return ensemble.Without[ensemble.Down](s), nil
}

func killServer(ctx context.Context, e *ensemble.Ensemble, s *ensemble.Server) error {
	return e.End(ctx, s, syscall.SIGKILL)
}

func stopServer(ctx context.Context, e *ensemble.Ensemble, s *ensemble.Server) error {
	if ensemble.Has[paused](s.State) {
		// It must run to obey.
		return e.End(ctx, s, syscall.SIGTERM, syscall.SIGCONT)
	}
	return e.End(ctx, s, syscall.SIGTERM)
}

func restartServer(ctx context.Context, e *ensemble.Ensemble, s *ensemble.Server) error {
	if !ensemble.Has[ensemble.Down](s.State) {
		if err := stopServer(ctx, e, s); err != nil {
			return err
		}
	}
	return e.Launch(s)
}

func restartMembers(_ context.Context, e *ensemble.Ensemble) error {
	for _, s := range e.Members() {
		if !ensemble.Has[ensemble.Down](s.State) {
			continue
		}
		if err := e.Launch(s); err != nil {
			return err
		}
		s.State = ensemble.Without[ensemble.Down](s.State)
	}
	return nil
}
