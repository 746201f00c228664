package metric

import (
	"slices"
	"strings"
)

// Definition is a row of the table. The first five fields are needed, but for the unit of a count.
type Definition struct {
	Name Metric
	// Title and Unit label an axis.
	Title, Unit string
	Better      Direction
	// Meaning is the manual's text, in Markdown.
	Meaning string
	Scope   Scope

	// Counted makes it the total of what the generator gives to interval.Count under this Name.
	Counted bool
	// From makes it a Percentile of what the generator gives to interval.Observe.
	// With neither, a meter or the trial's writer sets it.
	From       Latency
	Percentile float64

	// Column and EventColumn are its headings in the tables of results and of events, if it is in them.
	Column, EventColumn string
	// Ratio compares it between targets, and Figure draws it for an experiment that names no figures.
	Ratio, Figure bool

	// Mishap marks a count of things that went wrong. A median would hide the
	// rare ones, so a bound on it is about every trial.
	Mishap bool
	// Tolerance is the share by which a gate lets it get worse, if the experiment lists no
	// tolerances. At 0 such a gate leaves it out, as it does an Optional one that neither side has.
	Tolerance float64
	Optional  bool
}

// Direction is the way in which a metric improves.
type Direction string

// The directions.
const (
	Less Direction = "less"
	More Direction = "more"
)

// Scope says whether a metric is of the whole trial, of its parts, or both.
type Scope int

// The scopes.
const (
	OnlyTrial Scope = iota
	OnlyEvent
	AlsoEvent
	AlsoServer
	AlsoKind
)

// Latency names a histogram of durations that the generator records.
type Latency string

// All returns the table.
func All() []Definition { return slices.Clone(table) }

// Define returns the row of m, or of the metric that m is of one event, server or kind of error.
// A metric that the table lacks, as from a newer zklab's run, is judged by its name.
func Define(m Metric) Definition {
	base := m.Base()
	for _, d := range table {
		if d.Name == base {
			return d
		}
	}
	unknown := Definition{Name: base, Title: string(m), Better: Less}
	if strings.HasSuffix(string(m), "_per_s") {
		unknown.Better = More
	}
	return unknown
}

// Names returns the metrics in order of name.
func Names() []Metric {
	names := where(func(Definition) bool { return true })
	slices.Sort(names)
	return names
}

// Ratios returns the metrics that are compared between targets.
func Ratios() []Metric { return where(func(d Definition) bool { return d.Ratio }) }

// Figures returns the metrics that are drawn by default, the outage first.
func Figures() []Metric {
	return toFront(where(func(d Definition) bool { return d.Figure }), Outage)
}

// Column is a metric with its heading in a table.
type Column struct {
	Metric  Metric
	Heading string
}

// WithUnit returns the heading with the metric's unit.
func (c Column) WithUnit() string {
	unit := Define(c.Metric).Unit
	if unit == "" {
		return c.Heading
	}
	return c.Heading + " (" + strings.Replace(unit, "per ", "/", 1) + ")"
}

// Columns returns those of the table of results.
func Columns() (columns []Column) {
	for _, m := range where(func(d Definition) bool { return d.Column != "" }) {
		columns = append(columns, Column{m, Define(m).Column})
	}
	return columns
}

// EventColumns returns those of the table of events: what an event cost, and then what followed it.
func EventColumns() (columns []Column) {
	shown := where(func(d Definition) bool { return d.EventColumn != "" })
	for _, m := range toFront(shown, Outage, Dropped) {
		columns = append(columns, Column{m, Define(m).EventColumn})
	}
	return columns
}

func where(wanted func(Definition) bool) (names []Metric) {
	for _, d := range table {
		if wanted(d) {
			names = append(names, d.Name)
		}
	}
	return names
}

func toFront(all []Metric, first ...Metric) []Metric {
	rest := slices.DeleteFunc(all, func(m Metric) bool { return slices.Contains(first, m) })
	return slices.Concat(first, rest)
}
