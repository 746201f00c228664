package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"zklab/experiments"
)

func showCommand() *cobra.Command {
	var hardware bool
	command := &cobra.Command{
		Use:   "show NAME",
		Short: "Print the file of a built-in experiment, or of built-in hardware",
		Long: "Print the file of a built-in experiment, or of built-in hardware: " +
			strings.Join(experiments.HardwareNames(), ", ") + ".\nWhere both have the name, the hardware follows in comments.",
		Example:           "  zklab show demo > mine.yaml\n  zklab show --hardware atc12 > lab.yaml",
		Args:              oneArgument("name an experiment; 'zklab list' shows them"),
		ValidArgsFunction: completeBuiltin(cobra.ShellCompDirectiveNoFileComp),
		RunE: func(command *cobra.Command, args []string) error {
			find := builtinSource
			if hardware {
				find = experiments.HardwareSource
			}
			source, err := find(args[0])
			if err != nil {
				return usageError{err}
			}
			_, err = fmt.Fprint(command.OutOrStdout(), source)
			return err
		},
	}
	command.Flags().BoolVar(&hardware, "hardware", false, "print the hardware of this name, and no experiment")
	return command
}

// builtinSource returns the experiment of a name, or else the hardware.
func builtinSource(name string) (string, error) {
	experiment, noExperiment := experiments.Source(name)
	hardware, noHardware := experiments.HardwareSource(name)
	switch {
	case noHardware != nil:
		return experiment, noExperiment
	case experiment == "":
		return hardware, nil
	}
	commented := strings.ReplaceAll(strings.TrimSpace(hardware), "\n", "\n#   ")
	return fmt.Sprintf("%s\n# The hardware of this name, as 'zklab show --hardware %s' prints it:\n#   %s\n",
		experiment, name, commented), nil
}
