package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"zklab/experiments"
	"zklab/internal/results/gatefolder"
	"zklab/results/gate"
)

// inconclusiveError marks a gate that could not tell.
type inconclusiveError struct{ error }

func gateCommand() *cobra.Command {
	var options experiments.GateOptions
	var shape shapeFlags
	var format, out string
	command := &cobra.Command{
		Use:   "gate BASELINE CANDIDATE",
		Short: "Fail if a candidate is worse than a baseline, and only then",
		Long: `Compare a candidate with a baseline. Each is a run folder, a zklab binary, apache
or the folder of an Apache release, or a git revision of zklab. Two that are not
run folders are measured now, in interleaved pairs.

The exit code is 0 for a pass, 1 for a regression or a broken run, and 3 if the
data cannot tell.`,
		Example: `  zklab gate main bin/zklab
  zklab gate old/zklab new/zklab --experiment mine.yaml --format markdown
  zklab gate results/runs/monday results/runs/tuesday --tolerance ops_per_s=5%`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name a baseline and a candidate")
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			options.Baseline, options.Candidate = args[0], args[1]
			chosen, err := gate.ParseFormat(format)
			if err != nil {
				return usageError{fmt.Errorf("--format: %w", err)}
			}
			if options.Options, err = shape.resolve(command); err != nil {
				return err
			}
			return runGate(command, options, out, chosen)
		},
	}
	flags := command.Flags()
	flags.StringVar(&options.Experiment, "experiment", "", "what live sides run, as a `NAME` or a file (default a saved side's, or else gate)")
	flags.StringArrayVar(&options.Tolerances, "tolerance", nil, "how much worse a metric may get, as `METRIC=SHARE`")
	flags.StringVar(&format, "format", string(gate.Table), "the `FORMAT` to print: table, markdown, junit, json or bench; the folder gets them all")
	flags.StringVar(&out, "out", "", "the folder `DIR` for the verdict and the runs (default results/runs/TIME-gate)")
	shape.register(command, keyFlag{"repeats", "repeats", "", "the number `N` of pairs"}, seedFlag)
	shape.registerExperiment(command)
	return command
}

func runGate(command *cobra.Command, options experiments.GateOptions, out string, format gate.Format) error {
	g, err := experiments.PrepareGate(command.Context(), options)
	if err != nil {
		return refusal(err)
	}
	dir, err := createIn(out, "gate", func(dir string) (string, error) { return dir, gatefolder.Create(dir) })
	if err != nil {
		return err
	}
	progress := newProgress(os.Stderr)
	result, err := g.Run(command.Context(), dir, progress)
	progress.close()
	if err != nil {
		return err
	}
	fmt.Fprintln(command.ErrOrStderr(), "Saved in", dir)
	if _, err := fmt.Fprint(command.OutOrStdout(), result.Text(format)); err != nil || result.Verdict == gate.Pass {
		return err
	}
	if err = errors.New(result.Summary()); result.Verdict == gate.Inconclusive {
		return inconclusiveError{err}
	}
	return err
}
