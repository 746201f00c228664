package spec

import (
	"fmt"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/experiments/internal/target"
	"zklab/internal/toggle"
	"zklab/loadgen"
)

func parseTarget(text string) (target.Target, string, error) {
	name, spelling, err := syntax.OneOf(target.Names()...)(text)
	if err != nil {
		return nil, "", err
	}
	t, err := target.Find(name)
	return t, spelling, err
}

func optionKey(t target.Target, option string) string { return fmt.Sprintf("%s.%s", t.Name(), option) }

// targetKeys returns the keys of the targets' own options. Their values are read from Variant.given.
func targetKeys() (keys []key) {
	for _, t := range target.All() {
		for _, option := range t.Options() {
			parse := syntax.Parser[string](syntax.Line)
			if option.Name == target.Warmup || option.Name == target.Duration {
				parse = spelled(syntax.Duration(0))
			}
			keys = append(keys, key{name: optionKey(t, option.Name), each: func(_ *Variant, n *syntax.Node) error {
				return syntax.Read(n, new(string), parse)
			}})
		}
	}
	return keys
}

// targetSections returns the names of the targets that have keys of their own.
func targetSections() (sections []string) {
	for _, t := range target.All() {
		if len(t.Options()) > 0 {
			sections = append(sections, string(t.Name()))
		}
	}
	return sections
}

// targetDefaults returns the default target, and the defaults of every target's options, as lines of a file.
func targetDefaults() string {
	var text strings.Builder
	fmt.Fprintf(&text, "target: %s\n", target.Names()[0])
	for _, t := range target.All() {
		for _, option := range t.Options() {
			if option.Default != "" {
				fmt.Fprintf(&text, "%s: %s\n", optionKey(t, option.Name), syntax.Quote(option.Default))
			}
		}
	}
	return text.String()
}

// Program returns what the variant's servers run, from the usual installation of its target.
func (v *Variant) Program() target.Program {
	options := map[string]string{}
	for _, option := range v.Target.Options() {
		if n := v.given[optionKey(v.Target, option.Name)]; n != nil {
			options[option.Name] = n.Text
		}
	}
	return target.Program{Target: v.Target.Name(), Options: options, Settings: v.Cluster}
}

// giveTargetItsTime lengthens the warm-up and the window to what the target's options ask.
func (v *Variant) giveTargetItsTime() {
	least := func(option string) time.Duration {
		d, _ := time.ParseDuration(v.Program().Options[option]) // It has been parsed, or is not set.
		return d
	}
	v.Warmup = max(v.Warmup, least(target.Warmup))
	v.Duration = max(v.Duration, least(target.Duration))
}

// Skipped returns why the variant's target cannot run it, or nothing if it can.
func (v *Variant) Skipped() string { return v.Target.Lacks(v.Program(), v.Load) }

// Ignored returns a warning for each setting of the variant that will have no effect.
// Such a variant still runs, since one file may serve several targets and releases.
func (v *Variant) Ignored() []string {
	warnings := v.Target.Ignores(v.Program())
	if n := v.given["cluster.repeatWrites"]; n != nil && n.Text == "false" && v.Load.Workload == loadgen.Broadcast {
		warnings = append(warnings, "cluster.repeatWrites=false has no effect: the workload broadcast needs it on.")
	}
	if v.Cluster[toggle.ClientPolicies.Key] == string(toggle.Keep) && v.Cluster["repeatWrites"] == "true" {
		warnings = append(warnings, "cluster.clientsOnLeaderChange=keep has no effect: "+
			"under repeatWrites, which the workload broadcast sets, clients are dropped.")
	}
	return warnings
}
