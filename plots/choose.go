package plots

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/results"
)

const (
	// overlaidMax is the most variants that share a figure over time.
	overlaidMax = 8
	// detailedMax is the most variants that each get a figure of every signal.
	detailedMax = 4
)

// leadingFigures returns those that a run's file asks for, or else those that compare its variants.
func leadingFigures(run *results.Run) (figures []figure, err error) {
	if run.Capacity != nil {
		return capacityFigures(run.Capacity), nil
	}
	wanted := run.Analysis.Figures
	if len(wanted) == 0 && len(run.Variants) > 1 {
		if len(run.Overlaid) > 0 {
			wanted = []results.Figure{{Name: "throughput", Signal: results.SignalThroughput}, {Name: "latency", Signal: results.SignalLatency}}
		}
		for _, m := range metric.Figures() {
			y := []results.NamedMetric{{Metric: m}}
			if len(barsOf(run.Variants, y)) > 1 {
				wanted = append(wanted, results.Figure{Name: "compare-" + string(m), Y: y})
			}
		}
	}
	for _, w := range wanted {
		more, err := drawFigure(run, w)
		if err != nil {
			return nil, err
		}
		figures = append(figures, more...)
	}
	return figures, nil
}

func drawFigure(run *results.Run, wanted results.Figure) ([]figure, error) {
	if s, ok := signals[wanted.Signal]; ok {
		s.axis = cmp.Or(wanted.Axis, s.axis)
		return signalFigures(run, s, wanted)
	}
	if len(wanted.Y) == 0 || len(run.Variants) == 0 {
		return nil, nil
	}
	m := wanted.Y[0].Metric
	axis := cmp.Or(wanted.Axis, m.Title())
	f, ok := lineFigure(run.Variants, wanted.X, m, axis)
	if bars := barsOf(run.Variants, wanted.Y); !ok && len(bars) > 0 {
		f, ok = barFigure(bars, axis), true
	}
	if !ok {
		return nil, nil
	}
	f.name, f.caption = fileName(wanted.Name), cmp.Or(wanted.Caption, axis+".")+" Medians, with their intervals as whiskers."
	return []figure{f}, nil
}

// signalFigures draws all variants in one figure if it can.
func signalFigures(run *results.Run, s signal, wanted results.Figure) (figures []figure, err error) {
	variants := slices.DeleteFunc(slices.Clone(run.Variants), func(v results.Variant) bool { return len(run.Counted(v.Name)) == 0 })
	crowded := len(variants) > overlaidMax || len(variants) > 2 && !inStep(run, variants)
	apart := func(l results.Label) bool { return s.overlaid == "" || crowded && l.Key != results.RunKey }
	number := 0
	for labels, group := range results.Groups(variants, apart) {
		f, ok, err := signalFigure(run, s, group)
		if number++; err != nil {
			return nil, err
		}
		f.name, f.caption = fileName(wanted.Name), cmp.Or(wanted.Caption, s.caption)+f.caption
		if len(group) < len(variants) {
			f.name, f.caption = f.name+suffix(number, results.Name(labels)), seriesName(labels)+": "+f.caption
			f.legend = slices.Insert(f.legend, 0, legendEntry{label: shorten(seriesName(labels))})
		}
		if ok {
			figures = append(figures, f)
		}
	}
	return figures, nil
}

// inStep reports whether the variants' events came in the same order, so that one row of numbers can mark them all.
func inStep(run *results.Run, variants []results.Variant) bool {
	for _, v := range variants {
		for _, other := range variants {
			ours, theirs := typical(run.Counted(v.Name)).Events, typical(run.Counted(other.Name)).Events
			for i := range min(len(ours), len(theirs)-1) {
				if ours[i].At > theirs[i+1].At && theirs[i+1].Planned > theirs[i].Planned {
					return false
				}
			}
		}
	}
	return true
}

func signalFigure(run *results.Run, s signal, variants []results.Variant) (_ figure, ok bool, _ error) {
	var all []curve
	var timelines [][]results.Event
	repeats := 0
	for _, v := range variants {
		trials := run.Counted(v.Name)
		curves, err := s.curves(trials)
		if err != nil {
			return figure{}, false, err
		}
		if len(variants) > 1 {
			curves = slices.DeleteFunc(curves, func(c curve) bool { return c.label != s.overlaid })
			curves[0].label = seriesName(v.Labels)
		}
		all, timelines, repeats = append(all, curves...), append(timelines, typical(trials).Events), max(repeats, len(trials))
	}
	axis := s.axis
	if len(variants) > 1 && s.overlaid == tailLatency {
		axis = results.LatencyP99.Title()
	}
	f, ok := timeFigure(axis, all, timelines)
	if repeats > 1 && ok && all[0].bare {
		f.caption = fmt.Sprintf(" This is the median one of %d repeats.", repeats)
	} else if repeats > 1 {
		f.caption = fmt.Sprintf(" A line is the median one of %d repeats, and its band their interval.", repeats)
	}
	return f, ok, nil
}

// hostSignals show where the bottleneck was. A run on several hosts has them for every variant.
var hostSignals = []results.Signal{results.SignalHostCPU, results.SignalHostSent, results.SignalHostReceived}

// usualSignals returns those that each variant gets. A file that chooses its figures has chosen them all.
func usualSignals(run *results.Run) []results.Signal {
	switch {
	case len(run.Analysis.Figures) > 0:
		return nil
	case len(run.Variants) > detailedMax:
		return []results.Signal{results.SignalThroughput, results.SignalLatency}
	}
	return slices.DeleteFunc(results.Signals(), func(s results.Signal) bool { return slices.Contains(hostSignals, s) })
}

// variantFigures returns some signals of one variant.
func variantFigures(run *results.Run, number int, v results.Variant, names []results.Signal) (figures []figure, err error) {
	for _, name := range names {
		f, ok, err := signalFigure(run, signals[name], []results.Variant{v})
		if err != nil {
			return nil, err
		}
		if f.name, f.caption = string(name), signals[name].caption+f.caption; len(run.Variants) > 1 {
			f.name += suffix(number, v.Name)
		}
		if ok {
			figures = append(figures, f)
		}
	}
	return figures, nil
}

func suffix(number int, variant string) string {
	return fmt.Sprintf("-%02d-%s", number, datafile.SafeName(variant))
}

// fileName keeps the names of metrics whole.
func fileName(name string) string {
	words := strings.Split(name, "_")
	for i, word := range words {
		words[i] = datafile.SafeName(word)
	}
	return strings.Join(words[:min(len(words), 4)], "_")
}
