package spec

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/syntax"
)

const (
	hardwareKey = "hardware"
	// emulatedKey has keys that apply only where the run can emulate hardware, and is free to.
	emulatedKey = "emulated"
	noHardware  = "none"
)

// Emulation says what becomes of a file's keys hardware and emulated.
type Emulation int

// The choices.
const (
	// AsWritten takes hardware, and leaves out the keys under emulated.
	AsWritten Emulation = iota
	// Preferred takes both.
	Preferred
	// Forbidden leaves out both.
	Forbidden
)

// hardwareKeys returns the key for the whole hardware, and one for each of its
// parts, which beats that. A variant reads them from its given values as it is finished.
func hardwareKeys() []key {
	keys := []key{{name: hardwareKey, each: func(_ *Variant, n *syntax.Node) error {
		_, err := readHardware(n)
		return err
	}}}
	for _, part := range hardware.Keys() {
		keys = append(keys, key{
			name: hardwareKey + "." + part.Name, takesList: part.TakesList,
			each: func(_ *Variant, n *syntax.Node) error { return part.Read(new(hardware.Hardware), n) },
		})
	}
	return keys
}

func isHardware(key string) bool {
	section, _, _ := strings.Cut(key, ".")
	return section == hardwareKey
}

// readHardware returns nil for none.
func readHardware(n *syntax.Node) (*hardware.Hardware, error) {
	if n.Kind == syntax.Scalar && strings.EqualFold(n.Text, noHardware) {
		n.Text = noHardware
		return nil, nil
	}
	h, err := hardware.Read(n)
	return &h, err
}

// finishHardware puts together the variant's hardware, if it has any.
func (v *Variant) finishHardware() (err error) {
	source := v.given[hardwareKey]
	if source != nil {
		v.Hardware, err = readHardware(source)
		if err != nil || v.Hardware == nil {
			return err
		}
	}
	for _, part := range hardware.Keys() {
		n := v.given[hardwareKey+"."+part.Name]
		if n == nil {
			continue
		}
		if v.Hardware == nil {
			v.Hardware = &hardware.Hardware{}
		}
		if err := part.Read(v.Hardware, n); err != nil {
			return err
		}
		source = n
	}
	if v.Hardware == nil {
		return nil
	}
	if v.given["link"] != nil {
		v.Hardware.LinkMbit = v.LinkMbit
	}
	if err := v.Hardware.Check(); err != nil {
		return source.Errorf("hardware: %w", err)
	}
	v.LinkMbit = v.Hardware.Stretched().LinkMbit
	return v.stretchTimeouts(source)
}

// timeouts are the keys of zoo.cfg that hold a time in milliseconds. The others count in ticks.
var timeouts = []string{"tickTime", "minSessionTimeout", "maxSessionTimeout", "cnxTimeout"}

// stretchTimeouts gives slowed servers as much more time as their hardware takes.
func (v *Variant) stretchTimeouts(source *syntax.Node) error {
	// A session may last 20 ticks, and Apache counts that in an int of milliseconds.
	const timeoutMax = math.MaxInt32 / 20
	for _, name := range timeouts {
		ms, err := strconv.Atoi(v.Cluster[name])
		if err != nil || ms <= 0 {
			continue
		}
		stretched := math.Round(float64(ms) * v.Hardware.Factor())
		if stretched > timeoutMax {
			return source.Errorf("hardware: slowed down, %s would be over %d ms; lower it, or slowdown", name,
				timeoutMax)
		}
		v.Cluster[name] = fmt.Sprint(int(stretched))
	}
	return nil
}

// dropHardware takes the hardware out of an experiment that is to run on real
// hosts. It refuses one whose flags or variants are about hardware, which that would make a lie of.
func (e *Experiment) dropHardware() error {
	for _, n := range e.chosen() {
		if isHardware(n.Key) && n.Text != noHardware {
			return n.Errorf("%s is emulated, and with --testbed local, --inventory or --connect nothing is; "+
				"remove one of the two", n.Key)
		}
	}
	e.settings = slices.DeleteFunc(e.settings, func(s setting) bool {
		e.HardwareDropped = e.HardwareDropped || isHardware(s.name) && s.value.Text != noHardware
		return isHardware(s.name)
	})
	return nil
}

// readEmulated takes in the keys under emulated. Where they do not apply it still looks for mistakes in them.
func (e *Experiment) readEmulated(n *syntax.Node) error {
	if n.Kind != syntax.Mapping {
		return n.Errorf("%s takes keys with values, as in %[1]s: {hardware: lan}", emulatedKey)
	}
	if e.emulation != Preferred {
		return new(Experiment).readKeys(n.Children)
	}
	return e.readKeys(n.Children)
}

// SetsHardware reports whether an override is for the key hardware, or a part of it.
func SetsHardware(o Override) bool {
	return isHardware(strings.ToLower(strings.TrimPrefix(strings.TrimSpace(o.Key), "vary.")))
}
