package spec

import (
	"fmt"
	"strconv"
	"strings"

	"zklab/experiments/internal/syntax"
	"zklab/experiments/internal/timeline"
	"zklab/loadgen"
	"zklab/loadgen/balance"
)

const (
	// mixSlot is what load.writes, load.reads and load.mix all set.
	mixSlot = "load.mix"
	// repeatBytesMax is the reference server's limit on the workload broadcast, with this overhead for each write.
	repeatBytesMax, repeatOverheadBytes = 4 << 20, 256
)

var setRate = loadField(func(c *loadgen.Config) *float64 { return &c.Rate }, syntax.Rate)

func mixOf(v *Variant) *loadgen.Mix { return &v.Load.Mix }

func setMix(v *Variant, n *syntax.Node) error { return syntax.ReadMix(n, &v.Load.Mix) }

// keyChoice is the value of load.keys.
type keyChoice struct {
	shared bool
	skew   float64
}

// zipfUsual is the exponent that YCSB made customary.
const zipfUsual = 0.99

func parseKeys(text string) (keyChoice, string, error) {
	name, exponent, hasExponent := strings.Cut(syntax.Squeeze(text), ":")
	name, _, err := syntax.OneOf("own", "uniform", "zipf")(name)
	if err != nil || name != "zipf" && !hasExponent {
		return keyChoice{shared: name == "uniform"}, name, err
	}
	skew := zipfUsual
	if hasExponent {
		skew, err = strconv.ParseFloat(exponent, 64)
	}
	if err != nil || name != "zipf" {
		return keyChoice{}, "", fmt.Errorf("cannot read %q; write own, uniform, zipf, or zipf with its exponent, as in zipf:1.2", text)
	}
	return keyChoice{true, skew}, "zipf:" + syntax.Decimal(skew), loadgen.Config{Skew: skew}.Validate()
}

func parsePolicy(text string) (balance.Policy, string, error) {
	policy, err := balance.ParsePolicy(text)
	return policy, string(policy), err
}

func parseStart(text string) (random bool, spelling string, err error) {
	_, spelling, err = syntax.OneOf("even", "random")(text)
	return spelling == "random", spelling, err
}

// finishLoad fills in what the load takes from several keys, and checks them against each other.
func (v *Variant) finishLoad() error {
	v.Load.Shared, v.Load.Skew, v.Load.Warmup = v.keys.shared, v.keys.skew, v.Warmup
	reconfigures := v.Timeline.Has(func(n timeline.Needs) bool { return n.Reconfig })
	switch {
	case v.given["load.balance"] == nil && reconfigures && v.Placement == OnAll:
		v.Load.Balance = balance.Probabilistic
	case v.Load.Balance.Moves() && v.Placement != OnAll:
		return v.given["load.balance"].Errorf("load.balance spreads clients over all members, and load.servers is %s; remove one of the two", v.Placement)
	case v.Placement == OnNearest && v.Hardware == nil:
		return v.given["load.servers"].Errorf("load.servers: nearest goes by emulated round trips; add hardware with sites")
	case v.Placement == OnFollowers && v.Servers == 1:
		return v.given["load.servers"].Errorf("load.servers: one server has no followers; write all, or add servers")
	}
	if v.Load.Workload == loadgen.Broadcast {
		if v.Load.Outstanding*(v.Load.Size+repeatOverheadBytes) > repeatBytesMax {
			return v.written("load.outstanding", "load.size").Errorf("a server makes at most %d MiB of writes from one request; lower load.outstanding, and add clients", repeatBytesMax>>20)
		}
		v.Cluster["repeatWrites"] = "true"
	}
	if v.Load.Mix["createTTL"] > 0 && v.Cluster["extendedTypesEnabled"] == "" {
		v.Cluster["extendedTypesEnabled"] = "true"
	}
	if err := v.Load.Validate(); err != nil {
		return v.written("load.workload", "load.rounds", "load.keys", mixSlot, "load.size", "load.outstanding").Errorf("load: %w", err)
	}
	return nil
}

// written returns the value of the first of some keys that is not a default, or else of the last.
func (v *Variant) written(keys ...string) (n *syntax.Node) {
	for _, key := range keys {
		if n = v.given[key]; n != nil && !n.Preset {
			break
		}
	}
	return n
}

// Describe returns the load and the times in words.
func (v *Variant) Describe() string {
	load := &v.Load
	parts := []string{fmt.Sprintf("%d x %d outstanding", load.Clients, load.Outstanding), v.text("load.size"), load.Mix.String(), "closed loop"}
	if load.Rate > 0 {
		parts[3] = "open loop at " + v.text("load.rate") + "/s"
	}
	if load.Workload == loadgen.Batches || load.Workload == loadgen.Broadcast {
		parts = append(parts[:2], string(load.Workload))
	} else if load.Workload.IsRecipe() {
		parts = []string{fmt.Sprintf("%d clients", load.Clients), parts[1], string(load.Workload)}
	}
	add := func(when bool, format string, args ...any) {
		if when {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(load.Nodes > 0, "%d nodes, %s keys", load.Nodes, v.text("load.keys"))
	add(load.Watchers > 0, "%d watchers", load.Watchers)
	add(load.Balance.Moves(), "%s balancing", load.Balance)
	add(load.Speculative, "with speculative notices")
	add(v.Chaos > 0, "a random event about every %s", v.Chaos)
	add(v.Churn > 0, "%g changes of membership a second", v.Churn)
	add(load.Rounds > 0, "%d rounds after %s of warm-up", load.Rounds, v.Warmup)
	add(load.Rounds == 0 && v.WarmupMax == v.Warmup, "%s after %s of warm-up", v.Duration, v.Warmup)
	add(v.WarmupMax > v.Warmup, "%s after %s to %s of warm-up", v.Duration, v.Warmup, v.WarmupMax)
	return strings.Join(parts, ", ")
}
