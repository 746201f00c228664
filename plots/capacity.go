package plots

import (
	"cmp"
	"fmt"
	"image/color"
	"maps"
	"slices"
	"strconv"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/internal/results/datafile"
	"zklab/results"
)

// ceiling is how many times the target an axis shows. An overload takes seconds, which would flatten all the rest.
const ceiling = 3

var targetLine = draw.LineStyle{Color: color.Gray{0x60}, Width: 0.6, Dashes: []vg.Length{3, 2}}

// capacityFigures plots latency against load, for each condition that was measured.
func capacityFigures(c *results.Capacity) (figures []figure) {
	for _, condition := range results.Conditions() {
		f := figure{
			name: "capacity-" + string(condition), plot: newPlot(), height: linesHeight, above: margin,
			data:    [][]string{{"ensemble", "rate", "achieved", "latency_p99_ms", "held"}},
			caption: fmt.Sprintf("Latency against load, %s. The dashed lines are the target. Latencies over %d times that are drawn at the top.", condition.Phrase(), ceiling),
		}
		f.plot.Add(grid(false))
		most := c.Rate
		for i, e := range c.Ensembles {
			for _, finding := range e.Findings {
				if finding.Condition == condition && len(finding.Probes) > 0 {
					s := probeSeries(i, finding.Probes, ceiling*c.P99Ms)
					f.plot.Add(s)
					f.legend, most = append(f.legend, legendEntry{shorten(e.Name), s}), max(most, s.points[len(s.points)-1].x)
					f.caption += fmt.Sprintf(" The limit of %s is %s.", e.Name, finding.Limit)
					for _, p := range finding.Probes {
						f.data = append(f.data, slices.Concat([]string{e.Name}, datafile.Cells(p.Rate, p.Achieved, p.P99Ms), []string{strconv.FormatBool(p.Held)}))
					}
				}
			}
		}
		if len(f.legend) == 0 {
			continue
		}
		f.plot.Add(
			&plotter.Line{XYs: plotter.XYs{{X: 0, Y: c.P99Ms}, {X: most, Y: c.P99Ms}}, LineStyle: targetLine},
			&plotter.Line{XYs: plotter.XYs{{X: c.Rate, Y: 0}, {X: c.Rate, Y: ceiling * c.P99Ms}}, LineStyle: targetLine})
		scale(&f.plot.X, most, "Offered load (requests/s)")
		scale(&f.plot.Y, ceiling*c.P99Ms, results.LatencyP99.Title())
		figures = append(figures, f)
	}
	return figures
}

// probeSeries has a point for each rate, at the median of its trials.
func probeSeries(number int, probes []results.Probe, top float64) series {
	s, latencies := series{number: number}, map[float64][]float64{}
	for _, p := range probes {
		latencies[p.Rate] = append(latencies[p.Rate], min(cmp.Or(p.P99Ms, top), top))
	}
	for _, rate := range slices.Sorted(maps.Keys(latencies)) {
		s.points = append(s.points, estimateAt{rate, results.Summarize(latencies[rate])})
	}
	return s
}
