package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"zklab/experiments"
)

func capacityCommand() *cobra.Command {
	var options experiments.CapacityOptions
	var connection connectionFlags
	var shape shapeFlags
	var out string
	command := &cobra.Command{
		Use:   "capacity --rate N --p99 TIME",
		Short: "Find how many servers a load needs, and their headroom",
		Long: `Search each candidate ensemble for the highest rate at which it holds a latency:
with all its servers, with one down, and through a reconfiguration. Then recommend
the smallest that has enough headroom. The exit code is 1 if none has.

With --connect, it raises the rate on that one ensemble in steps, and stops at the
first overload.`,
		Example: `  zklab capacity --rate 20000 --p99 50ms --writes 10%
  zklab capacity --rate 100k --p99 10ms --servers 3,5 --observers 0,4 --inventory hosts.ini
  zklab capacity --rate 5000 --p99 20ms --connect zk1:2181,zk2:2181 --max-rate 8000`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			if options.Options, err = shape.resolve(command); err != nil {
				return err
			}
			if options.Connect, err = connection.optional(command); err != nil {
				return err
			}
			return runCapacity(command, options, out)
		},
	}
	flags := command.Flags()
	flags.StringVar(&options.Rate, "rate", "", "the `N` requests a second that you need")
	flags.StringVar(&options.P99, "p99", "", "the `TIME` within which 99% of them must be answered")
	flags.StringVar(&options.Headroom, "headroom", "20%", "the `SHARE` of --rate that an ensemble must have to spare")
	flags.StringVar(&options.MaxRate, "max-rate", "", "never send more than `N` requests a second (default no limit, or with --connect twice --rate)")
	flags.StringVar(&options.Servers, "servers", "", "the `NUMBERS` of voters to try (default 3,5,7)")
	flags.StringVar(&options.Observers, "observers", "", "the `NUMBERS` of observers to try with each (default 0)")
	flags.StringVar(&options.Conditions, "conditions", "", "`WHICH` to measure, of healthy, down and reconfig (default all)")
	flags.StringVar(&options.Estimate, "estimate", "", "further `NUMBERS` of servers to estimate, by a model of three sizes or more")
	flags.StringVar(&options.Experiment, "experiment", "capacity", "the `NAME` or file that has the workload")
	flags.StringVar(&out, "out", "", "the run folder, `DIR` (default results/runs/TIME-capacity)")
	shape.register(command, targetFlag, seedFlag, growthFlag,
		keyFlag{"writes", "load.writes", "", "the `SHARE` of writes (default 30%)"},
		keyFlag{"size", "load.size", "", "the `SIZE` of each node and each write (default 1KiB)"},
		keyFlag{"clients", "load.clients", "", "open `N` sessions (default 50)"},
		keyFlag{"duration", "duration", "", "the `TIME` to measure each rate; a confirmation takes three times that (default 3s)"})
	shape.registerExperiment(command)
	connection.register(command)
	return command
}

func runCapacity(command *cobra.Command, options experiments.CapacityOptions, out string) (err error) {
	search, err := experiments.PrepareCapacity(command.Context(), options)
	if err != nil {
		return refusal(err)
	}
	defer func() { err = errors.Join(err, search.Close()) }()
	if err := search.Open(command.Context()); err != nil {
		return refusal(err)
	}
	run, err := createIn(out, "capacity", search.Create)
	if err != nil {
		return err
	}
	progress := newProgress(os.Stderr)
	err = errors.Join(search.Run(command.Context(), run, progress), search.Close())
	progress.close()
	if err == nil && run.Capacity.Recommended == "" {
		err = errors.New("no ensemble was shown to qualify")
	}
	return errors.Join(err, reportSaved(command.OutOrStdout(), run.Dir))
}
