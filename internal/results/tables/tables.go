// Package tables puts the results of a run into the tables that the terminal and the report show.
package tables

import (
	"fmt"
	"slices"
	"strconv"

	"zklab/internal/metric"
	"zklab/internal/results/claims"
	"zklab/internal/results/record"
	"zklab/internal/results/sizing"
	"zklab/internal/results/statistics"
	"zklab/internal/results/texttable"
	"zklab/internal/results/trialfolder"
)

func (r Results) limitsTable() texttable.Table {
	t := texttable.Table{Title: "Limits", Header: []string{"limit", "variant", "outcome", "measured"}, TextColumns: 4}
	for _, l := range r.Limits {
		outcome := "BROKEN"
		if l.Met {
			outcome = "met"
		} else if l.Undecided && r.Status != record.Complete {
			outcome = "undecided"
		}
		t.Rows = append(t.Rows, []string{l.Test.String(), r.rowName(l.Variant), outcome, l.Measured})
	}
	return t
}

// Results is what the tables show of a run.
type Results struct {
	Status    record.Status
	Hosts     []record.Host
	Variants  []record.Variant
	Trials    []trialfolder.Trial
	Ratios    []record.Ratio
	Limits    []claims.Limit
	Published []claims.Published
	Capacity  *sizing.Capacity
}

// Tables returns the results, the failed requests, the limits, the paper's
// numbers, the ratios, the events and the bottlenecks, leaving out what is empty.
func (r Results) Tables() []texttable.Table {
	tables := []texttable.Table{
		r.resultsTable(), r.errorsTable(), r.causesTable(), r.limitsTable(),
		r.publishedTable(), r.ratiosTable(), r.eventsTable(), r.bottlenecksTable(),
	}
	if r.Capacity != nil {
		tables = []texttable.Table{r.Capacity.Table(), r.causesTable()}
	}
	for i := range tables {
		texttable.DropEmptyColumns(&tables[i])
	}
	return slices.DeleteFunc(tables, func(t texttable.Table) bool { return len(t.Rows) == 0 })
}

func (r Results) resultsTable() texttable.Table {
	t := texttable.Table{Title: "Results", Header: []string{"variant", "n"}, TextColumns: 1}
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

func (r Results) publishedTable() texttable.Table {
	t := texttable.Table{Title: "Beside the paper", TextColumns: 2}
	t.Header = []string{"variant", "metric", "paper", "here"}
	slowed := slices.ContainsFunc(r.Variants, func(v record.Variant) bool {
		return v.Emulated != nil && v.Emulated.Slowdown > 1
	})
	if slowed {
		t.Header = append(t.Header, "without the slowdown")
	}
	for _, p := range r.Published {
		for _, v := range r.Variants {
			if here := cell(v.Metrics, p.Quantity.Metric); here != "" && p.Quantity.Selects(v.Labels) {
				row := []string{r.rowName(v.Name), string(p.Quantity.Metric), metric.Number(p.Value), here}
				if m := p.Quantity.Metric; slowed {
					row = append(row, metric.Number(record.AtFullSpeed(v.Emulated, m, v.Metrics[m].Median)))
				}
				t.Rows = append(t.Rows, row)
			}
		}
	}
	return t
}

func (r Results) ratiosTable() texttable.Table {
	t := texttable.Table{Title: "Ratios", Header: []string{"set-up", "ratio", "n"}, TextColumns: 2}
	for _, h := range metric.Columns() {
		t.Header = append(t.Header, h.Heading)
	}
	for _, ratio := range r.Ratios {
		t.Rows = append(t.Rows, metricsRow(ratio.Metrics, ratio.Name, ratio.Numerator+" / "+ratio.Denominator))
	}
	return t
}

func metricsRow(metrics map[metric.Metric]statistics.Estimate, row ...string) []string {
	row = append(row, strconv.Itoa(metrics[metric.OpsPerSecond].N))
	for _, h := range metric.Columns() {
		row = append(row, cell(metrics, h.Metric))
	}
	return row
}

func (r Results) eventsTable() texttable.Table {
	t := texttable.Table{Title: "Events", Header: []string{"variant", "event", "server", "at (s)"}, TextColumns: 3}
	for _, h := range metric.EventColumns() {
		t.Header = append(t.Header, h.WithUnit())
	}
	for _, v := range r.Variants {
		add := func(event int, row ...string) {
			for _, h := range metric.EventColumns() {
				m := h.Metric.OfEvent(event)
				if event == 0 && h.Metric == metric.Outage {
					m = metric.QuietGap
				}
				row = append(row, cell(v.Metrics, m))
			}
			t.Rows = append(t.Rows, append([]string{r.rowName(v.Name)}, row...))
		}
		for i, repeats := range eventsByNumber(trialfolder.Counted(r.Trials, v.Name)) {
			if i == 0 {
				add(0, "before any", "", "")
			}
			var servers []string
			var times []float64
			for _, e := range repeats {
				servers, times = append(servers, e.Server), append(times, e.At)
			}
			slices.Sort(servers)
			servers = slices.Compact(servers)
			if len(servers) > 1 {
				servers[0] = "varies"
			}
			event := fmt.Sprintf("%d %s %s", i+1, repeats[0].Action, repeats[0].Target)
			add(i+1, event, servers[0], fmt.Sprintf("%.2f", statistics.Summarize(times).Median))
		}
	}
	return t
}

// bottlenecksTable is for runs on several hosts. On one, the notes say when that was the limit.
func (r Results) bottlenecksTable() texttable.Table {
	t := texttable.Table{Title: "Bottlenecks", TextColumns: 2}
	t.Header = []string{"variant", "limit", "links (%)", "servers' CPU (%)", "disks (%)", "generator (%)"}
	for _, v := range r.Variants {
		if b := record.BottleneckOf(v.Metrics); b.Resource != "" && len(r.Hosts) > 1 {
			row := []string{r.rowName(v.Name), b.String()}
			for _, m := range []metric.Metric{metric.LinkUse, metric.CPUUse, metric.DiskUse, metric.GeneratorUse} {
				row = append(row, "")
				if v.Metrics[m].N > 0 {
					row[len(row)-1] = fmt.Sprintf("%.0f", v.Metrics[m].Median)
				}
			}
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

func eventsByNumber(trials []trialfolder.Trial) [][]trialfolder.Event {
	var numbered [][]trialfolder.Event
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
func (r Results) rowName(variant string) string {
	if len(r.Variants) == 1 {
		return ""
	}
	return variant
}

func cell(metrics map[metric.Metric]statistics.Estimate, m metric.Metric) string {
	if e, ok := metrics[m]; ok {
		return e.String()
	}
	return ""
}

// Intervals says what the brackets in the tables mean, by the least repeated variant.
func (r Results) Intervals() string {
	var least statistics.Estimate
	for _, v := range r.Variants {
		if e, ok := v.Metrics[metric.OpsPerSecond]; ok && (least.N == 0 || e.N < least.N) {
			least = e
		}
	}
	switch {
	case r.Capacity != nil:
		return "A rate holds if its 99th percentile meets the target, the servers keep up, " +
			"and under 0.1% of the requests fail."
	case least.N == 0:
		return "No trial got as far as its results."
	case least.N == 1:
		return "With n = 1 there is no interval. Six repeats give one of 95%."
	case least.Confidence < statistics.Confidence:
		return fmt.Sprintf("Medians of n repeats. With n = %d the interval is their range, "+
			"and its confidence only %.0f%%. Six repeats give 95%%.", least.N, 100*least.Confidence)
	}
	return "Medians of n repeats, with intervals of at least 95% confidence."
}
