// Package metric has the one table of what a trial measures. The reports' columns, the
// gate's directions and tolerances, and the manual's list all follow from it.
package metric

import (
	"fmt"
	"regexp"
	"strings"
)

// Metric names a number that a trial yields. Its unit is the end of its name.
// One without samples is absent, never 0.
//
// Its methods are public, as results.Metric. What only zklab needs is a function.
type Metric string

// errorsOfKind begins the names of the metrics that split Errors by their cause.
const errorsOfKind = "errors_"

var ofOne = regexp.MustCompile(`^(event|server)_\d+_`)

// Base returns the metric that m is of one event, server or kind of error, or else m.
func (m Metric) Base() Metric {
	if strings.HasPrefix(string(m), errorsOfKind) {
		return Errors
	}
	return Metric(ofOne.ReplaceAllString(string(m), ""))
}

// OfEvent returns the name of m for one event of the timeline, counted from 1.
// Event 0 stands for the time before the first.
func (m Metric) OfEvent(number int) Metric { return Metric(fmt.Sprintf("event_%d_%s", number, m)) }

// OfServer returns the name of m for one server.
func (m Metric) OfServer(id int64) Metric { return Metric(fmt.Sprintf("server_%d_%s", id, m)) }

// Title names m and its unit, for an axis.
func (m Metric) Title() string {
	d := Define(m)
	if d.Unit == "" {
		return d.Title
	}
	return d.Title + " (" + d.Unit + ")"
}

// MoreIsBetter reports whether a fall of m is a change for the worse.
func (m Metric) MoreIsBetter() bool { return Define(m).Better == More }

// WithUnit prints a value of m.
func (m Metric) WithUnit(value float64) string {
	return strings.TrimSpace(Number(value) + " " + Define(m).Unit)
}

// OfErrorKind returns the metric that counts one kind of error.
func OfErrorKind(kind string) Metric { return Metric(errorsOfKind + kind) }

// ErrorKind returns the kind of error that m counts, or nothing.
func ErrorKind(m Metric) string {
	if kind, ok := strings.CutPrefix(string(m), errorsOfKind); ok {
		return kind
	}
	return ""
}
