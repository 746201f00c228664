package spec

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/timeline"
	"zklab/loadgen"
	"zklab/loadgen/balance"
)

const (
	serversMax = timeline.IDMax
	repeatsMax = 1000
	roundsMax  = 1_000_000
)

// key is something that a file can set. One of the two setters is nil.
type key struct {
	name string
	// once sets what holds for the whole experiment, and each what may vary.
	once func(*Experiment, *syntax.Node) error
	each func(*Variant, *syntax.Node) error
	// takesList says that a list from a flag is its one value, and no values to vary over.
	takesList bool
}

// slot is what k sets. Keys with the same slot replace each other.
func (k key) slot() string {
	if k.name == "load.writes" || k.name == "load.reads" {
		return mixSlot
	}
	return k.name
}

// field makes a setter that reads a scalar.
func field[S, T any](of func(*S) *T, parse syntax.Parser[T]) func(*S, *syntax.Node) error {
	return func(s *S, n *syntax.Node) error { return syntax.Read(n, of(s), parse) }
}

// loadField also applies the generator's own limits, so that the error has the line of the value.
func loadField[T any](of func(*loadgen.Config) *T, parse syntax.Parser[T]) func(*Variant, *syntax.Node) error {
	return field(func(v *Variant) *T { return of(&v.Load) }, func(text string) (T, string, error) {
		alone := loadgen.Config{Clients: 1, Outstanding: 1}
		value, spelling, err := parse(text)
		if err == nil {
			*of(&alone) = value
			err = alone.Validate()
		}
		return value, spelling, err
	})
}

// keys is in the order of a resolved file. The keys under cluster are in cluster.go.
var keys = slices.Concat([]key{
	{name: "name", once: field(func(e *Experiment) *string { return &e.Name }, syntax.Line)},
	{name: "description", once: field(func(e *Experiment) *string { return &e.Description }, syntax.Line)},
	{name: "seed", once: field(func(e *Experiment) *uint64 { return &e.Seed }, parseSeed)},
	{name: "repeats", once: field(func(e *Experiment) *int { return &e.Repeats }, syntax.Count(1, repeatsMax))},
	{name: "target", each: field(func(v *Variant) *target.Target { return &v.Target }, parseTarget)},
	{name: "servers", each: field(func(v *Variant) *int { return &v.Servers }, syntax.Count(1, serversMax))},
	{name: "observers", each: field(func(v *Variant) *int { return &v.Observers }, syntax.Count(0, serversMax))},
	{name: "down", each: field(func(v *Variant) *int { return &v.Down }, syntax.Count(0, serversMax))},
	{name: "leader", each: field(func(v *Variant) *int { return &v.Leader }, syntax.Count(1, serversMax))},
	{name: "link", each: field(func(v *Variant) *float64 { return &v.LinkMbit }, syntax.Link)},
}, hardwareKeys(), targetKeys(), []key{
	{name: "load.workload", each: field(func(v *Variant) *loadgen.Workload { return &v.Load.Workload }, syntax.OneOf(loadgen.Workloads()...))},
	{name: "load.clients", each: loadField(func(c *loadgen.Config) *int { return &c.Clients }, syntax.Count(1, math.MaxInt32))},
	{name: "load.outstanding", each: loadField(func(c *loadgen.Config) *int { return &c.Outstanding }, syntax.Count(1, math.MaxInt32))},
	{name: "load.size", each: loadField(func(c *loadgen.Config) *int { return &c.Size }, syntax.Size)},
	{name: "load.writes", each: field(mixOf, syntax.Writes)},
	{name: "load.reads", each: field(mixOf, syntax.Reads)},
	{name: "load.mix", each: setMix},
	{name: "load.rate", each: setRate},
	{name: "load.nodes", each: loadField(func(c *loadgen.Config) *int { return &c.Nodes }, syntax.Count(0, math.MaxInt32))},
	{name: "load.keys", each: field(func(v *Variant) *keyChoice { return &v.keys }, parseKeys)},
	{name: "load.watchers", each: loadField(func(c *loadgen.Config) *int { return &c.Watchers }, syntax.Count(0, math.MaxInt32))},
	{name: "load.rounds", each: field(func(v *Variant) *int { return &v.Load.Rounds }, syntax.Count(0, roundsMax))},
	{name: "load.servers", each: field(func(v *Variant) *Placement { return &v.Placement }, syntax.OneOf(OnAll, OnLeader, OnFollowers, OnNearest))},
	{name: "load.start", each: loadField(func(c *loadgen.Config) *bool { return &c.RandomStart }, parseStart)},
	{name: "load.balance", each: loadField(func(c *loadgen.Config) *balance.Policy { return &c.Balance }, parsePolicy)},
	{name: "load.moveWithin", each: loadField(func(c *loadgen.Config) *time.Duration { return &c.MoveWithin }, syntax.Duration(0))},
	{name: "load.speculative", each: loadField(func(c *loadgen.Config) *bool { return &c.Speculative }, syntax.Boolean("true", "false"))},
	{name: "load.driver", each: loadField(func(c *loadgen.Config) *loadgen.Driver { return &c.Driver }, syntax.OneOf(loadgen.Native, loadgen.GoZooKeeper))},
	{name: "load.maxGrowth", each: field(func(v *Variant) *int64 { return &v.Load.GrowthMax }, parseGrowth)},
	{name: "load.probePause", each: field(func(v *Variant) *time.Duration { return &v.Load.ProbePause }, syntax.Duration(0))},
	{name: "prober", each: field(func(v *Variant) *bool { return &v.Prober }, syntax.Boolean("true", "false"))},
	{name: "census", each: field(func(v *Variant) *bool { return &v.Census }, syntax.Boolean("true", "false"))},
	{name: "settle", each: field(func(v *Variant) *bool { return &v.Settle }, syntax.Boolean("true", "false"))},
	{name: "warmup", each: field(func(v *Variant) *time.Duration { return &v.Warmup }, syntax.Duration(0))},
	{name: "warmupMax", each: field(func(v *Variant) *time.Duration { return &v.WarmupMax }, syntax.Duration(0))},
	{name: "duration", each: field(func(v *Variant) *time.Duration { return &v.Duration }, syntax.Duration(10*time.Millisecond))},
	{name: "interval", each: loadField(func(c *loadgen.Config) *time.Duration { return &c.Interval }, syntax.Duration(10*time.Millisecond))},
	{name: "churn", each: field(func(v *Variant) *float64 { return &v.Churn }, syntax.Churn)},
	{name: "chaos", each: field(func(v *Variant) *time.Duration { return &v.Chaos }, syntax.Duration(10*time.Millisecond))},
	{name: "timeline", takesList: true, each: setTimeline},
	{name: "suite", once: setSuite},
	{name: "claims", takesList: true, once: setClaims},
	{name: "limits", takesList: true, once: setLimits},
	{name: "tolerances", once: setTolerances},
	{name: "published", once: setPublished},
	{name: "figures", takesList: true, once: setFigures},
})

func parseSeed(text string) (uint64, string, error) {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, "", fmt.Errorf("cannot read %q; write a whole number of 0 or more", text)
	}
	return seed, strconv.FormatUint(seed, 10), nil
}

var sections = append([]string{"load", "cluster"}, targetSections()...)

// findKey looks up the key of n in any letter case, and leaves its one spelling in n.
func findKey(n *syntax.Node) (key, error) {
	section, rest, _ := strings.Cut(n.Key, ".")
	if strings.EqualFold(section, "cluster") && rest != "" {
		return clusterKey(n, rest)
	}
	names := slices.Concat(sections, []string{"vary", "scale", emulatedKey})
	for _, k := range keys {
		if strings.EqualFold(k.name, n.Key) {
			n.Key = k.name
			return k, nil
		}
		names = append(names, k.name)
	}
	return key{}, n.Errorf("unknown key %q; %s", n.Key, suggestKey(n.Key, names))
}

// shortName is a key without its section.
func shortName(name string) string {
	if _, rest, ok := strings.Cut(name, "."); ok {
		return rest
	}
	return name
}

// setting is a key with a value that is known to parse.
type setting struct {
	key
	value *syntax.Node
}

func newSetting(n *syntax.Node) (setting, error) {
	k, err := findKey(n)
	switch {
	case err != nil:
	case k.once != nil:
		err = k.once(new(Experiment), n)
	default:
		err = k.each(&Variant{Cluster: map[string]string{}}, n)
	}
	return setting{k, n}, err
}

// flatten gives the children of sections their full keys, such as load.writes.
func flatten(nodes []*syntax.Node) ([]*syntax.Node, error) {
	var flat []*syntax.Node
	for _, n := range nodes {
		switch {
		case !slices.Contains(sections, strings.ToLower(n.Key)):
			flat = append(flat, n)
		case n.Kind != syntax.Mapping && n.Kind != syntax.Empty:
			return nil, n.Errorf("%s takes keys with values, as in %[1]s: {KEY: VALUE}", n.Key)
		default:
			for _, child := range n.Children {
				child.Key = n.Key + "." + child.Key
				flat = append(flat, child)
			}
		}
	}
	return flat, nil
}

func readSettings(nodes []*syntax.Node) ([]setting, error) {
	flat, err := flatten(nodes)
	if err != nil {
		return nil, err
	}
	var settings []setting
	for _, n := range flat {
		s, err := newSetting(n)
		if err != nil {
			return nil, err
		}
		if i := indexOf(settings, s.slot()); i >= 0 {
			return nil, n.Errorf("%s is already set at %s; remove one of the two", settings[i].name, settings[i].value.Place)
		}
		settings = append(settings, s)
	}
	return settings, nil
}

func indexOf(settings []setting, slot string) int {
	return slices.IndexFunc(settings, func(s setting) bool { return s.slot() == slot })
}
