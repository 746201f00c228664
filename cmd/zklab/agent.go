package main

import (
	"os"

	"github.com/spf13/cobra"

	"zklab/experiments"
)

func agentCommand() *cobra.Command {
	return &cobra.Command{
		Use:    experiments.AgentCommand,
		Short:  "Start servers and load for a runner, until standard input closes",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return experiments.Agent(command.Context(), version(), os.Stdin, os.Stdout)
		},
	}
}
