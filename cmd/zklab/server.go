package main

import (
	"errors"

	"github.com/spf13/cobra"

	"zklab/cluster"
)

func serverCommand() *cobra.Command {
	var properties []string
	command := &cobra.Command{
		Use:     "server [-Dkey=value ...] zoo.cfg",
		Short:   "Run one server of the reference ensemble",
		Long:    "Run one server of the reference ensemble, until SIGTERM or Ctrl-C.\nIts id is in the file myid in dataDir, and its log goes to standard error.",
		Example: "  zklab server zoo.cfg\n  zklab server -DreconfigMode=stalled zoo.cfg",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			err := cluster.Serve(command.Context(), args[0], properties, command.ErrOrStderr())
			if errors.Is(err, cluster.ErrConfig) {
				return usageError{err}
			}
			return err
		},
	}
	command.Flags().StringArrayVarP(&properties, "define", "D", nil, "a setting as `key=value`, as a JVM takes it")
	return command
}
