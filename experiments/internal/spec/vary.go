package spec

import (
	"slices"
	"strings"

	"zklab/results"
)

const variantsMax = 256

// axis is an entry of vary: a key with a list of values, or a name with named cases.
type axis struct {
	source *node
	// label is the axis's name in the names of variants.
	label string
	cases []option
}

type option struct {
	name     string
	settings []setting
}

func readAxis(n *node) (axis, error) {
	switch {
	case n.kind == scalar:
		n.kind, n.children = list, []*node{{place: n.place, kind: scalar, text: n.text}}
	case len(n.children) == 0:
		return axis{}, n.errorf("vary: %s has nothing to try; write a list such as [3, 5], or named cases", n.key)
	}
	a := axis{source: n}
	read := a.readValue
	if n.kind == mapping {
		read = a.readCase
	}
	for _, child := range n.children {
		o, err := read(child)
		if err != nil {
			return a, err
		}
		if slices.ContainsFunc(a.cases, func(other option) bool { return other.name == o.name }) {
			return a, child.errorf("vary: %s has %s twice; remove one, and use repeats to run it again", n.key, o.name)
		}
		if i := slices.IndexFunc(o.settings, func(s setting) bool { return s.once != nil }); i >= 0 {
			return a, child.errorf("%s holds for the whole experiment, and cannot vary; move it to the top", o.settings[i].name)
		}
		a.cases = append(a.cases, o)
	}
	return a, nil
}

func (a *axis) readValue(n *node) (option, error) {
	if n.kind == list || n.kind == mapping {
		return option{}, n.errorf("vary: these values of %s need names; write NAME: {CASE: {KEY: VALUE, ...}, ...}", a.source.key)
	}
	n.key = a.source.key
	s, err := newSetting(n)
	a.source.key, a.label = n.key, shortName(n.key)
	// These would pass for the keys of the same name at the top.
	if n.key == "load.servers" || n.key == "apache.warmup" || n.key == "apache.duration" {
		a.label = n.key
	}
	return option{n.text, []setting{s}}, err
}

func (a *axis) readCase(n *node) (o option, err error) {
	if n.kind != mapping && n.kind != empty {
		return o, n.errorf("vary: the case %s takes keys with values; to vary one key, write its full name and a list, as in load.writes: [0%%, 30%%]", n.key)
	}
	if a.label, _, err = parseLine(a.source.key); err == nil {
		o.name, _, err = parseLine(n.key)
	}
	if err != nil {
		return o, n.errorf("vary: %w", err)
	}
	o.settings, err = readSettings(n.children)
	n.children = nil
	for _, s := range o.settings {
		n.children = append(n.children, s.value)
	}
	n.kind = mapping
	return o, err
}

// checkAxes refuses two axes that set one key, as the name of a variant would then tell a lie.
func checkAxes(axes []axis) error {
	variants := 1
	owners := map[string]*node{}
	for i, a := range axes {
		if variants *= len(a.cases); variants > variantsMax {
			return a.source.errorf("vary makes more than the limit of %d variants; split the experiment", variantsMax)
		}
		if slices.ContainsFunc(axes[:i], func(other axis) bool { return other.label == a.label }) {
			return a.source.errorf("vary has %s twice; remove or rename one", a.label)
		}
		for _, o := range a.cases {
			for _, s := range o.settings {
				if owner := owners[s.slot()]; owner != nil && owner != a.source {
					return s.value.errorf("%s also varies at %s; let one entry of vary set it", s.name, owner.place)
				}
				owners[s.slot()] = a.source
			}
		}
	}
	return nil
}

// choice is one case of each axis.
type choice struct {
	labels   []results.Label
	settings []setting
}

// cross returns every choice, with the last axis changing fastest.
func cross(axes []axis) []choice {
	choices := []choice{{}}
	for _, a := range axes {
		var longer []choice
		for _, c := range choices {
			for _, o := range a.cases {
				label := []results.Label{{Key: a.label, Value: o.name}}
				longer = append(longer, choice{slices.Concat(c.labels, label), slices.Concat(c.settings, o.settings)})
			}
		}
		choices = longer
	}
	return choices
}

// keep narrows an axis of named cases to those that n names.
func (a *axis) keep(n *node) error {
	wanted := n.children
	if n.kind != list {
		wanted = []*node{n}
	}
	var names []string
	for _, o := range a.cases {
		names = append(names, o.name)
	}
	var cases []option
	var children []*node
	for _, w := range wanted {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, w.text) })
		if i < 0 {
			return n.errorf("%s has no case %q; %s", a.label, w.text, Suggest(w.text, names))
		}
		if !slices.Contains(children, a.source.children[i]) {
			cases, children = append(cases, a.cases[i]), append(children, a.source.children[i])
		}
	}
	if len(cases) == 0 {
		return n.errorf("name a case: %s", strings.Join(names, ", "))
	}
	a.cases, a.source.children = cases, children
	return nil
}

// slot is what an axis of values sets. It is empty for named cases.
func (a axis) slot() string {
	if a.source.kind != list {
		return ""
	}
	return a.cases[0].settings[0].slot()
}

// forget takes a slot out of every named case.
func (a *axis) forget(slot string) {
	for i := range a.cases {
		if j := indexOf(a.cases[i].settings, slot); j >= 0 {
			a.cases[i].settings = slices.Delete(a.cases[i].settings, j, j+1)
			a.source.children[i].children = slices.Delete(a.source.children[i].children, j, j+1)
		}
	}
}
