package main

import (
	"errors"
	"fmt"
	"slices"

	"zklab/experiments"
	"zklab/internal/hint"

	"github.com/spf13/cobra"
)

// choices are what a shell offers as the values of flags.
var choices = map[string][]cobra.Completion{
	"target":   experiments.Targets(),
	"hardware": experiments.HardwareNames(),
	"scale":    {"laptop", "paper"},
	"testbed":  {"local", "netns"},
	"driver":   {"native", "go-zookeeper"},
	"format":   {"table", "markdown", "junit", "json", "bench"},
}

// addHelp adds cobra's commands help and completion. Left as they are, they would answer a mistake with the exit code 0.
func addHelp(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		for flag, values := range choices {
			// This fails only for a command without the flag.
			_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
		}
		switch command.Name() {
		case "help":
			command.Example = "  zklab help run"
			command.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			command.Example = "  source <(zklab completion bash)\n  zklab completion zsh --help"
			command.Args = nil
			command.RunE = func(_ *cobra.Command, args []string) error {
				err := errors.New("name a shell: bash, zsh, fish or powershell")
				if len(args) > 0 {
					err = fmt.Errorf("there is no completion for %q; %w", args[0], err)
				}
				return usageError{err}
			}
		}
	}
}

// meantCommands returns the commands that the first argument is a slip for, if it is none itself.
func meantCommands(root *cobra.Command, args []string) []string {
	if len(args) > 0 && args[0] == "help" {
		args = args[1:]
	}
	var names []string
	for _, command := range root.Commands() {
		if !command.Hidden {
			names = append(names, command.Name())
		}
	}
	if len(args) == 0 || slices.Contains(names, args[0]) {
		return nil
	}
	return hint.Meant(args[0], names)
}
