package timeline

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"zklab/experiments/internal/syntax"
	"zklab/internal/hint"
	"zklab/internal/membership"
	"zklab/loadgen"
)

const (
	// EventsMax bounds a timeline.
	EventsMax    = 1000
	nameRunesMax = 40
	example      = "{at: 5s, remove: follower, as: first}"
)

var (
	nameForm         = regexp.MustCompile(`^\pL[\pL\pN _-]*$`)
	severalFollowers = regexp.MustCompile(`^([1-9][0-9]?) *followers?$`)
)

// Read reads the value of the key timeline. Fit must follow.
func Read(n *syntax.Node) (Timeline, error) {
	if n.Kind != syntax.List && n.Kind != syntax.Empty {
		return nil, n.Errorf("timeline takes a list of events, each on a line such as: - %s", example)
	}
	if len(n.Children) > EventsMax {
		return nil, n.Errorf("timeline has %d events, and the limit is %d", len(n.Children), EventsMax)
	}
	var t Timeline
	names := []string{string(leader), string(follower)}
	for _, child := range n.Children {
		e, err := readEvent(child)
		if err != nil {
			return nil, err
		}
		if err := e.checkNames(names); err != nil {
			return nil, err
		}
		if e.as != "" {
			names = append(names, string(e.as))
		}
		t = append(t, e)
	}
	return t, nil
}

// Fit gives each event its time in a window, and checks it against the load.
func (t Timeline) Fit(window time.Duration, load loadgen.Config) error {
	for i := range t {
		e := &t[i]
		if e.share > 0 {
			e.At = time.Duration(e.share * float64(window)).Round(time.Millisecond)
		}
		switch {
		case i > 0 && e.At < t[i-1].At:
			return e.Errorf("the event at %s follows one at %s; list events in the order of their times",
				e.At, t[i-1].At)
		case e.At >= window:
			return e.Errorf("the event at %s is past the end, as duration is %s; move it earlier or raise duration",
				e.At, window)
		case load.Rounds > 0:
			return e.Errorf("load.rounds may end the trial before any event; remove one of the two")
		case e.check == nil:
			continue
		}
		if err := e.check(load); err != nil {
			return e.Errorf("%w", err)
		}
	}
	return nil
}

// checkNames checks the names that e uses and gives against those given so far.
func (e Event) checkNames(names []string) error {
	for _, s := range e.steps {
		known := slices.Contains(names, string(s.who)) || s.who == all && s.verb.all != nil
		if !known && s.who.id() == membership.Nobody {
			advice := hint.Advice(string(s.who), append(names, "a server id"))
			return e.Errorf("no earlier event names a server %q with as; %s", s.who, advice)
		}
		if s.who.byRole() && s.verb.notServing {
			return e.Errorf("cannot %s a server that is serving as %s; "+
				"write a server id, or a name that an earlier event gave with as", s.verb.name, s.who)
		}
	}
	if slices.Contains(names, string(e.as)) || e.as == all {
		return e.Errorf("the name %q is taken; choose another", e.as)
	}
	return nil
}

func readEvent(n *syntax.Node) (Event, error) {
	e := Event{At: -1, source: n}
	if n.Kind != syntax.Mapping {
		return e, n.Errorf("an event looks like %s", example)
	}
	var value *syntax.Node
	modifiers := map[string]*syntax.Node{}
	for _, child := range n.Children {
		child.Key = strings.ToLower(child.Key)
		_, isAction := definitions[Action(child.Key)]
		switch {
		case isAction && value != nil:
			return e, child.Errorf("an event does one thing, and this has %s and %s; "+
				"write two events with the same time", value.Key, child.Key)
		case isAction:
			value = child
		case modifierAdvice(child.Key) != "":
			modifiers[child.Key] = child
		default:
			if err := e.readCommonKey(child); err != nil {
				return e, err
			}
		}
	}
	if e.At < 0 || value == nil {
		return e, n.Errorf("an event needs a time and an action, as in %s", example)
	}
	return e, e.readAction(value, modifiers)
}

func (e *Event) readCommonKey(n *syntax.Node) error {
	switch {
	case n.Key == "at" && strings.HasSuffix(n.Text, "%"):
		e.At = 0
		return syntax.Read(n, &e.share, syntax.Share)
	case n.Key == "at":
		return syntax.Read(n, &e.At, syntax.Duration(0))
	case n.Key == "as":
		return syntax.Read(n, &e.as, parseName)
	}
	return n.Errorf("unknown key %q in an event; %s", n.Key, hint.Advice(n.Key, keys()))
}

func (e *Event) readAction(value *syntax.Node, modifiers map[string]*syntax.Node) error {
	e.Action = Action(value.Key)
	d := definitions[e.Action]
	for _, key := range slices.Sorted(maps.Keys(modifiers)) {
		if d.modifiers[key] == "" {
			return e.Errorf("%s", modifierAdvice(key))
		}
	}
	if err := d.read(e, value, modifiers); err != nil {
		return err
	}
	if e.as != "" && !e.HitsServers() {
		return e.Errorf("as names servers, and this event has none")
	}
	return nil
}

// modifierAdvice says what a modifier is for. It is empty for any other key.
func modifierAdvice(key string) string {
	for _, d := range definitions {
		if advice := d.modifiers[key]; advice != "" {
			return advice
		}
	}
	return ""
}

// keys returns every key that an event may have.
func keys() []string {
	var keys []string
	for action, d := range definitions {
		keys = append(keys, string(action))
		keys = slices.AppendSeq(keys, maps.Keys(d.modifiers))
	}
	slices.Sort(keys)
	return append([]string{"at", "as"}, slices.Compact(keys)...)
}

// readModifiers reads those that are given, and returns them as the end of an event's description.
func readModifiers(modifiers map[string]*syntax.Node, readers syntax.Readers) (given string, _ error) {
	for _, key := range slices.Sorted(maps.Keys(modifiers)) {
		if err := readers[key](modifiers[key]); err != nil {
			return "", err
		}
		given += fmt.Sprintf(", %s %s", key, modifiers[key].Text)
	}
	return given, nil
}

// readServers adds a step for one server, or for each of a list. An entry may be a number of followers.
func (e *Event) readServers(n *syntax.Node, v *verb) error {
	entries := n.Entries()
	if len(entries) == 0 {
		return n.Errorf("%s needs a value", n.Key)
	}
	var written []string
	for _, entry := range entries {
		who, times := follower, 1
		if match := severalFollowers.FindStringSubmatch(strings.ToLower(entry.Text)); match != nil {
			times, _ = strconv.Atoi(match[1]) // The pattern has two digits at most.
		} else if err := syntax.Read(entry, &who, parseWho); err != nil {
			return err
		}
		e.steps = append(e.steps, slices.Repeat([]step{{who, v}}, times)...)
		written = append(written, entry.Text)
	}
	e.Object += strings.Join(written, ", ")
	return nil
}

func parseName(text string) (Who, string, error) {
	if !nameForm.MatchString(text) || utf8.RuneCountInString(text) > nameRunesMax {
		return "", "", fmt.Errorf("%q is no name for a server; "+
			"write a letter, then up to %d letters, digits, spaces, - or _", text, nameRunesMax-1)
	}
	name := strings.ToLower(text)
	return Who(name), name, nil
}

func parseWho(text string) (Who, string, error) {
	id, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return parseName(text)
	}
	spelling := strconv.FormatUint(id, 10)
	return Who(spelling), spelling, nil
}
