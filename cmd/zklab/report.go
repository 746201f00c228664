package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"zklab/plots"
	"zklab/results"
)

func reportCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "report RUN...",
		Short:   "Print the results of run folders, and redraw their figures and reports",
		Example: "  zklab report results/runs/*-demo",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, dirs []string) error {
			var runs []*results.Run
			for _, dir := range dirs {
				run, err := results.Open(dir)
				if err != nil {
					return usageError{err}
				}
				runs = append(runs, run)
			}
			for _, run := range runs {
				if err := report(command.OutOrStdout(), run); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

// report prints the results even if the figures cannot be written.
func report(out io.Writer, run *results.Run) error {
	var text strings.Builder
	fmt.Fprintf(&text, "\n%s: %s\n", run.Experiment, run.Status)
	for _, table := range append(run.Tables(), run.Checks()) {
		printTable(&text, table)
	}
	fmt.Fprintf(&text, "\n%s\n", run.Intervals())
	for _, warning := range run.Warnings() {
		fmt.Fprintln(&text, warning)
	}
	path, drawing := plots.Report(run)
	if drawing == nil {
		fmt.Fprintf(&text, "\nReport: %s\n", path)
	}
	_, printing := io.WriteString(out, text.String())
	return errors.Join(drawing, printing)
}

func printTable(text *strings.Builder, table results.Table) {
	if len(table.Rows) == 0 {
		return
	}
	rows := append([][]string{table.Header}, table.Rows...)
	widths := make([]int, len(table.Header))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	fmt.Fprintf(text, "\n%s\n", table.Title)
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if i < table.TextColumns {
				line += fmt.Sprintf("  %-*s", widths[i], cell)
			} else {
				line += fmt.Sprintf("  %*s", widths[i], cell)
			}
		}
		fmt.Fprintln(text, strings.TrimRight(line, " "))
	}
}
