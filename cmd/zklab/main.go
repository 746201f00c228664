// Zklab measures what reconfiguration and failure do to a ZooKeeper ensemble.
// This package holds only flags, progress and exit codes, a file a subcommand.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

// The exit codes, which scripts rely on.
const (
	exitDone         = 0
	exitFailed       = 1 // a check failed or the run broke
	exitUsage        = 2 // bad usage or input
	exitInconclusive = 3 // a gate cannot tell
)

// usageError marks an error as a mistake in what the user typed or wrote.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func main() { os.Exit(execute()) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "zklab",
		Short:         "Measure what reconfiguration and failure do to a ZooKeeper ensemble",
		Example:       "  zklab run demo",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		// Cobra's suggestions are wild for short names: it would take test for list.
		DisableSuggestions: true,
	}
	root.AddCommand(
		runCommand(),
		listCommand(),
		showCommand(),
		loadCommand(),
		cleanCommand(),
		reportCommand(),
		gateCommand(),
		capacityCommand(),
		configCommand(),
		reconfigCommand(),
		ansibleCommand(),
		agentCommand(),
		serverCommand(),
	)
	addHelp(root)
	return root
}

func execute() int {
	// The first signal asks the command to wind down, and a second ends the process.
	ctx, stop := signal.NotifyContext(context.Background(), interrupts()...)
	defer stop()
	context.AfterFunc(ctx, stop)

	// Whatever cobra refuses before it calls a command is bad usage.
	called := false
	root := rootCommand()
	for _, command := range root.Commands() {
		if run := command.RunE; run != nil {
			command.RunE = func(command *cobra.Command, args []string) error {
				called = true
				return run(command, args)
			}
		}
	}
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	fmt.Fprintln(os.Stderr, "zklab:", explain(err))
	if !called {
		if meant := meantCommands(root, os.Args[1:]); meant != nil {
			fmt.Fprintf(os.Stderr, "Did you mean %s?\n", strings.Join(meant, " or "))
		}
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", command.CommandPath())
		return exitUsage
	}
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	if errors.As(err, new(inconclusiveError)) {
		return exitInconclusive
	}
	return exitFailed
}

// explain says once that a disk is full, though each file that was open fails for it.
func explain(err error) string {
	const advice = "The disk is full. What was stored before is intact: make room, and try again."
	text := strings.TrimSpace(err.Error())
	for _, full := range []error{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		if !errors.Is(err, full) {
			continue
		}
		var lines []string
		said := false
		for line := range strings.SplitSeq(text, "\n") {
			isFull := strings.HasSuffix(line, full.Error())
			if !isFull || !said {
				lines, said = append(lines, line), said || isFull
			}
		}
		return strings.Join(append(lines, advice), "\n")
	}
	return text
}

// version names this build by its tag or commit, as the Go toolchain stamped it.
func version() string {
	name := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		name = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", name, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
