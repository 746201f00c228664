package trialfolder

import (
	"errors"
	"math"
	"path/filepath"

	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/internal/results/record"
)

// HostUsage is a row of hosts.csv: what one host used since the row before, At seconds into the window.
type HostUsage struct {
	Host string
	Role record.Role
	At   float64
	// CPUPercent is of all programs on a machine of its own, and otherwise of those that zklab ran on the host.
	CPUPercent, DiskPercent float64
	// The rates are NaN for loopback.
	SentMbit, ReceivedMbit float64
}

var hostColumns = []string{"host", "role", "at_s", "cpu_percent", "disk_percent", "sent_mbit", "received_mbit"}

func parseHostUsage(row []string) (HostUsage, error) {
	u := HostUsage{Host: row[0], Role: record.Role(row[1])}
	err := datafile.ParseCells(row[2:], &u.At, &u.CPUPercent, &u.DiskPercent, &u.SentMbit, &u.ReceivedMbit)
	if err == nil && math.IsNaN(u.At) {
		err = errors.New("a sample needs its time")
	}
	return u, err
}

// HostUsage reads what the hosts of a trial used. It is empty for a local run.
func (t Trial) HostUsage() ([]HostUsage, error) {
	return datafile.ReadRows(filepath.Join(t.dir, hostsFile), hostColumns, parseHostUsage)
}

// AddHostUsage records a sample of each host. It may run beside the other methods, but for End.
func (w *Writer) AddHostUsage(hosts []HostUsage) error {
	var rows [][]string
	for _, u := range hosts {
		numbers := datafile.Cells(u.At, u.CPUPercent, u.DiskPercent, u.SentMbit, u.ReceivedMbit)
		rows = append(rows, append([]string{datafile.TextCell(u.Host), string(u.Role)}, numbers...))
	}
	return datafile.AppendRows(w.Path(hostsFile), hostColumns, rows...)
}

// Usage is a row of servers.csv: what one server was using, At seconds into the window.
type Usage struct {
	At, Server float64
	// Cores is its mean use of processors since the row before.
	Cores, MemoryMiB, DiskMiB float64
}

var usageColumns = []string{"at_s", "server", "cpu_cores", "rss_mib", "disk_mib"}

func parseUsage(row []string) (u Usage, err error) {
	err = datafile.ParseWhole(row, &u.At, &u.Server, &u.Cores, &u.MemoryMiB, &u.DiskMiB)
	return u, err
}

// Census is a row of clients.csv: the clients on the members, At seconds into the window.
type Census struct {
	At, Fewest, Mean, Most float64
	// Moved counts the moves since the window began.
	Moved float64
}

var censusColumns = []string{"at_s", "fewest", "mean", "most", "moved"}

func parseCensus(row []string) (c Census, err error) {
	err = datafile.ParseWhole(row, &c.At, &c.Fewest, &c.Mean, &c.Most, &c.Moved)
	return c, err
}

// Usage reads what the servers of a trial used. It is empty if zklab did not start them.
func (t Trial) Usage() ([]Usage, error) {
	return datafile.ReadRows(filepath.Join(t.dir, usageFile), usageColumns, parseUsage)
}

// Censuses reads where the clients of a trial were. It is empty if nobody counted them.
func (t Trial) Censuses() ([]Census, error) {
	return datafile.ReadRows(filepath.Join(t.dir, censusFile), censusColumns, parseCensus)
}

// AddUsage records a sample of each server. It may run beside the other methods, but for End.
func (w *Writer) AddUsage(servers []Usage) error {
	var rows [][]string
	for _, u := range servers {
		rows = append(rows, datafile.Cells(u.At, u.Server, u.Cores, u.MemoryMiB, u.DiskMiB))
	}
	return datafile.AppendRows(w.Path(usageFile), usageColumns, rows...)
}

// AddCensus records a census. It may run beside the other methods, but for End.
func (w *Writer) AddCensus(c Census) error {
	w.censuses = append(w.censuses, c)
	row := datafile.Cells(c.At, c.Fewest, c.Mean, c.Most, c.Moved)
	return datafile.AppendRows(w.Path(censusFile), censusColumns, row)
}

// summarizeCensuses gives each event the last census before the next, when the clients have had longest to move.
func (w *Writer) summarizeCensuses() {
	last := map[int]Census{}
	for _, c := range w.censuses {
		last[w.eventsBefore(c.At)] = c
		w.Metrics[metric.ClientsMoved] = c.Moved
	}
	var moved float64
	for event := range len(w.Events) + 1 {
		if c, ok := last[event]; ok {
			w.Metrics[metric.ClientsFewest.OfEvent(event)] = c.Fewest
			w.Metrics[metric.ClientsMost.OfEvent(event)] = c.Most
			w.Metrics[metric.ClientsSpread.OfEvent(event)] = (c.Most - c.Fewest) / c.Mean
			w.Metrics[metric.ClientsMoved.OfEvent(event)] = c.Moved - moved
			moved = c.Moved
		}
	}
}
