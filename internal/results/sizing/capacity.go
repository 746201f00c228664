// Package sizing has the findings of a search for capacity, and words its answer.
package sizing

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"zklab/internal/metric"
	"zklab/internal/results/record"
	"zklab/internal/results/texttable"
)

// Condition is a state in which an ensemble's capacity is measured.
type Condition string

// The conditions.
const (
	Healthy      Condition = "healthy"
	OneDown      Condition = "down"
	Reconfigured Condition = "reconfig"
)

// Conditions returns every Condition.
func Conditions() []Condition { return []Condition{Healthy, OneDown, Reconfigured} }

// Phrase returns c as the end of a sentence.
func (c Condition) Phrase() string {
	return map[Condition]string{
		Healthy: "with all servers up", OneDown: "with one server down", Reconfigured: "through a reconfiguration",
	}[c]
}

// Capacity is a question about capacity, and its answer as far as the search got.
type Capacity struct {
	// Rate is needed at a 99th percentile of P99Ms, with a share of Headroom to spare.
	Rate     float64 `json:"rate"`
	P99Ms    float64 `json:"p99_ms"`
	Headroom float64 `json:"headroom"`
	// Recommended names an ensemble, unless none qualifies. Answer says so in words, with the reason.
	Recommended string     `json:"recommended,omitempty"`
	Answer      string     `json:"answer,omitempty"`
	Ensembles   []Ensemble `json:"ensembles"`
	Warnings    []string   `json:"warnings,omitempty"`
}

// Ensemble is a candidate, and what it holds.
type Ensemble struct {
	Name      string `json:"name"`
	Voters    int    `json:"voters,omitempty"`
	Observers int    `json:"observers,omitempty"`
	// Estimated says that its rates come from a model, and were not measured.
	Estimated bool      `json:"estimated,omitempty"`
	Findings  []Finding `json:"findings"`
}

// Finding is the highest rate that holds the target in one condition.
type Finding struct {
	Condition Condition `json:"condition"`
	// Rate is 0 if none held. With AtLeast, the servers were sent no higher one:
	// it was not allowed, the generator could not send it, or the search was stopped.
	Rate    float64 `json:"rate"`
	AtLeast bool    `json:"at_least,omitempty"`
	// Confirmed says that it held in a longer trial too.
	Confirmed bool `json:"confirmed,omitempty"`
	// Limit says in words what kept it from more.
	Limit      string            `json:"limit,omitempty"`
	Bottleneck record.Bottleneck `json:"bottleneck,omitzero"`
	Probes     []Probe           `json:"probes,omitempty"`
}

// Probe is one trial of a search.
type Probe struct {
	Rate float64 `json:"rate"`
	// Achieved is the successful requests a second. P99Ms is 0 if there were none.
	Achieved   float64           `json:"achieved"`
	P99Ms      float64           `json:"p99_ms"`
	Errors     float64           `json:"errors"`
	Held       bool              `json:"held"`
	Bottleneck record.Bottleneck `json:"bottleneck,omitzero"`
	// Refusal is the kind of error that made it fail, if a lower rate would not mend that.
	Refusal string `json:"refusal,omitempty"`
}

// Weakest returns the finding with the lowest rate. There must be one.
func (e Ensemble) Weakest() Finding {
	return slices.MinFunc(e.Findings, func(a, b Finding) int { return cmp.Compare(a.Rate, b.Rate) })
}

// HeadroomOver returns by what share a finding exceeds a rate.
func (f Finding) HeadroomOver(rate float64) float64 { return f.Rate/rate - 1 }

// Table has a row for each finding.
func (c *Capacity) Table() texttable.Table {
	t := texttable.Table{Title: "Capacity", TextColumns: 4}
	t.Header = []string{"ensemble", "condition", "source", "limit", "requests/s", "headroom"}
	for _, e := range c.Ensembles {
		for _, f := range e.Findings {
			source, rate := "measured", metric.Number(math.Round(f.Rate))
			switch {
			case e.Estimated:
				source, rate = "ESTIMATE", "about "+rate
			case f.Confirmed:
				source = "confirmed"
			}
			if f.AtLeast {
				rate += " or more"
			}
			headroom := fmt.Sprintf("%+.0f%%", 100*f.HeadroomOver(c.Rate))
			t.Rows = append(t.Rows, []string{e.Name, string(f.Condition), source, f.Limit, rate, headroom})
		}
	}
	return t
}
