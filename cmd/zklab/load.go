package main

import "github.com/spf13/cobra"

var loadFlags = []keyFlag{
	{"clients", "load.clients", "10", "open `N` sessions"},
	{"outstanding", "load.outstanding", "100", "let each have `N` requests unanswered"},
	{"writes", "load.writes", "30%", "the `SHARE` of writes; the rest are reads"},
	{"size", "load.size", "1KiB", "the `SIZE` of each node and each write"},
	{"rate", "load.rate", "0", "send `N` requests a second in an open loop; 0 is as many as the servers answer"},
	{"driver", "load.driver", "native", "the `CLIENT`: native or go-zookeeper"},
	{"warmup", "warmup", "2s", "the `TIME` of load before measuring"},
	{"duration", "duration", "10s", "the `TIME` to measure"},
}

func loadCommand() *cobra.Command {
	var connection connectionFlags
	var run runFlags
	command := &cobra.Command{
		Use:   "load --connect HOST:PORT,...",
		Short: "Load a running ensemble, and report on it",
		Long: `Load a running ensemble. The load works under a root node of its own, removes
it afterwards, and touches nothing else. Without --rate it saturates the servers,
and the prober writes without pause. 'zklab clean' removes what a killed run left.`,
		Example: `  zklab load --connect zk1:2181,zk2:2181,zk3:2181 --rate 5000 --duration 1m
  zklab load --connect zk1:2181 --clients 50 --writes 100% --size 100B`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			ensemble, err := connection.ensemble()
			if err != nil {
				return err
			}
			run.options.Connect = &ensemble
			run.override("load", "name", "load")
			run.override("--prober", "prober", command.Flag("prober").Value.String())
			return run.execute(command, "steady")
		},
	}
	command.Flags().Bool("prober", true,
		"measure outages with one more session, which adds a tenth of --rate in writes, from 1 to 100 a second")
	run.register(command, loadFlags...)
	connection.register(command)
	return command
}
