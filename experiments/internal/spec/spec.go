// Package spec reads experiment files. It resolves defaults, overrides and vary
// into variants, and refuses each mistake with its place and the likely fix.
package spec

import (
	"cmp"
	_ "embed"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"zklab/experiments/internal/syntax"
	"zklab/results"
)

//go:embed defaults.yaml
var defaults string

// Experiment is a file with everything resolved.
type Experiment struct {
	Name, Description string
	Seed              uint64
	Repeats           int
	// Scale is empty if the file has only one.
	Scale    Scale
	Variants []*Variant
	Analysis results.Analysis
	// Narrowed says that a flag has changed what varies.
	Narrowed bool
	// PrefersHardware says that the file has keys under emulated, and HardwareDropped that its key hardware was left out.
	PrefersHardware, HardwareDropped bool
	// Suite has the parts of a suite, which has no variants of its own, and PartOverrides what each of them takes.
	Suite         []Part
	PartOverrides []Override

	emulation Emulation
	settings  []setting
	axes      []axis
	// overridden has the values that flags gave.
	overridden []*syntax.Node
}

// Override is a value from the command line, which beats the file's.
type Override struct {
	// Flag is what the user typed, for messages.
	Flag       string
	Key, Value string
	// Default has the value give way to the file's.
	Default bool
}

// Scale picks the part of a file that suits the machines at hand.
type Scale string

// The scales.
const (
	Laptop Scale = "laptop"
	Paper  Scale = "paper"
)

// ParseScale reads the name of a scale.
func ParseScale(text string) (Scale, error) {
	scale, _, err := syntax.OneOf(Laptop, Paper)(text)
	return scale, err
}

// Parse reads the text of an experiment file, or of a suite.
func Parse(file, text string, scale Scale, emulation Emulation, overrides []Override) (*Experiment, error) {
	e := &Experiment{emulation: emulation}
	name := strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
	base := fmt.Sprintf("name: %s\nseed: %d\n%s%s", syntax.Quote(name), rand.Uint32(), defaults, targetDefaults())
	if err := e.read(base, scale, func(int) string { return file }); err != nil {
		return nil, err
	}
	for _, s := range e.settings {
		s.value.Preset = true
	}
	if err := e.read(text, scale, func(line int) string { return fmt.Sprintf("%s:%d", file, line) }); err != nil {
		return nil, err
	}
	if e.value("suite") != nil {
		return e, e.finishSuite(overrides)
	}
	for _, o := range overrides {
		if err := e.override(o); err != nil {
			return nil, err
		}
	}
	if emulation == Forbidden {
		if err := e.dropHardware(); err != nil {
			return nil, err
		}
	}
	if err := checkAxes(e.axes); err != nil {
		return nil, err
	}
	if err := e.expand(); err != nil {
		return nil, err
	}
	return e, e.CheckAnalysis(e.Labelled(), e.Narrowed)
}

func (e *Experiment) read(text string, scale Scale, place func(line int) string) error {
	root, err := syntax.Parse(text, place)
	if err != nil {
		return err
	}
	if root.Kind != syntax.Mapping {
		return root.Errorf("an experiment is a list of KEY: VALUE lines; 'zklab show demo' prints one to start from")
	}
	i := slices.IndexFunc(root.Children, func(n *syntax.Node) bool { return strings.EqualFold(n.Key, "scale") })
	if i < 0 {
		return e.readKeys(root.Children)
	}
	scales := root.Children[i]
	if err := e.readKeys(slices.Delete(root.Children, i, i+1)); err != nil {
		return err
	}
	// The other scale is read too, so that its mistakes show before the day that it is needed.
	e.Scale = scale
	readers := syntax.Readers{}
	for _, name := range []Scale{Laptop, Paper} {
		readers[string(name)] = func(n *syntax.Node) error {
			if n.Kind != syntax.Mapping {
				return n.Errorf("the scale %s takes keys with values, as in %[1]s: {duration: 3m}", n.Key)
			} else if name != scale {
				return new(Experiment).readKeys(n.Children)
			}
			return e.readKeys(n.Children)
		}
	}
	return scales.Fields("scale", "scale: {paper: {duration: 3m}}", readers)
}

// readKeys takes in keys and axes, over those of the same name so far.
func (e *Experiment) readKeys(nodes []*syntax.Node) error {
	var plain []*syntax.Node
	var emulated *syntax.Node
	earlier := len(e.axes)
	for _, n := range nodes {
		if strings.EqualFold(n.Key, emulatedKey) {
			emulated = n
			continue
		}
		if !strings.EqualFold(n.Key, "vary") {
			plain = append(plain, n)
			continue
		}
		if n.Kind != syntax.Mapping && n.Kind != syntax.Empty {
			return n.Errorf("vary takes keys with lists, as in vary: {servers: [3, 5]}")
		}
		for _, child := range n.Children {
			a, err := readAxis(child)
			if err != nil {
				return err
			}
			if i := slices.IndexFunc(e.axes[:earlier], func(other axis) bool { return other.label == a.label }); i >= 0 {
				e.axes[i] = a
			} else {
				e.axes = append(e.axes, a)
			}
		}
	}
	settings, err := readSettings(plain)
	for _, s := range settings {
		e.set(s)
	}
	if err != nil || emulated == nil {
		return err
	}
	e.PrefersHardware = true
	return e.readEmulated(emulated)
}

// value returns nil for a key that is not set.
func (e *Experiment) value(key string) *syntax.Node {
	if i := indexOf(e.settings, key); i >= 0 {
		return e.settings[i].value
	}
	return nil
}

// Labelled returns the variants as the results will name them.
func (e *Experiment) Labelled() []results.Variant {
	variants := make([]results.Variant, len(e.Variants))
	for i, v := range e.Variants {
		variants[i] = results.Variant{Name: v.Name(), Labels: v.Labels}
	}
	return variants
}

func (e *Experiment) set(s setting) {
	if i := indexOf(e.settings, s.slot()); i >= 0 {
		e.settings[i] = s
	} else {
		e.settings = append(e.settings, s)
	}
}

// override picks named cases, or gives a key one value or a list to vary over.
func (e *Experiment) override(o Override) (err error) {
	n := &syntax.Node{Place: o.Flag, Kind: syntax.Scalar, Text: strings.TrimSpace(o.Value)}
	if strings.IndexAny(n.Text, "[{") == 0 {
		if n, err = syntax.Parse(n.Text, func(int) string { return o.Flag }); err != nil {
			return err
		}
	}
	n.Key = strings.TrimPrefix(strings.TrimSpace(o.Key), "vary.")
	if o.Default {
		s, err := newSetting(n)
		if e.value(s.slot()) == nil {
			e.set(s)
		}
		return err
	}
	for i, a := range e.axes {
		if a.source.Kind == syntax.Mapping && strings.EqualFold(a.label, n.Key) {
			e.Narrowed = true
			return e.axes[i].keep(n)
		}
	}
	flat, err := flatten([]*syntax.Node{n})
	for _, n := range flat {
		if err := e.overrideKey(n); err != nil {
			return err
		}
	}
	return err
}

func (e *Experiment) overrideKey(n *syntax.Node) error {
	k, err := findKey(n)
	if err != nil {
		return err
	}
	e.overridden = append(e.overridden, n)
	varied := -1
	for i, a := range e.axes {
		named, isNamed := a.namesake()
		switch {
		case isNamed && named.name != k.name && named.slot() == k.slot():
			return n.Errorf("this experiment varies %s; set that in place of %s", named.name, k.name)
		case isNamed && named.name == k.name:
			e.Narrowed = true
			err := e.axes[i].keep(n)
			if err == nil {
				return nil
			}
			// A value that has no case is still a value of the key.
			varied = i
		case a.source.Kind == syntax.Mapping:
			e.axes[i].forget(k.slot())
		case a.source.Key == k.name:
			varied, e.Narrowed = i, true
		case a.slot() == k.slot():
			return n.Errorf("this experiment varies %s; set that in place of %s", a.source.Key, k.name)
		}
	}
	if varied < 0 && (n.Kind != syntax.List || k.takesList) {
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

func (e *Experiment) setOnce() error {
	for _, s := range e.settings {
		if s.once != nil {
			if err := s.once(e, s.value); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *Experiment) expand() error {
	if err := e.setOnce(); err != nil {
		return err
	}
	for _, c := range cross(e.axes) {
		v := &Variant{Labels: c.labels, Cluster: map[string]string{}, given: map[string]*syntax.Node{}}
		for _, s := range slices.Concat(e.settings, c.settings) {
			if v.given[s.slot()] = s.value; s.each != nil {
				if err := s.each(v, s.value); err != nil {
					return err
				}
			}
		}
		if err := v.finish(); err != nil {
			return e.Blame(v, err)
		}
		if slices.ContainsFunc(e.Variants, func(other *Variant) bool { return other.Name() == v.Name() }) {
			return e.axes[0].source.Errorf("two variants are named %s; rename a case", v.Name())
		}
		e.Variants = append(e.Variants, v)
	}
	return nil
}

// AdoptSeed sets the seed, and reports so, unless a file or a flag has given one.
func (e *Experiment) AdoptSeed(seed uint64) bool {
	if e.value("seed").Preset {
		e.SetSeed(seed)
	}
	return e.value("seed").Preset
}

// SetSeed replaces the seed.
func (e *Experiment) SetSeed(seed uint64) { e.Seed, e.value("seed").Text = seed, fmt.Sprint(seed) }

// Blame adds to an error the variant that has it, if there are several.
func (e *Experiment) Blame(v *Variant, err error) error {
	if len(e.axes) == 0 {
		return err
	}
	return fmt.Errorf("%w (in variant %s)", err, v.Name())
}

// Connect suits the variants to a running ensemble. It refuses flags and axes
// that set up servers, which that would silently ignore.
func (e *Experiment) Connect() error {
	for _, v := range e.Variants {
		if err := v.connect(); err != nil {
			return e.Blame(v, err)
		}
		if n := cmp.Or(v.given["churn"], v.given["chaos"]); n != nil {
			return n.Errorf("%s needs servers that zklab starts, and with --connect it starts none; remove one of the two", n.Key)
		}
	}
	ofServers := append([]string{"target", "servers", "observers", "down", "leader", "cluster"}, targetSections()...)
	for _, n := range e.chosen() {
		section, _, _ := strings.Cut(n.Key, ".")
		if slices.Contains(ofServers, section) {
			return n.Errorf("%s sets up the servers that zklab starts, and with --connect it starts none; remove one of the two", n.Key)
		}
	}
	return nil
}

// chosen returns the values that a flag gave, or that differ between variants.
func (e *Experiment) chosen() []*syntax.Node {
	chosen := slices.Clone(e.overridden)
	for _, a := range e.axes {
		for _, o := range a.cases {
			for _, s := range o.settings {
				chosen = append(chosen, s.value)
			}
		}
	}
	return chosen
}
