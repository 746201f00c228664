package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"zklab/experiments"
)

// keyFlag is a flag that stands for a key of an experiment, and takes the same values.
type keyFlag struct{ name, key, value, usage string }

var (
	seedFlag     = keyFlag{"seed", "seed", "", "a number `N` that fixes the requests and the choice of followers (default random)"}
	hardwareFlag = keyFlag{"hardware", "hardware", "", "links and disks to emulate: a `FILE`, none, or " + strings.Join(experiments.HardwareNames(), ", ")}
	targetFlag   = keyFlag{"target", "target", "", "the `SERVER` to start: " + strings.Join(experiments.Targets(), " or ")}
	growthFlag   = keyFlag{"max-growth", "load.maxGrowth", "",
		"the `SIZE` of the nodes and watches that the load may add, or unlimited (default 64MiB with --connect)"}
)

// shapeFlags shape an experiment, and say where it runs.
type shapeFlags struct {
	options experiments.Options
	sets    []string
	keys    []keyFlag
}

// register adds flags for keys. One with a default value always applies.
func (f *shapeFlags) register(command *cobra.Command, keys ...keyFlag) {
	for _, k := range keys {
		command.Flags().String(k.name, k.value, k.usage)
	}
	f.keys = append(f.keys, keys...)
}

func (f *shapeFlags) registerExperiment(command *cobra.Command) {
	flags := command.Flags()
	flags.StringArrayVar(&f.sets, "set", nil, "give a key a value, a [list] to vary over, or pick a named case, as `KEY=VALUE`")
	flags.StringVar(&f.options.Scale, "scale", "", "the `SIZE` of a paper's experiment: laptop, the default, or paper for its own durations and repeats")
	flags.StringVar(&f.options.Testbed, "testbed", "", "`WHERE` on this machine servers run: local, with nothing emulated, or netns for a namespace and a slow link each")
	f.register(command, hardwareFlag)
	flags.StringVar(&f.options.Inventory, "inventory", "", "run over SSH on the hosts of an Ansible inventory `FILE`")
}

func (f *shapeFlags) override(flag, key, value string) {
	f.options.Overrides = append(f.options.Overrides, experiments.Override{Flag: flag, Key: key, Value: value})
}

// resolve returns what the flags say, and which binary this is.
func (f *shapeFlags) resolve(command *cobra.Command) (_ experiments.Options, err error) {
	for _, set := range f.sets {
		key, value, ok := strings.Cut(set, "=")
		if !ok {
			return f.options, usageError{fmt.Errorf("--set %s: write KEY=VALUE, as in --set load.writes=30%%", set)}
		}
		f.override("--set "+set, key, value)
	}
	for _, k := range f.keys {
		if flag := command.Flag(k.name); flag.Changed || k.value != "" {
			f.override("--"+k.name, k.key, flag.Value.String())
		}
	}
	f.options.Build = version()
	f.options.Zklab, err = os.Executable()
	return f.options, err
}
