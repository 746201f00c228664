package main

import (
	"os"

	"github.com/spf13/cobra"

	"zklab/experiments"
)

func superviseCommand() *cobra.Command {
	return &cobra.Command{
		Use:    experiments.SuperviseCommand + " DIR",
		Short:  "Own the servers of a trial until standard input closes",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return experiments.Supervise(command.Context(), args[0], os.Stdin, os.Stdout)
		},
	}
}
