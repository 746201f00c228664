package gate

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/perf/benchfmt"

	"zklab/internal/atomicfile"
	"zklab/internal/metric"
	"zklab/internal/results/gatefolder"
	"zklab/results"
)

// Format is a way to write a Result.
type Format string

// The formats.
const (
	Table     Format = "table"
	Markdown  Format = "markdown"
	JUnit     Format = "junit"
	JSON      Format = "json"
	Benchmark Format = "bench"
)

// files has where Save puts each format.
var files = map[Format]string{
	Table:     gatefolder.Table,
	Markdown:  gatefolder.Markdown,
	JUnit:     gatefolder.JUnit,
	JSON:      gatefolder.JSON,
	Benchmark: gatefolder.Benchmark,
}

// ParseFormat reads the name of a format.
func ParseFormat(text string) (Format, error) {
	if f := Format(strings.ToLower(text)); files[f] != "" {
		return f, nil
	}
	return "", fmt.Errorf("%q is not a choice; write one of %v", text, slices.Sorted(maps.Keys(files)))
}

// Save writes every format into a folder.
func (r *Result) Save(dir string) error {
	for format, name := range files {
		if err := atomicfile.Write(filepath.Join(dir, name), []byte(r.Text(format)), 0o666); err != nil {
			return err
		}
	}
	return nil
}

// Text returns r in a format.
func (r *Result) Text(format Format) string {
	switch format {
	case Markdown:
		return r.markdown()
	case JUnit:
		return r.junit()
	case Benchmark:
		return r.benchmark()
	case JSON:
		text, _ := json.MarshalIndent(r, "", "  ") // Every number is finite.
		return string(text) + "\n"
	}
	var text strings.Builder
	fmt.Fprintln(&text, r.heading())
	for _, table := range r.tables() {
		text.WriteString(table.String())
	}
	return text.String() + "\n" + strings.Join(r.closing(), "\n") + "\n"
}

func (r *Result) heading() string {
	return fmt.Sprintf("%s: %s against %s, on %s", r.Verdict, r.Candidate, r.Baseline, r.Experiment)
}

// Summary returns the verdict with its causes, or with what would settle it.
func (r *Result) Summary() string {
	var causes []string
	for _, c := range r.Changes {
		if c.Verdict == r.Verdict {
			causes = append(causes, fmt.Sprintf("%s in %s", c.Metric, c.Variant))
		}
	}
	for _, c := range r.Checks {
		if c.Verdict == r.Verdict {
			causes = append(causes, fmt.Sprintf("the check %q", c.Name))
		}
	}
	text := fmt.Sprintf("%s, from %s", r.Verdict, strings.Join(causes, ", "))
	switch {
	case r.Verdict == Pass:
		return "pass: nothing is worse by more than its tolerance"
	case r.Repeats > 0:
		return fmt.Sprintf("%s; about %d repeats would settle it, if the change is as measured (--repeats %[2]d)", text, r.Repeats)
	case r.Verdict == Inconclusive:
		return fmt.Sprintf("%s; it is too close to call, even with %d repeats", text, repeatsMax)
	}
	return text
}

func (r *Result) closing() []string {
	method := fmt.Sprintf("Each interval has %.4g%% confidence, so that all %d hold together with 95%%.", 100*r.Confidence, len(r.Changes))
	return slices.Concat([]string{method}, r.Warnings, []string{"Verdict: " + r.Summary() + "."})
}

func percent(share *float64) string {
	if share == nil {
		return ""
	}
	return fmt.Sprintf("%+.1f%%", 100**share)
}

func (c Change) interval() string {
	if c.Low == nil {
		return c.Detail
	}
	return percent(c.Low) + " to " + percent(c.High)
}

func (r *Result) tables() []results.Table {
	changes := results.Table{
		Title: "Changes", TextColumns: 3,
		Header: []string{"variant", "metric", "verdict", "baseline", "candidate", "change", "interval", "tolerance", "n"},
	}
	for _, c := range r.Changes {
		row := []string{c.Variant, string(c.Metric), string(c.Verdict), "", "", percent(c.Change), c.interval(), percent(&c.Tolerance), strconv.Itoa(c.N)}
		if c.N > 0 {
			row[3], row[4] = metric.Number(c.Baseline), metric.Number(c.Candidate)
		}
		changes.Rows = append(changes.Rows, row)
	}
	checks := results.Table{Title: "Checks", Header: []string{"check", "verdict", "detail"}, TextColumns: 3}
	for _, c := range r.Checks {
		checks.Rows = append(checks.Rows, []string{c.Name, string(c.Verdict), c.Detail})
	}
	return []results.Table{changes, checks}
}

// markup is all that Markdown, or a forge's mentions and references, could take for more than text.
var markup = regexp.MustCompile("[\\\\`*_\\[\\]<>|~&#@!$]")

func escape(text string) string {
	return markup.ReplaceAllString(strings.Join(strings.Fields(text), " "), `\$0`)
}

func (r *Result) markdown() string {
	var text strings.Builder
	fmt.Fprintf(&text, "### %s\n", escape(r.heading()))
	for _, table := range r.tables() {
		text.WriteString("\n")
		for i, row := range append([][]string{table.Header}, table.Rows...) {
			for _, cell := range row {
				text.WriteString("| " + escape(cell) + " ")
			}
			if text.WriteString("|\n"); i == 0 {
				text.WriteString(strings.Repeat("|---", table.TextColumns) + strings.Repeat("|--:", len(row)-table.TextColumns) + "|\n")
			}
		}
	}
	for _, line := range r.closing() {
		text.WriteString("\n" + escape(line) + "\n")
	}
	return text.String()
}

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Cases    []junitCase `xml:"testcase"`
	Output   string      `xml:"system-out"`
}

type junitCase struct {
	Class   string      `xml:"classname,attr"`
	Name    string      `xml:"name,attr"`
	Failure *junitFault `xml:"failure"`
	Error   *junitFault `xml:"error"`
}

type junitFault struct {
	Type    Verdict `xml:"type,attr"`
	Message string  `xml:"message,attr"`
}

// add makes an error of what is inconclusive, since CI systems show a skipped test as green.
func (s *junitSuite) add(class, name string, verdict Verdict, message string) {
	c := junitCase{Class: class, Name: name}
	if verdict == Regression {
		c.Failure, s.Failures = &junitFault{verdict, message}, s.Failures+1
	} else if verdict != Pass {
		c.Error, s.Errors = &junitFault{verdict, message}, s.Errors+1
	}
	s.Cases, s.Tests = append(s.Cases, c), s.Tests+1
}

func (r *Result) junit() string {
	suite := junitSuite{Name: "zklab gate: " + r.Experiment, Output: r.Text(Table)}
	for _, c := range r.Changes {
		suite.add(c.Variant, string(c.Metric), c.Verdict, strings.TrimSpace(fmt.Sprintf("%s (%s), with a tolerance of %s", percent(c.Change), c.interval(), percent(&c.Tolerance))))
	}
	for _, c := range r.Checks {
		suite.add("checks", c.Name, c.Verdict, c.Detail)
	}
	text, _ := xml.MarshalIndent(suite, "", "  ") // It has only text and numbers.
	return xml.Header + string(text) + "\n"
}

// benchmark has a line for each trial, and tells the sides apart by the key side.
func (r *Result) benchmark() string {
	var text bytes.Buffer
	lines := benchfmt.NewWriter(&text)
	for i, side := range r.sides {
		config := []benchfmt.Config{{Key: "side", Value: []byte(sideNames[i]), File: true}}
		for _, c := range r.Changes {
			name := strings.Join(strings.Fields("Gate/"+c.Variant), "_")
			unit := strings.ReplaceAll(strings.Replace(string(c.Metric), "_per_", "/", 1), "_", "-")
			for _, value := range values(side.Run, c.Variant, c.Metric) {
				// A buffer takes all that is written.
				_ = lines.Write(&benchfmt.Result{Config: config, Name: []byte(name), Iters: 1, Values: []benchfmt.Value{{Value: value, Unit: unit}}})
			}
		}
	}
	return text.String()
}
