package spec

import (
	"slices"
	"strings"

	"zklab/experiments/internal/syntax"
	"zklab/internal/hint"
	"zklab/results"
)

const variantsMax = 256

// axis is an entry of vary: a key with a list of values, or a name with named cases.
type axis struct {
	source *syntax.Node
	// label is the axis's name in the names of variants.
	label string
	cases []option
}

type option struct {
	name     string
	settings []setting
}

func readAxis(n *syntax.Node) (axis, error) {
	switch {
	case n.Kind == syntax.Scalar:
		n.Kind, n.Children = syntax.List, []*syntax.Node{{Place: n.Place, Kind: syntax.Scalar, Text: n.Text}}
	case len(n.Children) == 0:
		return axis{}, n.Errorf("vary: %s has nothing to try; write a list such as [3, 5], or named cases", n.Key)
	}
	a := axis{source: n}
	read := a.readValue
	if n.Kind == syntax.Mapping {
		read = a.readCase
	}
	for _, child := range n.Children {
		o, err := read(child)
		if err != nil {
			return a, err
		}
		if slices.ContainsFunc(a.cases, func(other option) bool { return other.name == o.name }) {
			return a, child.Errorf("vary: %s has %s twice; remove one, and use repeats to run it again", n.Key, o.name)
		}
		if i := slices.IndexFunc(o.settings, func(s setting) bool { return s.once != nil }); i >= 0 {
			return a, child.Errorf("%s holds for the whole experiment, and cannot vary; move it to the top", o.settings[i].name)
		}
		a.cases = append(a.cases, o)
	}
	return a, nil
}

func (a *axis) readValue(n *syntax.Node) (option, error) {
	// Hardware is written out in a resolved file, and has its name inside.
	isNamed := strings.EqualFold(a.source.Key, hardwareKey) && slices.ContainsFunc(n.Children, func(key *syntax.Node) bool {
		return strings.EqualFold(key.Key, "name")
	})
	if n.Kind == syntax.List || n.Kind == syntax.Mapping && !isNamed {
		return option{}, n.Errorf("vary: these values of %s need names; write NAME: {CASE: {KEY: VALUE, ...}, ...}", a.source.Key)
	}
	n.Key = a.source.Key
	s, err := newSetting(n)
	a.source.Key, a.label = n.Key, shortName(n.Key)
	// Shortened, load.servers would pass for the key servers at the top.
	if slices.Contains(ownKeyNames(), a.label) {
		a.label = n.Key
	}
	return option{n.Text, []setting{s}}, err
}

func (a *axis) readCase(n *syntax.Node) (o option, err error) {
	if n.Kind != syntax.Mapping && n.Kind != syntax.Empty {
		return o, n.Errorf("vary: the case %s takes keys with values; to vary one key, write its full name and a list, as in load.writes: [0%%, 30%%]", n.Key)
	}
	if a.label, _, err = syntax.Line(a.source.Key); err == nil {
		o.name, _, err = syntax.Line(n.Key)
	}
	if err != nil {
		return o, n.Errorf("vary: %w", err)
	}
	o.settings, err = readSettings(n.Children)
	n.Children = nil
	for _, s := range o.settings {
		n.Children = append(n.Children, s.value)
	}
	n.Kind = syntax.Mapping
	return o, err
}

// checkAxes refuses two axes that set one key, as the name of a variant would then tell a lie.
func checkAxes(axes []axis) error {
	variants := 1
	owners := map[string]*syntax.Node{}
	for i, a := range axes {
		if variants *= len(a.cases); variants > variantsMax {
			return a.source.Errorf("vary makes more than the limit of %d variants; split the experiment", variantsMax)
		}
		if slices.ContainsFunc(axes[:i], func(other axis) bool { return other.label == a.label }) {
			return a.source.Errorf("vary has %s twice; remove or rename one", a.label)
		}
		for _, o := range a.cases {
			for _, s := range o.settings {
				if owner := owners[s.slot()]; owner != nil && owner != a.source {
					return s.value.Errorf("%s also varies at %s; let one entry of vary set it", s.name, owner.Place)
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
func (a *axis) keep(n *syntax.Node) error {
	wanted := n.Children
	if n.Kind != syntax.List {
		wanted = []*syntax.Node{n}
	}
	var names []string
	for _, o := range a.cases {
		names = append(names, o.name)
	}
	var cases []option
	var children []*syntax.Node
	for _, w := range wanted {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, w.Text) })
		if i < 0 {
			return n.Errorf("%s has no case %q; %s", a.label, w.Text, hint.Advice(w.Text, names))
		}
		if !slices.Contains(children, a.source.Children[i]) {
			cases, children = append(cases, a.cases[i]), append(children, a.source.Children[i])
		}
	}
	if len(cases) == 0 {
		return n.Errorf("name a case: %s", strings.Join(names, ", "))
	}
	a.cases, a.source.Children = cases, children
	return nil
}

// slot is what an axis of values sets. It is empty for named cases.
func (a axis) slot() string {
	if a.source.Kind != syntax.List {
		return ""
	}
	return a.cases[0].settings[0].slot()
}

// namesake returns the key after which an axis of named cases is called, if there is one.
// That is load.reads in reads: {0%: {load.reads: 0%, load.outstanding: 1}, ...}.
func (a axis) namesake() (setting, bool) {
	for _, s := range a.cases[0].settings {
		if a.source.Kind == syntax.Mapping && shortName(s.name) == a.label {
			return s, true
		}
	}
	return setting{}, false
}

// forget takes a slot out of every named case.
func (a *axis) forget(slot string) {
	for i := range a.cases {
		if j := indexOf(a.cases[i].settings, slot); j >= 0 {
			a.cases[i].settings = slices.Delete(a.cases[i].settings, j, j+1)
			a.source.Children[i].Children = slices.Delete(a.source.Children[i].Children, j, j+1)
		}
	}
}
