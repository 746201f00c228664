package ensemble

import "slices"

// Fault is something that was done to a server and may be undone, such as a pause.
// Each kind is a type, which the event that causes it defines.
type Fault interface {
	// Silences reports whether the fault keeps the server from serving.
	Silences() bool
}

// Down is the fault of a server that has no process.
type Down struct{}

// Silences is true.
func (Down) Silences() bool { return true }

// State is what has been done to a server so far. The zero State is a healthy voter.
type State struct {
	Removed, Observer bool
	faults            []Fault
}

// Running reports whether a server in this state can serve.
func (s State) Running() bool { return !slices.ContainsFunc(s.faults, Fault.Silences) }

// Serving reports whether it is a member that answers.
func (s State) Serving() bool { return s.Running() && !s.Removed }

// Votes reports whether quorums count it, running or not.
func (s State) Votes() bool { return !s.Removed && !s.Observer }

// With returns s with one more fault.
func (s State) With(fault Fault) State {
	s.faults = append(slices.Clip(s.faults), fault)
	return s
}

// Find returns a state's fault of the kind F, if it has one.
func Find[F Fault](s State) (found F, ok bool) {
	if all := All[F](s); len(all) > 0 {
		return all[0], true
	}
	return found, false
}

// All returns a state's faults of the kind F, which may be an interface.
func All[F Fault](s State) (all []F) {
	for _, fault := range s.faults {
		if found, ok := fault.(F); ok {
			all = append(all, found)
		}
	}
	return all
}

// Has reports whether a state has a fault of the kind F.
func Has[F Fault](s State) bool {
	_, ok := Find[F](s)
	return ok
}

// Without returns a state without its fault of the kind F.
func Without[F Fault](s State) State {
	s.faults = slices.DeleteFunc(slices.Clone(s.faults), func(fault Fault) bool {
		_, is := fault.(F)
		return is
	})
	return s
}
