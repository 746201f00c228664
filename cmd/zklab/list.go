package main

import (
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"zklab/experiments"
)

func listCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the built-in experiments",
		Example: "  zklab list",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			builtins, err := experiments.Builtins()
			if err != nil {
				return err
			}
			table := tabwriter.NewWriter(command.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, b := range builtins {
				fmt.Fprintf(table, "%s\t%s\n", b.Name, b.Description)
			}
			return table.Flush()
		},
	}
}

// completeBuiltin offers the built-in names for a command's one argument.
func completeBuiltin(directive cobra.ShellCompDirective) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		builtins, err := experiments.Builtins()
		if err != nil || len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		var names []cobra.Completion
		for _, b := range builtins {
			names = append(names, cobra.CompletionWithDesc(b.Name, b.Description))
		}
		return names, directive
	}
}
