package results

import (
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
)

// Usage is a row of servers.csv: what one server was using, At seconds into the window.
type Usage struct {
	At, Server float64
	// Cores is its mean use of processors since the row before.
	Cores, MemoryMiB, DiskMiB float64
}

var usageColumns = []string{"at_s", "server", "cpu_cores", "rss_mib", "disk_mib"}

func parseUsage(row []string) (u Usage, err error) {
	err = parseWhole(row, &u.At, &u.Server, &u.Cores, &u.MemoryMiB, &u.DiskMiB)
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
	err = parseWhole(row, &c.At, &c.Fewest, &c.Mean, &c.Most, &c.Moved)
	return c, err
}

// parseWhole is parseCells for a row that may have no empty cell.
func parseWhole(row []string, values ...*float64) error {
	err := parseCells(row, values...)
	for _, v := range values {
		if err == nil && math.IsNaN(*v) {
			return errors.New("a value is missing")
		}
	}
	return err
}

// Usage reads what the servers of a trial used. It is empty if zklab did not start them.
func (t Trial) Usage() ([]Usage, error) {
	return readRows(filepath.Join(t.dir, usageFile), usageColumns, parseUsage)
}

// Censuses reads where the clients of a trial were. It is empty if nobody counted them.
func (t Trial) Censuses() ([]Census, error) {
	return readRows(filepath.Join(t.dir, censusFile), censusColumns, parseCensus)
}

// AddUsage records a sample of each server. It may run beside the other methods, but for End.
func (w *TrialWriter) AddUsage(servers []Usage) error {
	var rows [][]string
	for _, u := range servers {
		rows = append(rows, Cells(u.At, u.Server, u.Cores, u.MemoryMiB, u.DiskMiB))
	}
	return appendRows(w.Path(usageFile), usageColumns, rows...)
}

// AddCensus records a census. It may run beside the other methods, but for End.
func (w *TrialWriter) AddCensus(c Census) error {
	w.censuses = append(w.censuses, c)
	return appendRows(w.Path(censusFile), censusColumns, Cells(c.At, c.Fewest, c.Mean, c.Most, c.Moved))
}

func appendRows(path string, columns []string, rows ...[]string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		rows = append([][]string{columns}, rows...)
	}
	return errors.Join(csv.NewWriter(file).WriteAll(rows), file.Close())
}

// summarizeCensuses gives each event the last census before the next, when the clients have had longest to move.
func (w *TrialWriter) summarizeCensuses() {
	last := map[int]Census{}
	for _, c := range w.censuses {
		last[w.eventsBefore(c.At)], w.Metrics[ClientsMoved] = c, c.Moved
	}
	var moved float64
	for event := range len(w.Events) + 1 {
		if c, ok := last[event]; ok {
			w.Metrics[ClientsFewest.OfEvent(event)], w.Metrics[ClientsMost.OfEvent(event)] = c.Fewest, c.Most
			w.Metrics[ClientsSpread.OfEvent(event)], w.Metrics[ClientsMoved.OfEvent(event)] = (c.Most-c.Fewest)/c.Mean, c.Moved-moved
			moved = c.Moved
		}
	}
}
