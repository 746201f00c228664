package main

import (
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"zklab/cluster"
)

// lastWordTimeout is how long a server that has failed waits for standard error to take the reason.
const lastWordTimeout = 2 * time.Second

// exitSoon ends the process even if printing the error blocks, so that a supervisor can restart it.
func exitSoon(code int) { time.AfterFunc(lastWordTimeout, func() { os.Exit(code) }) }

func serverCommand() *cobra.Command {
	var properties []string
	command := &cobra.Command{
		Use:     "server [-Dkey=value ...] zoo.cfg",
		Short:   "Run one server of the reference ensemble",
		Long:    "Run one server of the reference ensemble, until SIGTERM or Ctrl-C.\nIts id is in the file myid in dataDir, and its log goes to standard error.",
		Example: "  zklab server zoo.cfg\n  zklab server -DreconfigMode=stalled zoo.cfg",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			// The server outlives whatever reads its log.
			signal.Ignore(syscall.SIGPIPE)
			err := cluster.Serve(command.Context(), args[0], properties, command.ErrOrStderr())
			if errors.Is(err, cluster.ErrConfig) {
				exitSoon(exitUsage)
				return usageError{err}
			}
			if err != nil {
				exitSoon(exitFailed)
			}
			return err
		},
	}
	command.Flags().StringArrayVarP(&properties, "define", "D", nil, "a setting as `key=value`, as a JVM takes it")
	return command
}
