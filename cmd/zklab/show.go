package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"zklab/experiments"
)

func showCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "show NAME",
		Short:             "Print the file of a built-in experiment",
		Example:           "  zklab show demo > mine.yaml",
		Args:              oneArgument("name an experiment; 'zklab list' shows them"),
		ValidArgsFunction: completeBuiltin(cobra.ShellCompDirectiveNoFileComp),
		RunE: func(command *cobra.Command, args []string) error {
			source, err := experiments.Source(args[0])
			if err != nil {
				return usageError{err}
			}
			_, err = fmt.Fprint(command.OutOrStdout(), source)
			return err
		},
	}
}
