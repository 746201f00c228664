package growth

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
)

const samplePause = 100 * time.Millisecond

// BenchmarkEndurance saturates the servers with writes for a long time. The
// memory of a tenth is the mean of its samples.
func BenchmarkEndurance(b *testing.B) {
	e := startEnsemble(b)
	leader := e.Leader()
	before, tenth := status(b, leader), *endure/10
	type track struct {
		statusFile  string
		first, last []float64
		diskPeak    int64
	}
	tracks := make([]track, len(e.Servers))
	for i, s := range e.Servers {
		tracks[i].statusFile = statusFile(b, s)
	}

	l := startLoad(b, 1, e.Servers...)
	for now := time.Duration(0); now < *endure; now = l.elapsed() {
		for i, s := range e.Servers {
			t := &tracks[i]
			if bytes := resident.read(b, t.statusFile); now < tenth {
				t.first = append(t.first, bytes)
			} else if now >= *endure-tenth {
				t.last = append(t.last, bytes)
			}
			t.diskPeak = max(t.diskPeak, diskBytes(b, s.Dir))
		}
		time.Sleep(samplePause)
	}
	l.finish(b)

	first, last := l.rate(0, tenth), l.rate(*endure-tenth, *endure)
	f := figures{
		"first-writes/s": first, "last-writes/s": last, "writes-last/first": last / first, "errors": l.failures,
		"elections": float64(status(b, e.Leader()).Zxid.Epoch() - before.Zxid.Epoch()), "first-leader-id": float64(leader.ID),
	}
	for i, t := range tracks {
		server := fmt.Sprint("s", e.Servers[i].ID)
		f[server+"-first-MiB"], f[server+"-last-MiB"] = stat.Mean(t.first, nil)/mebibyte, stat.Mean(t.last, nil)/mebibyte
		f[server+"-peak-MiB"] = residentPeak.read(b, t.statusFile) / mebibyte
		f[server+"-disk-MiB"] = float64(t.diskPeak) / mebibyte
	}
	f.report(b)
}

// diskBytes counts the blocks in a folder, as du does.
func diskBytes(b *testing.B, dir string) (bytes int64) {
	const blockBytes = 512
	must(b, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			bytes += info.Sys().(*syscall.Stat_t).Blocks * blockBytes
		} else if !errors.Is(err, fs.ErrNotExist) { // The server purges meanwhile.
			return err
		}
		return nil
	}))
	return bytes
}
