package spec

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"zklab/internal/membership"
)

const eventsMax = 1000

// Action is what an event does to a server.
type Action string

// The actions. Remove and Add reconfigure, and the rest act on a process.
const (
	Remove  Action = "remove"
	Add     Action = "add"
	Kill    Action = "kill"
	Stop    Action = "stop"
	Restart Action = "restart"
	Pause   Action = "pause"
	Resume  Action = "resume"
)

var eventKeys = []string{"at", "as", "remove", "add", "kill", "stop", "restart", "pause", "resume"}

// The targets that name a server by its part at the time of the event.
const (
	Leader   = "leader"
	Follower = "follower"
)

// Event is one step of a timeline.
type Event struct {
	// At counts from the end of the warm-up.
	At     time.Duration
	Action Action
	// Target is Leader, Follower, a server id, or the As of an earlier event.
	Target string
	// ID is the Target if that is an id, and else Nobody.
	ID membership.ID
	As string

	source *node
}

func (e Event) String() string { return string(e.Action) + " " + e.Target }

// ByRole reports whether the target is the leader or a follower.
func (e Event) ByRole() bool { return e.Target == Leader || e.Target == Follower }

// Reconfigures reports whether e changes the membership, and so needs no process.
func (e Event) Reconfigures() bool { return e.Action == Remove || e.Action == Add }

// Errorf returns an error that points at the event's line.
func (e Event) Errorf(format string, args ...any) error { return e.source.errorf(format, args...) }

const eventExample = "{at: 5s, remove: follower, as: first}"

func setTimeline(v *Variant, n *node) error {
	if n.kind != list && n.kind != empty {
		return n.errorf("timeline takes a list of events, each on a line such as: - %s", eventExample)
	}
	if len(n.children) > eventsMax {
		return n.errorf("timeline has %d events, and the limit is %d", len(n.children), eventsMax)
	}
	v.Timeline = nil
	targets := []string{Leader, Follower}
	for i, child := range n.children {
		e, err := readEvent(child)
		switch {
		case err != nil:
			return err
		case i > 0 && e.At < v.Timeline[i-1].At:
			return e.Errorf("the event at %s follows one at %s; list events in the order of their times", e.At, v.Timeline[i-1].At)
		case e.ID == membership.Nobody && !slices.Contains(targets, e.Target):
			return e.Errorf("no earlier event names a server %q with as; %s", e.Target, Suggest(e.Target, append(targets, "a server id")))
		case e.ByRole() && (e.Action == Add || e.Action == Resume):
			return e.Errorf("cannot %s a server that is serving as %s; write a server id, or a name that an earlier event gave with as", e.Action, e.Target)
		case slices.Contains(targets, e.As):
			return e.Errorf("the name %q is taken; choose another", e.As)
		case e.As != "":
			targets = append(targets, e.As)
		}
		v.Timeline = append(v.Timeline, e)
	}
	return nil
}

func readEvent(n *node) (Event, error) {
	e := Event{At: -1, ID: membership.Nobody, source: n}
	if n.kind != mapping {
		return e, n.errorf("an event looks like %s", eventExample)
	}
	for _, child := range n.children {
		var err error
		switch child.key = strings.ToLower(child.key); {
		case child.key == "at":
			err = field(func(e *Event) *time.Duration { return &e.At }, duration(0))(&e, child)
		case child.key == "as":
			err = field(func(e *Event) *string { return &e.As }, parseName)(&e, child)
		case !slices.Contains(eventKeys, child.key):
			err = child.errorf("unknown key %q in an event; %s", child.key, Suggest(child.key, eventKeys))
		case e.Action != "":
			err = child.errorf("an event does one thing, and this has %s and %s; write two events with the same time", e.Action, child.key)
		case child.kind == list:
			err = child.errorf("%s takes one server; write an event for each, with the same time", child.key)
		default:
			e.Action = Action(child.key)
			err = field(func(e *Event) *string { return &e.Target }, parseTarget)(&e, child)
		}
		if err != nil {
			return e, err
		}
	}
	if e.At < 0 || e.Action == "" {
		return e, n.errorf("an event needs a time and an action, as in %s", eventExample)
	}
	if id, err := membership.ParseID(e.Target); err == nil {
		e.ID = id
	}
	return e, nil
}

var nameForm = regexp.MustCompile(`^\pL[\pL\pN _-]{0,39}$`)

func parseName(text string) (string, string, error) {
	if !nameForm.MatchString(text) {
		return "", "", fmt.Errorf("%q is no name for a server; write a letter, then up to 39 letters, digits, spaces, - or _", text)
	}
	return strings.ToLower(text), strings.ToLower(text), nil
}

func parseTarget(text string) (string, string, error) {
	if id, err := strconv.ParseUint(text, 10, 63); err == nil {
		text = strconv.FormatUint(id, 10)
		return text, text, nil
	}
	return parseName(text)
}

// State is what the timeline has done to a server so far.
type State struct{ Removed, Down, Paused bool }

// After returns the state that action leads to, or why it makes no sense in s.
func (s State) After(action Action) (State, error) {
	switch {
	case action == Remove && s.Removed:
		return s, errors.New("it is not a member by then; add it first")
	case action == Add && !s.Removed:
		return s, errors.New("it is a member by then; remove it first, or add a new id")
	case action == Resume && !s.Paused:
		return s, errors.New("it is not paused by then; pause it first, or write restart if it is down")
	case action == Pause && s.Paused:
		return s, errors.New("it is paused by then; resume it first")
	case s.Down && (action == Kill || action == Stop || action == Pause):
		return s, errors.New("it is down by then; restart it first")
	case action == Remove || action == Add:
		s.Removed = action == Remove
	default:
		s.Down, s.Paused = action == Kill || action == Stop, action == Pause
	}
	return s, nil
}

// Serving reports whether a server in this state counts towards a quorum.
func (s State) Serving() bool { return s == State{} }

// Joiners returns the ids that the timeline adds and that are not among members.
func (v *Variant) Joiners(members []membership.ID) []membership.ID {
	var joiners []membership.ID
	for _, e := range v.Timeline {
		if e.Action == Add && e.ID != membership.Nobody && !slices.Contains(members, e.ID) && !slices.Contains(joiners, e.ID) {
			joiners = append(joiners, e.ID)
		}
	}
	return joiners
}

// Members returns the ids of the servers that form the ensemble at the start.
func (v *Variant) Members() []membership.ID {
	ids := make([]membership.ID, v.Servers)
	for i := range ids {
		ids[i] = membership.ID(i + 1)
	}
	return ids
}

// CheckTimeline plays the timeline on an ensemble of members. Who will lead is
// not known, so a role stands for a server that no id or name has yet touched.
func (v *Variant) CheckTimeline(members []membership.ID) error {
	states := map[string]*State{}
	for _, id := range members {
		states[fmt.Sprint(id)] = &State{}
	}
	for _, id := range v.Joiners(members) {
		states[fmt.Sprint(id)] = &State{Removed: true}
	}
	voters, serving := len(members), len(members)
	for _, e := range v.Timeline {
		state := states[e.Target]
		if e.ByRole() {
			state = &State{}
		}
		if state == nil || e.ID > serversMax && !slices.Contains(members, e.ID) {
			return e.Errorf("%s: there is no such server; the members are %v, and add may bring in a new id up to %d", e, members, serversMax)
		}
		next, err := state.After(e.Action)
		if err == nil {
			err = checkQuorum(e, voters, serving)
		}
		if err != nil {
			return e.Errorf("%s: %w", e, err)
		}
		voters += one(state.Removed) - one(next.Removed)
		serving += one(next.Serving()) - one(state.Serving())
		*state, states[e.As] = next, state
		if e.Reconfigures() && 2*serving <= voters {
			return e.Errorf("%s: only %d of the new %d voters would be up, which is no quorum; restart or resume one first", e, serving, voters)
		}
	}
	return nil
}

func checkQuorum(e Event, voters, serving int) error {
	switch {
	case e.Action == Remove && voters == 1:
		return errors.New("this removes the last voter; add a server first, or start with more")
	case (e.ByRole() || e.Reconfigures()) && 2*serving <= voters:
		return fmt.Errorf("only %d of %d voters are up by then, so nobody leads; restart or resume one first", serving, voters)
	case e.Target == Follower && serving == 1:
		return errors.New("the leader is the last voter by then; add a server first, or start with more")
	}
	return nil
}

func one(b bool) int {
	if b {
		return 1
	}
	return 0
}
