package storage

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/vfs"
	"zklab/internal/wire"
)

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func saveAt(store *Store, zxid wire.Zxid) func() error {
	return func() error {
		_, err := store.SaveSnapshot(zxid, entries{}.source())
		return err
	}
}

// BenchmarkAppend starts from a new folder, and preallocates and purges in the background as a server does.
func BenchmarkAppend(b *testing.B) {
	const snapshotEveryBytes = 64 << 20
	for _, kib := range []int{1, 256} {
		b.Run(fmt.Sprintf("size=%dKiB", kib), func(b *testing.B) {
			dir := b.TempDir()
			f := newFixture(b, Options{SnapshotDir: dir, LogDir: dir})
			data := make([]byte, kib<<10)
			_, _ = rand.NewChaCha8([32]byte{}).Read(data)
			writes := []history.Write{{Batch: history.Batch{Data: wire.AppendBuffer(nil, data)}}}
			var background sync.WaitGroup
			start := func(job func() error) {
				background.Go(func() {
					if err := job(); err != nil {
						b.Error(err)
					}
				})
			}
			var latencies []time.Duration
			var saved int64
			cpu := cpuTime(b)
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for w := &writes[0]; b.Loop(); {
				last := w.Batch.Last
				w.Batch.Prev, w.Batch.First, w.Batch.Last, w.Committed = last, last+1, last+1, last
				began := time.Now()
				check(b, f.Append(writes))
				latencies = append(latencies, time.Since(began))
				if f.WantsPreallocate() {
					start(f.Preallocate)
				}
				if f.Appended()-saved >= snapshotEveryBytes {
					saved = f.Appended()
					start(saveAt(f.Store, last))
				}
			}
			background.Wait()
			slices.Sort(latencies)
			b.ReportMetric(float64(cpuTime(b)-cpu)/float64(b.N), "cpu-ns/op")
			b.ReportMetric(float64(latencies[b.N/2]), "p50-ns")
			b.ReportMetric(float64(latencies[b.N*99/100]), "p99-ns")
		})
	}
}

func BenchmarkOpenNew(b *testing.B) {
	for name, options := range map[string]func() Options{
		"fs=disk":   func() Options { return Options{SnapshotDir: b.TempDir(), LogDir: b.TempDir()} },
		"fs=memory": func() Options { return memOptions(vfs.NewMem()) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				store, _, err := open(options())
				check(b, err)
				check(b, store.Close())
			}
		})
	}
}
