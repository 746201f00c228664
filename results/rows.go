package results

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Sample is a row of samples.csv: one interval of a trial. Times are in seconds
// from the start of the measured window, and latencies in milliseconds.
type Sample struct {
	Start, Length         float64
	Reads, Writes, Errors float64
	// P50, P99 and Max are NaN when nothing completed.
	P50, P99, Max float64
	// Agreed counts the writes that a client first heard were agreed, be it speculatively.
	Agreed float64
}

var sampleColumns = []string{"start_s", "length_s", "reads", "writes", "errors", "latency_p50_ms", "latency_p99_ms", "latency_max_ms", "agreed"}

func (s Sample) row() []string {
	return Cells(s.Start, s.Length, s.Reads, s.Writes, s.Errors, s.P50, s.P99, s.Max, s.Agreed)
}

func parseSample(row []string) (s Sample, err error) {
	err = parseCells(row, &s.Start, &s.Length, &s.Reads, &s.Writes, &s.Errors, &s.P50, &s.P99, &s.Max, &s.Agreed)
	if err == nil && !(s.Length >= 1e-6 && s.Start >= 0 && s.Reads >= 0 && s.Writes >= 0 && s.Errors >= 0) {
		err = errors.New("an interval needs a start, a length and its counts")
	}
	return s, err
}

// Event is a row of events.csv: a step of the timeline as it really happened.
type Event struct {
	Action string
	// Target is what the timeline said, and Server and Role are whom that hit, with spaces between several.
	Target, Server, Role string
	// Planned and At are in seconds from the start of the measured window.
	Planned, At float64
	// Took and Outage are in milliseconds. Outage is NaN without a prober.
	Took, Outage float64
	// Dropped counts the client connections lost on servers that were left running.
	Dropped float64
}

var eventColumns = []string{"action", "target", "server", "role", "planned_s", "at_s", "took_ms", "outage_ms", "dropped_connections"}

func (e Event) row() []string {
	text := []string{e.Action, TextCell(e.Target), e.Server, e.Role}
	return append(text, Cells(e.Planned, e.At, e.Took, e.Outage, e.Dropped)...)
}

func parseEvent(row []string) (Event, error) {
	e := Event{Action: row[0], Target: row[1], Server: row[2], Role: row[3]}
	err := parseCells(row[4:], &e.Planned, &e.At, &e.Took, &e.Outage, &e.Dropped)
	if err == nil && math.IsNaN(e.At) {
		err = errors.New("an event needs its time")
	}
	return e, err
}

// summaryRows returns summary.csv, which is the data of the figures that compare variants.
func (s Summary) summaryRows() [][]string {
	rows := [][]string{{"variant", "metric", "median", "low", "high", "n", "confidence"}}
	for _, v := range s.Variants {
		for _, m := range slices.Sorted(maps.Keys(v.Metrics)) {
			e := v.Metrics[m]
			row := []string{TextCell(v.Name), TextCell(string(m))}
			rows = append(rows, append(row, Cells(e.Median, e.Low, e.High, float64(e.N), e.Confidence)...))
		}
	}
	return rows
}

// TextCell keeps a spreadsheet from taking a name for a formula.
func TextCell(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}

// Cells prints numbers to six decimals, and NaN as an empty cell.
func Cells(values ...float64) []string {
	row := make([]string, len(values))
	for i, v := range values {
		if !math.IsNaN(v) {
			row[i] = strconv.FormatFloat(math.Round(v*1e6)/1e6, 'f', -1, 64)
		}
	}
	return row
}

// cellMax is far above any count or time, and keeps the arithmetic of figures finite.
const cellMax = 1e15

func parseCells(row []string, values ...*float64) (err error) {
	for i, v := range values {
		if row[i] == "" {
			*v = math.NaN()
		} else if *v, err = strconv.ParseFloat(row[i], 64); err != nil || math.Abs(*v) > cellMax {
			return fmt.Errorf("%q is not a measurement", row[i])
		}
	}
	return nil
}

// addedColumns are those that a folder of format 1 may lack.
var addedColumns = []string{"agreed"}

// readRows reads a CSV file that may have been cut short, or never begun.
// Columns after the known ones are ignored, and added ones that it lacks are empty.
func readRows[T any](path string, columns []string, parse func([]string) (T, error)) ([]T, error) {
	data, err := readFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	whole := data[:bytes.LastIndexByte(data, '\n')+1]
	rows, err := csv.NewReader(bytes.NewReader(whole)).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) == 0 {
		return nil, nil
	}
	shared := min(len(rows[0]), len(columns))
	if !slices.Equal(rows[0][:shared], columns[:shared]) || shared < len(columns) && !slices.Contains(addedColumns, columns[shared]) {
		return nil, fmt.Errorf("%s:1: the columns must be %s", path, strings.Join(columns, ","))
	}
	values := make([]T, len(rows)-1)
	for i, row := range rows[1:] {
		if values[i], err = parse(append(row, make([]string, len(columns)-shared)...)); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+2, err)
		}
	}
	return values, nil
}
