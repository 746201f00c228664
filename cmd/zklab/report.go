package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"zklab/internal/results/runfolder"
	"zklab/plots"
	"zklab/results"
)

func reportCommand() *cobra.Command {
	var out string
	command := &cobra.Command{
		Use:   "report RUN...",
		Short: "Print the results of run folders, redraw their reports, and overlay them",
		Long: `Print the results of run folders, and redraw their figures and reports. Several
runs also get one more report, in which they are overlaid.`,
		Example: `  zklab report results/runs/*-demo
  zklab report before after --out compared`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, dirs []string) error {
			runs, err := openRuns(dirs, out)
			if err != nil {
				return usageError{err}
			}
			for _, run := range runs {
				if err := report(command.OutOrStdout(), run); err != nil {
					return err
				}
			}
			return nil
		},
	}
	command.Flags().StringVar(&out, "out", "", "the folder `DIR` of the overlay (default results/runs/TIME-overlay)")
	return command
}

// openRuns returns the runs in dirs and, if there are several, their overlay last.
func openRuns(dirs []string, out string) (runs []*results.Run, err error) {
	for _, dir := range dirs {
		run, err := results.Open(dir)
		if err != nil {
			return nil, err
		}
		runs = append(runs, run)
	}
	if len(runs) == 1 {
		if out != "" {
			return nil, errors.New("--out is for the overlay of two runs or more; one run's report goes in its own folder")
		}
		return runs, nil
	}
	overlay, err := results.Overlay(cmp.Or(out, defaultFolder("overlay")), runs)
	return append(runs, overlay), err
}

// report prints the results even if the figures cannot be written.
func report(out io.Writer, run *results.Run) error {
	var text strings.Builder
	for _, part := range run.Parts {
		printResults(&text, part)
	}
	printResults(&text, run)
	printClaims(&text, run.Claims)
	if run.Capacity != nil {
		fmt.Fprintf(&text, "\n%s\n", run.Capacity.Answer)
	}
	path, drawing := plots.Report(run)
	if drawing == nil {
		fmt.Fprintf(&text, "\nReport: %s\n", path)
	}
	_, printing := io.WriteString(out, text.String())
	return errors.Join(drawing, printing)
}

func printResults(text *strings.Builder, run *results.Run) {
	if len(run.Overlaid) > 0 {
		fmt.Fprintf(text, "\n%s: %d runs overlaid\n", run.Experiment, len(run.Overlaid))
	} else {
		fmt.Fprintf(text, "\n%s: %s%s\n", run.Experiment, run.Status, caveat(run))
	}
	if len(run.Parts) > 0 {
		for _, gap := range run.Gaps {
			fmt.Fprintf(text, "Evidence is missing: %s.\n", gap)
		}
		return
	}
	for _, table := range append(run.Tables(), run.Checks()) {
		text.WriteString(table.String())
	}
	fmt.Fprintf(text, "\n%s\n", run.Intervals())
	for _, warning := range run.Warnings() {
		fmt.Fprintln(text, warning)
	}
}

func caveat(run *results.Run) (text string) {
	if label := runfolder.EmulationLabel(run); label != "" {
		text = ", on " + label
	}
	if run.HasFailingLoad() {
		text += ", with a FAILING LOAD"
	}
	return text
}

func printClaims(text *strings.Builder, claims []results.Claim) {
	if len(claims) > 0 {
		text.WriteString("\nClaims\n")
	}
	for _, c := range claims {
		if c.Experiment != "" {
			c.Name = c.Experiment + ": " + c.Name
		}
		fmt.Fprintf(text, "  %-12s  %s\n", c.Verdict, c.Name)
		if c.Paper != "" {
			c.Paper = "Paper: " + c.Paper
		}
		for _, line := range append(c.Measured, c.Paper, c.Reason) {
			if line != "" {
				fmt.Fprintf(text, "  %-12s  %s\n", "", line)
			}
		}
	}
}

// reportSaved draws a run from what is on disk, so its report is the one that zklab report would give.
func reportSaved(out io.Writer, dir string) error {
	run, err := results.Open(dir)
	if err != nil {
		return err
	}
	return report(out, run)
}
