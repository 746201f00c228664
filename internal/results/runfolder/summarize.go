package runfolder

import (
	"maps"
	"slices"

	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/internal/results/record"
	"zklab/internal/results/statistics"
	"zklab/internal/results/trialfolder"
)

// summaryRows returns summary.csv, which is the data of the figures that compare variants.
func (s Summary) summaryRows() [][]string {
	rows := [][]string{{"variant", "metric", "median", "low", "high", "n", "confidence"}}
	for _, v := range s.Variants {
		for _, m := range slices.Sorted(maps.Keys(v.Metrics)) {
			e := v.Metrics[m]
			row := []string{datafile.TextCell(v.Name), datafile.TextCell(string(m))}
			rows = append(rows, append(row, datafile.Cells(e.Median, e.Low, e.High, float64(e.N), e.Confidence)...))
		}
	}
	return rows
}

// summarize works the trials into the variants, the ratios and the claims.
func (r *Run) summarize() {
	if len(r.Parts) > 0 {
		r.Claims = r.suiteClaims()
		return
	}
	for i := range r.Variants {
		v := &r.Variants[i]
		samples := map[metric.Metric][]float64{}
		v.Notes = nil
		trials := r.Counted(v.Name)
		for _, t := range trials {
			for m, value := range t.Metrics {
				samples[m] = append(samples[m], value)
			}
			for _, note := range t.Notes {
				if !slices.ContainsFunc(v.Notes, func(n record.Note) bool { return n.Kind == note.Kind }) {
					v.Notes = append(v.Notes, note)
				}
			}
		}
		for m, values := range samples {
			if metric.ErrorKind(m) != "" {
				// A trial that lacks a kind of error had none of it.
				samples[m] = append(values, make([]float64, len(trials)-len(values))...)
			}
		}
		v.Metrics = statistics.SummarizeEach(samples)
	}
	r.Ratios = r.ratios(record.TargetKey)
	r.Claims = r.judgeClaims()
	r.Limits = r.CheckLimits(r.Analysis.Limits)
}

// ratios divides the first variant of each set-up by each later one that differs from it in key.
func (r *Run) ratios(key string) []record.Ratio {
	var ratios []record.Ratio
	first := map[string]record.Variant{}
	for _, v := range r.Variants {
		target, others := v.Split(key)
		name := record.Name(others)
		numerator, seen := first[name]
		if !seen {
			first[name] = v
			continue
		}
		if metrics := pairedRatios(r.Counted(numerator.Name), r.Counted(v.Name)); len(metrics) > 0 {
			firstTarget, _ := numerator.Split(key)
			ratios = append(ratios, record.Ratio{
				Name: name, Numerator: firstTarget, Denominator: target, Metrics: metrics,
			})
		}
	}
	return ratios
}

// pairedRatios divides within each repeat, so that a drift of the machine cancels out.
func pairedRatios(numerators, denominators []trialfolder.Trial) map[metric.Metric]statistics.Estimate {
	samples := map[metric.Metric][]float64{}
	for above, below := range trialfolder.Paired(numerators, denominators) {
		for _, m := range metric.Ratios() {
			if value, ok := above.Metrics[m]; ok && below.Metrics[m] > 0 {
				samples[m] = append(samples[m], value/below.Metrics[m])
			}
		}
	}
	return statistics.SummarizeEach(samples)
}
