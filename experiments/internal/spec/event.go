package spec

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"zklab/internal/membership"
	"zklab/loadgen"
)

const eventsMax = 1000

// Action is what an event does.
type Action string

// The actions that reconfigure, those on a process, those on the network, and the one on the load.
const (
	Remove  Action = "remove"
	Add     Action = "add"
	Replace Action = "replace"
	Demote  Action = "demote"
	Promote Action = "promote"

	Kill    Action = "kill"
	Stop    Action = "stop"
	Restart Action = "restart"
	Pause   Action = "pause"
	Resume  Action = "resume"

	Partition Action = "partition"
	Heal      Action = "heal"

	ChangeLoad Action = "load"
)

var eventKeys = []string{
	"at", "as", "with", "then", "only", "freeze",
	"remove", "add", "replace", "demote", "promote", "kill", "stop", "restart", "pause", "resume", "partition", "heal", "load",
}

// Direction is which of a partitioned server's packets are dropped. Empty means both.
type Direction string

// The directions.
const (
	Incoming Direction = "incoming"
	Outgoing Direction = "outgoing"
)

// Reconfigures reports whether a changes the membership, and so needs no process.
func (a Action) Reconfigures() bool {
	return slices.Contains([]Action{Remove, Add, Replace, Demote, Promote}, a)
}

// Who is Leader, Follower, a server id, or the As of an earlier event.
type Who string

// The names of a server by its part at the time of the event.
const (
	Leader   Who = "leader"
	Follower Who = "follower"
)

// All stands, in Heal, for every server that is cut off.
const All Who = "all"

// ByRole reports whether w is the leader or a follower.
func (w Who) ByRole() bool { return w == Leader || w == Follower }

// ID returns Nobody unless w is a server id.
func (w Who) ID() membership.ID {
	if id, err := membership.ParseID(string(w)); err == nil {
		return id
	}
	return membership.Nobody
}

// Step is what an event does to one Who. Its action is never Replace.
type Step struct {
	Action Action
	Who    Who
}

// Event is one entry of a timeline.
type Event struct {
	// At counts from the end of the warm-up.
	At     time.Duration
	Action Action
	// Steps are done together. Those that reconfigure are one change.
	Steps []Step
	// Target is the servers or the load, as the file has them.
	Target string
	// As names the servers, but for those that replace others.
	As Who
	// ThenStop stops the removed servers once their clients have had time to move.
	ThenStop bool
	// Freeze pauses the servers that are to be removed for this long, from just before the change is sent.
	Freeze time.Duration
	// Only makes a partition one-way.
	Only   Direction
	Change loadgen.Change

	// share is the part of the duration that gives At, if it is not 0.
	share  float64
	source *node
}

func (e Event) String() string { return string(e.Action) + " " + e.Target }

// Has reports whether e has a step for a Who that is as asked.
func (e Event) Has(is func(Who) bool) bool {
	return slices.ContainsFunc(e.Steps, func(s Step) bool { return is(s.Who) })
}

// NeedsLeader reports whether e must wait for the ensemble to have a leader.
func (e Event) NeedsLeader() bool { return e.Action.Reconfigures() || e.Has(Who.ByRole) }

// NeedsProcess reports whether e does more to a server than a client could.
func (e Event) NeedsProcess() bool { return !e.Action.Reconfigures() || e.ThenStop || e.Freeze > 0 }

// Names reports whether a step's servers are among those that As names.
func (e Event) Names(s Step) bool { return e.Action != Replace || s.Action == Remove }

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
	names := []string{string(Leader), string(Follower)}
	for _, child := range n.children {
		e, err := readEvent(child)
		if err != nil {
			return err
		}
		for _, s := range e.Steps {
			if s.Who.ID() == membership.Nobody && s != (Step{Heal, All}) && !slices.Contains(names, string(s.Who)) {
				return e.Errorf("no earlier event names a server %q with as; %s", s.Who, Suggest(string(s.Who), append(names, "a server id")))
			}
			if s.Who.ByRole() && (s.Action == Add || s.Action == Resume || s.Action == Promote || s.Action == Heal) {
				return e.Errorf("cannot %s a server that is serving as %s; write a server id, or a name that an earlier event gave with as", s.Action, s.Who)
			}
		}
		if slices.Contains(names, string(e.As)) || e.As == All {
			return e.Errorf("the name %q is taken; choose another", e.As)
		} else if e.As != "" {
			names = append(names, string(e.As))
		}
		v.Timeline = append(v.Timeline, e)
	}
	return nil
}

func readEvent(n *node) (Event, error) {
	e := Event{At: -1, source: n}
	if n.kind != mapping {
		return e, n.errorf("an event looks like %s", eventExample)
	}
	var with *node
	for _, child := range n.children {
		if child.key = strings.ToLower(child.key); child.key == "with" {
			with = child
		} else if err := e.readKey(child); err != nil {
			return e, err
		}
	}
	return e, e.finish(with)
}

// finish checks the keys of an event against each other, and adds the servers under with.
func (e *Event) finish(with *node) error {
	n, removes := e.source, e.Action == Remove || e.Action == Replace
	switch {
	case e.At < 0 || e.Action == "":
		return n.errorf("an event needs a time and an action, as in %s", eventExample)
	case (with != nil) != (e.Action == Replace):
		return n.errorf("replace and with go together, as in {at: 5s, replace: follower, with: 6}")
	case e.ThenStop && !removes:
		return n.errorf("then: stop is for the servers that remove or replace take out")
	case e.Freeze > 0 && (!removes || e.Has(func(who Who) bool { return who == Leader })):
		return n.errorf("freeze is for the followers that remove or replace take out")
	case e.Only != "" && e.Action != Partition:
		return n.errorf("only is for a one-way partition, as in {at: 5s, partition: leader, only: outgoing}")
	case e.As != "" && e.Action == ChangeLoad:
		return n.errorf("as names servers, and this event has none")
	case with != nil:
		e.Target += " with "
		return e.readServers(Add, with)
	case e.Only != "":
		e.Target += ", only " + string(e.Only)
	}
	return nil
}

func (e *Event) readKey(n *node) error {
	switch action := Action(n.key); {
	case n.key == "at" && strings.HasSuffix(n.text, "%"):
		e.At = 0
		return field(func(e *Event) *float64 { return &e.share }, parseShare)(e, n)
	case n.key == "at":
		return field(func(e *Event) *time.Duration { return &e.At }, duration(0))(e, n)
	case n.key == "as":
		return field(func(e *Event) *Who { return &e.As }, parseName)(e, n)
	case n.key == "only":
		return field(func(e *Event) *Direction { return &e.Only }, oneOf(Incoming, Outgoing))(e, n)
	case n.key == "freeze":
		return field(func(e *Event) *time.Duration { return &e.Freeze }, duration(time.Millisecond))(e, n)
	case n.key == "then":
		e.ThenStop = true
		return field(func(*Event) *Action { return new(Action) }, oneOf(Stop))(e, n)
	case !slices.Contains(eventKeys, n.key):
		return n.errorf("unknown key %q in an event; %s", n.key, Suggest(n.key, eventKeys))
	case e.Action != "":
		return n.errorf("an event does one thing, and this has %s and %s; write two events with the same time", e.Action, n.key)
	case action == ChangeLoad:
		e.Action = action
		return e.readChange(n)
	case action == Replace:
		e.Action = action
		return e.readServers(Remove, n)
	default:
		e.Action = action
		return e.readServers(action, n)
	}
}

var severalFollowers = regexp.MustCompile(`^([1-9][0-9]?) *followers?$`)

// readServers takes one server, or a list. An entry may be a number of followers.
func (e *Event) readServers(action Action, n *node) error {
	if len(entries(n)) == 0 {
		return n.errorf("%s needs a value", n.key)
	}
	var written []string
	for _, entry := range entries(n) {
		who, times := Follower, 1
		if match := severalFollowers.FindStringSubmatch(strings.ToLower(entry.text)); match != nil {
			times, _ = strconv.Atoi(match[1])
		} else if err := field(func(*Event) *Who { return &who }, parseWho)(e, entry); err != nil {
			return err
		}
		e.Steps, written = append(e.Steps, slices.Repeat([]Step{{action, who}}, times)...), append(written, entry.text)
	}
	e.Target += strings.Join(written, ", ")
	return nil
}

func (e *Event) readChange(n *node) error {
	const example = "load: {rate: 5000, writes: 50%}"
	var changed Variant
	var written []string
	readers := map[string]func(*node) error{}
	for key, set := range map[string]func(*Variant, *node) error{
		"rate": setRate, "writes": field(mixOf, parseWrites), "reads": field(mixOf, parseReads), "mix": setMix,
	} {
		readers[key] = func(n *node) error {
			err := set(&changed, n)
			if err == nil && key == "rate" && changed.Load.Rate == 0 {
				return n.errorf("an open loop cannot change to a closed one; write a rate over 0")
			}
			written = append(written, key+" "+cmp.Or(n.text, changed.Load.Mix.String()))
			return err
		}
	}
	if err := fields(n, "a change of load", example, readers); err != nil {
		return err
	}
	if len(written) == 0 {
		return n.errorf("say what changes, as in %s", example)
	}
	e.Change, e.Target = loadgen.Change{Mix: changed.Load.Mix, Rate: changed.Load.Rate}, strings.Join(written, ", ")
	return nil
}

var nameForm = regexp.MustCompile(`^\pL[\pL\pN _-]*$`)

const nameRunesMax = 40

func parseName(text string) (Who, string, error) {
	if !nameForm.MatchString(text) || utf8.RuneCountInString(text) > nameRunesMax {
		return "", "", fmt.Errorf("%q is no name for a server; write a letter, then up to 39 letters, digits, spaces, - or _", text)
	}
	return Who(strings.ToLower(text)), strings.ToLower(text), nil
}

func parseWho(text string) (Who, string, error) {
	if id, err := strconv.ParseUint(text, 10, 63); err == nil {
		text = strconv.FormatUint(id, 10)
		return Who(text), text, nil
	}
	return parseName(text)
}
