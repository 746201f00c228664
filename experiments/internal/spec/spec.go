// Package spec reads experiment files. It resolves defaults, overrides and vary
// into variants, and refuses each mistake with its place and the likely fix.
package spec

import (
	_ "embed"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
)

//go:embed defaults.yaml
var defaults string

// Experiment is a file with everything resolved.
type Experiment struct {
	Name, Description string
	Seed              uint64
	Repeats           int
	Variants          []*Variant

	settings []setting
	axes     []axis
	// overridden has the values that flags gave.
	overridden []*node
}

// Override is a value from the command line, which beats the file's.
type Override struct {
	// Flag is what the user typed, for messages.
	Flag       string
	Key, Value string
}

// Parse reads the text of an experiment file.
func Parse(file, text string, overrides []Override) (*Experiment, error) {
	e := &Experiment{}
	name := strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
	base := fmt.Sprintf("name: %s\nseed: %d\n%s", quote(name), rand.Uint32(), defaults)
	if err := e.read(base, func(int) string { return file }); err != nil {
		return nil, err
	}
	if err := e.read(text, func(line int) string { return fmt.Sprintf("%s:%d", file, line) }); err != nil {
		return nil, err
	}
	for _, o := range overrides {
		if err := e.override(o); err != nil {
			return nil, err
		}
	}
	if err := checkAxes(e.axes); err != nil {
		return nil, err
	}
	return e, e.expand()
}

func (e *Experiment) read(text string, place func(line int) string) error {
	root, err := parseYAML(text, place)
	if err != nil {
		return err
	}
	if root.kind != mapping {
		return root.errorf("an experiment is a list of KEY: VALUE lines; 'zklab show demo' prints one to start from")
	}
	var plain []*node
	for _, n := range root.children {
		if !strings.EqualFold(n.key, "vary") {
			plain = append(plain, n)
			continue
		}
		if n.kind != mapping && n.kind != empty {
			return n.errorf("vary takes keys with lists, as in vary: {servers: [3, 5]}")
		}
		for _, child := range n.children {
			a, err := readAxis(child)
			if err != nil {
				return err
			}
			e.axes = append(e.axes, a)
		}
	}
	settings, err := readSettings(plain)
	for _, s := range settings {
		e.set(s)
	}
	return err
}

func (e *Experiment) set(s setting) {
	if i := indexOf(e.settings, s.name); i >= 0 {
		e.settings[i] = s
	} else {
		e.settings = append(e.settings, s)
	}
}

// override picks named cases, or gives a key one value or a list to vary over.
func (e *Experiment) override(o Override) (err error) {
	n := &node{place: o.Flag, kind: scalar, text: strings.TrimSpace(o.Value)}
	if strings.IndexAny(n.text, "[{") == 0 {
		if n, err = parseYAML(n.text, func(int) string { return o.Flag }); err != nil {
			return err
		}
	}
	n.key = strings.TrimPrefix(strings.TrimSpace(o.Key), "vary.")
	for i, a := range e.axes {
		if a.source.kind == mapping && strings.EqualFold(a.label, n.key) {
			return e.axes[i].keep(n)
		}
	}
	flat, err := flatten([]*node{n})
	for _, n := range flat {
		if err := e.overrideKey(n); err != nil {
			return err
		}
	}
	return err
}

func (e *Experiment) overrideKey(n *node) error {
	k, err := findKey(n)
	if err != nil {
		return err
	}
	e.overridden = append(e.overridden, n)
	varied := -1
	for i, a := range e.axes {
		if a.source.kind == mapping {
			e.axes[i].forget(k.name)
		} else if a.source.key == k.name {
			varied = i
		}
	}
	if varied < 0 && (n.kind != list || k.name == "timeline") {
		s, err := newSetting(n)
		e.set(s)
		return err
	}
	// A key that varied stays in the variants' names, even with one value.
	a, err := readAxis(n)
	if varied < 0 {
		e.axes = append(e.axes, a)
	} else {
		e.axes[varied] = a
	}
	return err
}

func (e *Experiment) expand() error {
	for _, s := range e.settings {
		if s.once != nil {
			if err := s.once(e, s.value); err != nil {
				return err
			}
		}
	}
	for _, c := range cross(e.axes) {
		v := &Variant{Labels: c.labels, Cluster: map[string]string{}, given: map[string]*node{}}
		for _, s := range slices.Concat(e.settings, c.settings) {
			if v.given[s.name] = s.value; s.each != nil {
				if err := s.each(v, s.value); err != nil {
					return err
				}
			}
		}
		if err := v.finish(); err != nil {
			return e.Blame(v, err)
		}
		if slices.ContainsFunc(e.Variants, func(other *Variant) bool { return other.Name() == v.Name() }) {
			return e.axes[0].source.errorf("two variants are named %s; rename a case", v.Name())
		}
		e.Variants = append(e.Variants, v)
	}
	return nil
}

// Blame adds to an error the variant that has it, if there are several.
func (e *Experiment) Blame(v *Variant, err error) error {
	if len(e.axes) == 0 {
		return err
	}
	return fmt.Errorf("%w (in variant %s)", err, v.Name())
}

// CheckConnected refuses flags and axes that set up servers, which a running
// ensemble would silently ignore.
func (e *Experiment) CheckConnected() error {
	chosen := slices.Clone(e.overridden)
	for _, a := range e.axes {
		for _, o := range a.cases {
			for _, s := range o.settings {
				chosen = append(chosen, s.value)
			}
		}
	}
	for _, n := range chosen {
		if section, _, _ := strings.Cut(n.key, "."); slices.Contains([]string{"target", "servers", "cluster", "apache"}, section) {
			return n.errorf("%s sets up the servers that zklab starts, and with --connect it starts none; remove one of the two", n.key)
		}
	}
	return nil
}

// String returns a file that runs the same experiment, whatever the defaults are by then.
func (e *Experiment) String() string {
	order := func(s setting) int {
		if strings.HasPrefix(s.name, "cluster.") {
			s.name = "servers"
		}
		return slices.IndexFunc(keys, func(k key) bool { return k.name == s.name })
	}
	var text strings.Builder
	for _, s := range slices.SortedStableFunc(slices.Values(e.settings), func(a, b setting) int { return order(a) - order(b) }) {
		if slices.ContainsFunc(e.axes, func(a axis) bool { return a.source.kind == list && a.source.key == s.name }) {
			continue
		}
		if len(s.value.children) == 0 {
			fmt.Fprintf(&text, "%s: %s\n", s.name, s.value)
			continue
		}
		fmt.Fprintf(&text, "%s:\n", s.name)
		for _, event := range s.value.children {
			fmt.Fprintf(&text, "  - %s\n", event)
		}
	}
	if len(e.axes) > 0 {
		text.WriteString("vary:\n")
	}
	for _, a := range e.axes {
		if a.source.kind == list {
			fmt.Fprintf(&text, "  %s: %s\n", quote(a.source.key), a.source)
			continue
		}
		fmt.Fprintf(&text, "  %s:\n", quote(a.source.key))
		for _, c := range a.source.children {
			fmt.Fprintf(&text, "    %s: %s\n", quote(c.key), c)
		}
	}
	return text.String()
}
