package plots

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/plot/plotter"

	"zklab/results"
)

// signal is how a results.Signal is read and drawn.
type signal struct {
	axis, caption string
	read          func(results.Trial) ([]curve, error)
	// overlaid is the curve that stands for a variant among others. Without one, each variant has its own figure.
	overlaid string
}

const (
	allOperations = "all operations"
	tailLatency   = "99th percentile"
	writesAgreed  = "writes agreed"
	clientsMoved  = "clients moved"
)

var signals = map[results.Signal]signal{
	results.SignalThroughput: {"Throughput (ops/s)", "Successful operations a second.", readThroughput, allOperations},
	results.SignalLatency:    {"Latency (ms)", "Latency of the operations that completed.", readLatency, tailLatency},
	results.SignalAgreed:     {"Writes agreed so far", "Writes that clients heard were agreed, speculatively or finally.", readAgreed, writesAgreed},
	results.SignalClients:    {"Clients on a server", "Clients on the members, as these count them.", readClients, ""},
	results.SignalMoved:      {"Clients moved so far", "Moves from one server to another.", readMoved, clientsMoved},
	results.SignalCPU:        {"Processor use (cores)", "Processor use of each server.", readUsage(func(u results.Usage) float64 { return u.Cores }), ""},
	results.SignalMemory:     {"Resident memory (MiB)", "Memory of each server.", readUsage(func(u results.Usage) float64 { return u.MemoryMiB }), ""},
	results.SignalDisk:       {"Disk use (MiB)", "Size of each server's data folder.", readUsage(func(u results.Usage) float64 { return u.DiskMiB }), ""},

	results.SignalHostCPU:      {"Processor use (% of the machine)", "Processor use of each host.", readHosts(func(u results.HostUsage) float64 { return u.CPUPercent }), ""},
	results.SignalHostSent:     {"Sent (Mbit/s)", "What each host sent over its link.", readHosts(func(u results.HostUsage) float64 { return u.SentMbit }), ""},
	results.SignalHostReceived: {"Received (Mbit/s)", "What each host received over its link.", readHosts(func(u results.HostUsage) float64 { return u.ReceivedMbit }), ""},
}

func curveOf[Row any](label string, rows []Row, point func(Row) (x, y float64)) curve {
	c := curve{label: label, points: make(plotter.XYs, len(rows))}
	for i, row := range rows {
		c.points[i].X, c.points[i].Y = point(row)
	}
	return c
}

// sampled puts each value at the middle of its interval.
func sampled(label string, samples []results.Sample, value func(results.Sample) float64) curve {
	c := curveOf(label, samples, func(s results.Sample) (x, y float64) { return s.Start + s.Length/2, value(s) })
	if len(samples) > 0 {
		c.reach = samples[0].Length / 2
	}
	return c
}

func readThroughput(t results.Trial) ([]curve, error) {
	samples, err := t.Samples()
	some := func(is func(results.Sample) bool) bool { return slices.ContainsFunc(samples, is) }
	curves := []curve{sampled(allOperations, samples, func(s results.Sample) float64 { return (s.Reads + s.Writes) / s.Length })}
	if some(func(s results.Sample) bool { return s.Writes > 0 }) && some(func(s results.Sample) bool { return s.Reads > 0 }) {
		curves = append(curves, sampled("writes", samples, func(s results.Sample) float64 { return s.Writes / s.Length }))
	}
	if some(func(s results.Sample) bool { return s.Errors > 0 }) {
		curves = append(curves, sampled("errors", samples, func(s results.Sample) float64 { return s.Errors / s.Length }))
	}
	return curves, err
}

func readLatency(t results.Trial) ([]curve, error) {
	samples, err := t.Samples()
	return []curve{
		sampled("median", samples, func(s results.Sample) float64 { return s.P50 }),
		sampled(tailLatency, samples, func(s results.Sample) float64 { return s.P99 }),
	}, err
}

func readAgreed(t results.Trial) ([]curve, error) {
	samples, err := t.Samples()
	var sum float64
	return []curve{curveOf(writesAgreed, samples, func(s results.Sample) (x, y float64) {
		sum += s.Agreed
		return s.Start + s.Length, sum
	})}, err
}

func readClients(t results.Trial) ([]curve, error) {
	censuses, err := t.Censuses()
	return []curve{
		curveOf("most", censuses, func(c results.Census) (x, y float64) { return c.At, c.Most }),
		curveOf("mean", censuses, func(c results.Census) (x, y float64) { return c.At, c.Mean }),
		curveOf("fewest", censuses, func(c results.Census) (x, y float64) { return c.At, c.Fewest }),
	}, err
}

func readMoved(t results.Trial) ([]curve, error) {
	censuses, err := t.Censuses()
	return []curve{curveOf(clientsMoved, censuses, func(c results.Census) (x, y float64) { return c.At, c.Moved })}, err
}

func readUsage(value func(results.Usage) float64) func(results.Trial) ([]curve, error) {
	return func(t results.Trial) (curves []curve, err error) {
		rows, err := t.Usage()
		slices.SortStableFunc(rows, func(a, b results.Usage) int { return cmp.Compare(a.Server, b.Server) })
		for len(rows) > 0 {
			n := slices.IndexFunc(rows, func(u results.Usage) bool { return u.Server != rows[0].Server })
			if n < 0 {
				n = len(rows)
			}
			point := func(u results.Usage) (x, y float64) { return u.At, value(u) }
			curves, rows = append(curves, curveOf(fmt.Sprint("server ", rows[0].Server), rows[:n], point)), rows[n:]
		}
		return curves, err
	}
}

func readHosts(value func(results.HostUsage) float64) func(results.Trial) ([]curve, error) {
	return func(t results.Trial) (curves []curve, err error) {
		rows, err := t.HostUsage()
		for _, u := range rows {
			i := slices.IndexFunc(curves, func(c curve) bool { return c.label == u.Host })
			if i < 0 {
				i, curves = len(curves), append(curves, curve{label: u.Host, bare: true, faint: u.Role == results.Clients})
			}
			curves[i].points = append(curves[i].points, plotter.XY{X: u.At, Y: value(u)})
		}
		return curves, err
	}
}

// typical returns the median trial: by its last spread of clients, or its outage, or its throughput, whichever it has first.
// Averaging repeats instead would smear their dips, which fall at different times.
func typical(trials []results.Trial) results.Trial {
	spread := func(t results.Trial) float64 { return t.Metrics[results.ClientsSpread.OfEvent(len(t.Events))] }
	return slices.SortedStableFunc(slices.Values(trials), func(a, b results.Trial) int {
		return cmp.Or(
			cmp.Compare(spread(a), spread(b)),
			cmp.Compare(a.Metrics[results.Outage], b.Metrics[results.Outage]),
			cmp.Compare(a.Metrics[results.OpsPerSecond], b.Metrics[results.OpsPerSecond]))
	})[len(trials)/2]
}

// curves returns those of the typical trial, each with a band for the interval over all trials.
func (s signal) curves(trials []results.Trial) ([]curve, error) {
	read := func(t results.Trial) ([]curve, error) {
		curves, err := s.read(t)
		for i := range curves {
			curves[i].events = t.Events
		}
		return curves, err
	}
	curves, err := read(typical(trials))
	if err != nil || len(trials) == 1 || len(curves) > 0 && curves[0].bare {
		return curves, err
	}
	var repeats []curve
	for _, t := range trials {
		more, err := read(t)
		if err != nil {
			return nil, err
		}
		repeats = append(repeats, more...)
	}
	for i := range curves {
		curves[i].surround(slices.DeleteFunc(slices.Clone(repeats), func(c curve) bool { return c.label != curves[i].label }))
	}
	return curves, nil
}
