package results

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"zklab/internal/metric"
)

// Table is text that the terminal and the report both show.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
	// TextColumns come first, and the rest hold numbers.
	TextColumns int
}

// String lays t out for a terminal, after a blank line. It is empty if t has no rows.
func (t Table) String() string {
	if len(t.Rows) == 0 {
		return ""
	}
	text := &strings.Builder{}
	rows := append([][]string{t.Header}, t.Rows...)
	widths := make([]int, len(t.Header))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	fmt.Fprintf(text, "\n%s\n", t.Title)
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if i < t.TextColumns {
				line += fmt.Sprintf("  %-*s", widths[i], cell)
			} else {
				line += fmt.Sprintf("  %*s", widths[i], cell)
			}
		}
		fmt.Fprintln(text, strings.TrimRight(line, " "))
	}
	return text.String()
}

// Tables returns the results, the failed requests, the limits, the paper's
// numbers, the ratios, the events and the bottlenecks, leaving out what is empty.
func (r *Run) Tables() []Table {
	tables := []Table{
		r.resultsTable(), r.errorsTable(), r.causesTable(), r.limitsTable(),
		r.publishedTable(), r.ratiosTable(), r.eventsTable(), r.bottlenecksTable(),
	}
	if r.Capacity != nil {
		tables = []Table{r.Capacity.Table(), r.causesTable()}
	}
	for i := range tables {
		tables[i].dropEmptyColumns()
	}
	return slices.DeleteFunc(tables, func(t Table) bool { return len(t.Rows) == 0 })
}

func (r *Run) resultsTable() Table {
	t := Table{Title: "Results", Header: []string{"variant", "n"}, TextColumns: 1}
	for _, h := range metric.Columns() {
		t.Header = append(t.Header, h.WithUnit())
	}
	for _, v := range r.Variants {
		if len(v.Metrics) > 0 {
			t.Rows = append(t.Rows, metricsRow(v.Metrics, r.rowName(v.Name)))
		}
	}
	return t
}

func (r *Run) publishedTable() Table {
	t := Table{Title: "Beside the paper", Header: []string{"variant", "metric", "paper", "here"}, TextColumns: 2}
	for _, p := range r.Analysis.Published {
		for _, v := range r.Variants {
			if here := cell(v.Metrics, p.Quantity.Metric); here != "" && p.Quantity.Selects(v.Labels) {
				t.Rows = append(t.Rows, []string{r.rowName(v.Name), string(p.Quantity.Metric), Number(p.Value), here})
			}
		}
	}
	return t
}

func (r *Run) ratiosTable() Table {
	t := Table{Title: "Ratios", Header: []string{"set-up", "ratio", "n"}, TextColumns: 2}
	for _, h := range metric.Columns() {
		t.Header = append(t.Header, h.Heading)
	}
	for _, ratio := range r.Ratios {
		t.Rows = append(t.Rows, metricsRow(ratio.Metrics, ratio.Name, ratio.Numerator+" / "+ratio.Denominator))
	}
	return t
}

func metricsRow(metrics map[Metric]Estimate, row ...string) []string {
	row = append(row, strconv.Itoa(metrics[OpsPerSecond].N))
	for _, h := range metric.Columns() {
		row = append(row, cell(metrics, h.Metric))
	}
	return row
}

func (r *Run) eventsTable() Table {
	t := Table{Title: "Events", Header: []string{"variant", "event", "server", "at (s)"}, TextColumns: 3}
	for _, h := range metric.EventColumns() {
		t.Header = append(t.Header, h.WithUnit())
	}
	for _, v := range r.Variants {
		add := func(event int, row ...string) {
			for _, h := range metric.EventColumns() {
				m := h.Metric.OfEvent(event)
				if event == 0 && h.Metric == Outage {
					m = QuietGap
				}
				row = append(row, cell(v.Metrics, m))
			}
			t.Rows = append(t.Rows, append([]string{r.rowName(v.Name)}, row...))
		}
		for i, repeats := range eventsByNumber(r.Counted(v.Name)) {
			if i == 0 {
				add(0, "before any", "", "")
			}
			var servers []string
			var times []float64
			for _, e := range repeats {
				servers, times = append(servers, e.Server), append(times, e.At)
			}
			slices.Sort(servers)
			if servers = slices.Compact(servers); len(servers) > 1 {
				servers[0] = "varies"
			}
			add(i+1, fmt.Sprintf("%d %s %s", i+1, repeats[0].Action, repeats[0].Target), servers[0], fmt.Sprintf("%.2f", Summarize(times).Median))
		}
	}
	return t
}

// bottlenecksTable is for runs on several hosts. On one, the notes say when that was the limit.
func (r *Run) bottlenecksTable() Table {
	t := Table{Title: "Bottlenecks", Header: []string{"variant", "limit", "links (%)", "servers' CPU (%)", "disks (%)", "generator (%)"}, TextColumns: 2}
	for _, v := range r.Variants {
		if b := BottleneckOf(v.Metrics); b.Resource != "" && len(r.Hosts) > 1 {
			row := []string{r.rowName(v.Name), b.String()}
			for _, m := range []Metric{LinkUse, CPUUse, DiskUse, GeneratorUse} {
				if row = append(row, ""); v.Metrics[m].N > 0 {
					row[len(row)-1] = fmt.Sprintf("%.0f", v.Metrics[m].Median)
				}
			}
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

func eventsByNumber(trials []Trial) [][]Event {
	var numbered [][]Event
	for _, t := range trials {
		for i, e := range t.Events {
			if i == len(numbered) {
				numbered = append(numbered, nil)
			}
			numbered[i] = append(numbered[i], e)
		}
	}
	return numbered
}

// rowName is empty for a lone variant, whose column is then dropped.
func (r *Run) rowName(variant string) string {
	if len(r.Variants) == 1 {
		return ""
	}
	return variant
}

func cell(metrics map[Metric]Estimate, m Metric) string {
	if e, ok := metrics[m]; ok {
		return e.String()
	}
	return ""
}

func (t *Table) dropEmptyColumns() {
	for column := len(t.Header) - 1; column >= 0; column-- {
		if slices.ContainsFunc(t.Rows, func(row []string) bool { return row[column] != "" }) {
			continue
		}
		t.Header = slices.Delete(t.Header, column, column+1)
		for i, row := range t.Rows {
			t.Rows[i] = slices.Delete(row, column, column+1)
		}
		if column < t.TextColumns {
			t.TextColumns--
		}
	}
}

// Intervals says what the brackets in the tables mean, by the least repeated variant.
func (r *Run) Intervals() string {
	var least Estimate
	for _, v := range r.Variants {
		if e, ok := v.Metrics[OpsPerSecond]; ok && (least.N == 0 || e.N < least.N) {
			least = e
		}
	}
	switch {
	case r.Capacity != nil:
		return "A rate holds if its 99th percentile meets the target, the servers keep up, and under 0.1% of the requests fail."
	case least.N == 0:
		return "No trial got as far as its results."
	case least.N == 1:
		return "With n = 1 there is no interval. Six repeats give one of 95%."
	case least.Confidence < Confidence:
		return fmt.Sprintf("Medians of n repeats. With n = %d the interval is their range, and its confidence only %.0f%%. "+
			"Six repeats give 95%%.", least.N, 100*least.Confidence)
	}
	return "Medians of n repeats, with intervals of at least 95% confidence."
}

// Warnings returns missing evidence, failing loads, skipped variants and the
// notes. A kind of note is given once, in the words of the first variant that has it.
func (r *Run) Warnings() []string {
	warnings := r.evidenceWarnings()
	// The probes of a search are meant to overload, so their notes say nothing.
	if r.Capacity != nil {
		return append(warnings, r.Capacity.Warnings...)
	}
	warnings = append(warnings, r.failingLoadWarnings()...)
	if len(r.Resumed) > 0 {
		warnings = append(warnings, "This run was resumed, so some of its trials lie far apart in time.")
	}
	if r.Testbed == Inventory && r.SharedMachine() {
		warnings = append(warnings, "Hosts of the inventory shared one machine, and so its processors and disks.")
	}
	var notes []Note
	variants := map[string][]string{}
	for _, v := range r.Variants {
		if v.Skipped != "" {
			warnings = append(warnings, fmt.Sprintf("Skipped %s: %s.", v.Name, v.Skipped))
		}
		for _, note := range v.Notes {
			if variants[note.Kind] == nil {
				notes = append(notes, note)
			}
			variants[note.Kind] = append(variants[note.Kind], v.Name)
		}
	}
	for _, note := range notes {
		switch names := variants[note.Kind]; {
		case len(r.Variants) == 1:
			warnings = append(warnings, note.Text)
		case len(names) == 1:
			warnings = append(warnings, fmt.Sprintf("%s: %s", names[0], note.Text))
		default:
			warnings = append(warnings, fmt.Sprintf("%s, and likewise %d more: %s", names[0], len(names)-1, note.Text))
		}
	}
	return warnings
}
