package plan

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/target"
	"zklab/internal/metric"
	"zklab/results"
)

// String returns the resolved experiment, with its variants in comments.
func (p *Plan) String() string {
	var text strings.Builder
	text.WriteString(p.Experiment.String())
	if len(p.Parts) == 0 {
		fmt.Fprintf(&text, "\n# Trials: %d, with %s of load in all, and the time to start and check their servers.\n",
			len(p.Steps()), p.LoadTime().Round(time.Second))
		if warning := p.Unemulated(); warning != "" {
			fmt.Fprintf(&text, "# %s\n", warning)
		}
		p.writeVariants(&text, "# ")
	}
	for _, part := range p.Parts {
		fmt.Fprintf(&text, "# %s: %d trials, with %s of load\n",
			part.Name(), len(part.Steps()), part.LoadTime().Round(time.Second))
		if warning := part.Unemulated(); warning != "" {
			fmt.Fprintf(&text, "#   %s\n", warning)
		}
		if part.Testbed.Kind != results.Local {
			part.writeVariants(&text, "#   ")
		}
	}
	return text.String()
}

func (p *Plan) writeVariants(text *strings.Builder, prefix string) {
	for _, v := range p.Experiment.Variants {
		if !slices.Contains(p.Runnable, v) {
			fmt.Fprintf(text, "%s%s: skipped: %s\n", prefix, v.Name(), v.Skipped())
			continue
		}
		fmt.Fprintf(text, "%s%s: %s; %s\n", prefix, v.Name(), p.describeServers(v), p.describeLoad(v))
		for _, remark := range p.remarks(v) {
			fmt.Fprintf(text, "%s  %s\n", prefix, remark)
		}
	}
}

// remarks returns what a user should know of a variant before it runs.
func (p *Plan) remarks(v *spec.Variant) (remarks []string) {
	if p.Options.Connect == nil {
		return v.Ignored()
	}
	for _, label := range describeGuest(v) {
		remarks = append(remarks, label.Value)
	}
	return remarks
}

// Variants returns all the experiment's variants, as a run lists them before it has measured any.
func (p *Plan) Variants() []results.Variant {
	variants := []results.Variant{}
	for _, v := range p.Experiment.Variants {
		if slices.Contains(p.Runnable, v) {
			variants = append(variants, p.Describe(v))
		} else {
			variants = append(variants, results.Variant{Name: v.Name(), Labels: v.Labels, Skipped: v.Skipped()})
		}
	}
	return variants
}

// Describe returns a variant that is to run, with its set-up in words.
func (p *Plan) Describe(v *spec.Variant) results.Variant {
	setup := []results.Label{
		{Key: "servers", Value: p.describeServers(v)},
		{Key: "load", Value: p.describeLoad(v)},
		{Key: "driver", Value: string(v.Load.Driver)},
	}
	if p.Options.Connect != nil {
		setup = append(setup, describeGuest(v)...)
	} else {
		setup = append(setup, describeSettings(v)...)
	}
	described := results.Variant{Name: v.Name(), Labels: v.Labels, Setup: setup}
	if h := v.Hardware; h != nil {
		described.Emulated = &results.Emulation{Hardware: h.Name, Slowdown: h.Factor()}
	}
	return described
}

// describeGuest says what a variant adds to a running ensemble.
func describeGuest(v *spec.Variant) []results.Label {
	labels := []results.Label{{Key: "footprint", Value: v.Footprint()}}
	if prober := v.DescribeProber(); prober != "" {
		labels = append(labels, results.Label{Key: "prober", Value: prober})
	}
	return labels
}

func describeSettings(v *spec.Variant) []results.Label {
	labels := []results.Label{{Key: "zoo.cfg", Value: strings.Join(target.Properties(v.Cluster), ", ")}}
	for _, option := range v.Target.Options() {
		if option.Title != "" {
			labels = append(labels, results.Label{Key: option.Title, Value: v.Program().Options[option.Name]})
		}
	}
	return labels
}

func (p *Plan) describeServers(v *spec.Variant) string {
	if p.Options.Connect != nil {
		return "running at " + p.Options.Connect.String()
	}
	text := fmt.Sprintf("%d %s ", v.Servers, v.Target.Name())
	if v.Observers > 0 {
		text += fmt.Sprintf("and %d observing, ", v.Observers)
	}
	text += p.whereabouts(v)
	if v.Leader > 0 {
		text += fmt.Sprintf(", led by %d", v.Leader)
	}
	if v.Down > 0 {
		text += fmt.Sprintf(", with %d down", v.Down)
	}
	return text
}

// whereabouts says where a variant's servers are.
func (p *Plan) whereabouts(v *spec.Variant) string {
	switch kind := p.Testbed.Kind; {
	case v.Hardware != nil:
		return "on " + describeHardware(v)
	case kind == results.Namespaces && v.LinkMbit == 0:
		return "in network namespaces"
	case kind == results.Namespaces:
		return fmt.Sprintf("in network namespaces, with links of %s Mbit/s", metric.Number(v.LinkMbit))
	case kind == results.Inventory:
		ids := v.IDs()
		var hosts []string
		for i, h := range p.Placement(v).Servers {
			hosts = append(hosts, fmt.Sprintf("%s (%d)", h.Name, ids[i]))
		}
		return "on " + strings.Join(hosts, ", ")
	}
	return "on loopback"
}

func describeHardware(v *spec.Variant) string {
	h := v.Hardware
	text := "emulated hardware"
	if h.Name != "" {
		text += " " + h.Name
	}
	if h.Factor() > 1 {
		text += fmt.Sprintf(", slowed down %g times", h.Factor())
	}
	text += fmt.Sprintf(" (%s)", h)
	if len(h.Sites) == 0 {
		return text
	}
	var sites []string
	for i, id := range v.IDs() {
		sites = append(sites, fmt.Sprintf("%s (%d)", h.ServerSite(i), id))
	}
	return text + ", in " + strings.Join(sites, ", ")
}

func (p *Plan) describeLoad(v *spec.Variant) string {
	if v.Hardware != nil && len(v.Hardware.Sites) > 0 {
		var sites []string
		for _, h := range p.Placement(v).Clients {
			sites = append(sites, string(p.SiteOf(v, h)))
		}
		return v.Describe() + ", from " + strings.Join(sites, ", ")
	}
	if p.Testbed.Kind != results.Inventory {
		return v.Describe()
	}
	var hosts []string
	for _, h := range p.Placement(v).Clients {
		hosts = append(hosts, h.Name)
	}
	return v.Describe() + ", from " + strings.Join(hosts, ", ")
}
