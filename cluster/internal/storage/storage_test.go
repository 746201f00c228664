package storage

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/vfs"
	"zklab/internal/wire"
)

func TestImpossibleWritesAreRefusedAndNotStored(t *testing.T) {
	z := wire.MakeZxid
	batch := func(prev, first, last wire.Zxid) history.Batch {
		return history.Batch{Prev: prev, First: first, Last: last, Data: wire.AppendString(nil, "x")}
	}
	for name, w := range map[string]history.Write{
		"gap":                    {Batch: batch(z(3, 2), z(3, 3), z(3, 3))},
		"repeat":                 {Batch: batch(z(3, 1), z(3, 1), z(3, 1))},
		"two epochs":             {Batch: batch(z(3, 1), z(3, 2), z(4, 1))},
		"truncating a commit":    {Truncate: true, TruncateAfter: z(1, 1)},
		"gap after a truncation": {Truncate: true, TruncateAfter: z(2, 5), Batch: batch(z(2, 5), z(2, 6), z(2, 6))},
		"commit past the end":    {Committed: z(3, 2)},
		"commit between epochs":  {Committed: z(2, 1)},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, memOptions(vfs.NewMem()))
			f.commit(2)
			check(t, f.Append([]history.Write{{Batch: f.want.log.extend(3, "tail")}}))
			w.ID = 7
			wantError(t, f.Append([]history.Write{{Promise: history.Promise{Epoch: 9}}, w}), "write 7")
			check(t, f.Close())
			f.reopen()
		})
	}
}

func TestFailedLogStoresNothingMore(t *testing.T) {
	mem := vfs.NewMem()
	f := newFixture(t, memOptions(mem))
	promise := []history.Write{{Promise: history.Promise{Epoch: 1}}}
	mem.FailAfter(1)
	first := f.Append(promise)
	mem.Heal()
	_, saveErr := f.SaveSnapshot(0, entries{}.source())
	for i, err := range []error{first, f.Append(promise), f.Seal(), f.Install(0, entries{}.source()), f.Preallocate(), saveErr} {
		if !errors.Is(err, vfs.ErrInjected) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	check(t, f.Close())
	if err := f.Append(promise); !errors.Is(err, ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestFailedBackgroundWorkLeavesTheStoreUsable(t *testing.T) {
	for failAt, reached := 1, true; reached; failAt++ {
		mem := vfs.NewMem()
		f := newFixture(t, memOptions(mem))
		f.commit(9)
		f.save()
		f.commit(9)
		mem.FailAfter(failAt)
		err := f.Preallocate()
		_, saveErr := f.SaveSnapshot(f.want.committed, f.want.log.source())
		if reached = mem.Failing(); reached != (errors.Join(err, saveErr) != nil) {
			t.Fatalf("failing operation %d gave %v and %v", failAt, err, saveErr)
		}
		mem.Heal()
		f.commit(9)
		f.save()
		mem.PowerLoss(rand.New(rand.NewPCG(1, uint64(failAt))))
		f.reopen()
	}
}

func TestSnapshotAheadOfTheLogIsRefused(t *testing.T) {
	f := newFixture(t, memOptions(vfs.NewMem()))
	f.commit(1)
	_, err := f.SaveSnapshot(f.want.committed+1, entries{}.source())
	wantError(t, err, "the log ends at")
}

func TestInstallOvertakesASnapshot(t *testing.T) {
	f := newFixture(t, memOptions(vfs.NewMem()))
	f.commit(3)
	old := slices.Clone(f.want.log)
	_, err := f.SaveSnapshot(old.last(), sourceFunc(func(dst []byte) ([]byte, bool) {
		f.install(2)
		return old.source().Next(dst)
	}))
	check(t, err)
	_, err = f.SaveSnapshot(old.last(), old.source())
	check(t, err)
	if got, want := f.files(snapshotPrefix), f.folder.snapshotPath(position{1, f.want.committed}); !slices.Equal(got, []string{want}) {
		t.Errorf("snapshots are %v, want only %s", got, want)
	}
	check(t, f.Close())
	f.reopen()
}

// watchedFS calls a function before each Open.
type watchedFS struct {
	*vfs.Mem
	onOpen func()
}

func (w *watchedFS) Open(path string) (vfs.File, error) {
	w.onOpen()
	return w.Mem.Open(path)
}

func TestCrashWhenALatePreallocateMeetsANewSegment(t *testing.T) {
	fsys := &watchedFS{vfs.NewMem(), func() {}}
	f := newFixture(t, memOptions(fsys))
	f.commit(3)
	var crashed *vfs.Mem
	fsys.onOpen = func() {
		check(t, f.pool.prepare(order{bytes: 512}))
		crashed = fsys.Clone()
	}
	want := f.want
	f.commit(1)
	if _, got, err := open(memOptions(crashed)); err != nil || !got.equal(want) {
		t.Fatalf("recovered %v, %v; want %v", got, err, want)
	}
}

func TestSegmentsAreReusedAndDiskUseIsBounded(t *testing.T) {
	f := newFixture(t, memOptions(vfs.NewMem()))
	const perSnapshot, frameBytes = 16, 128
	for range 30 {
		before := f.Appended()
		f.commit(perSnapshot)
		if grown := f.Appended() - before; grown < perSnapshot*frameBytes {
			t.Fatalf("the log grew by %d bytes", grown)
		}
		f.save()
	}
	usage, err := f.Usage()
	check(t, err)
	if usage.SnapshotBytes == 0 || usage.LogBytes == 0 || usage.LogBytes > 4*perSnapshot*frameBytes || len(f.files(snapshotPrefix)) != 2 {
		t.Errorf("usage is %+v, in %v", usage, f.files(""))
	}
	if !slices.ContainsFunc(f.files(sparePrefix), func(path string) bool {
		return strings.Contains(string(readFile(t, f.options.FS, path)), "entry")
	}) {
		t.Error("no used segment waits as a spare")
	}
}

func TestOnlySmallAppendsAskForAFilledSegment(t *testing.T) {
	for bytes, fill := range map[int]bool{1 << 10: true, 256 << 10: false} {
		options := memOptions(vfs.NewMem())
		options.SegmentBytes = 0
		f := newFixture(t, options)
		for !f.WantsPreallocate() {
			check(t, f.Append([]history.Write{{Batch: f.want.log.extend(1, strings.Repeat("x", bytes))}}))
		}
		if got, want := *f.pool.wanted.Load(), (order{firstSegmentBytes * segmentGrowth, fill}); got != want {
			t.Errorf("appends of %d bytes order %+v, want %+v", bytes, got, want)
		}
		check(t, f.Preallocate())
		if f.WantsPreallocate() || len(f.files(segmentPrefix)) != 2 {
			t.Errorf("after Preallocate: %v", f.files(""))
		}
	}
}

func TestNoZerosAsksForNoFilledSegment(t *testing.T) {
	options := memOptions(vfs.NewMem())
	options.NoZeros = true
	f := newFixture(t, options)
	for !f.WantsPreallocate() {
		check(t, f.Append([]history.Write{{Batch: f.want.log.extend(1, "x")}}))
	}
	if f.pool.wanted.Load().fill {
		t.Error("small appends asked for zeros")
	}
}

func TestNoSyncSurvivesACrashOfTheProcess(t *testing.T) {
	mem := vfs.NewMem()
	options := memOptions(mem)
	options.NoSync = true
	f := newFixture(t, options)
	mem.FailAfter(2)
	f.commit(1) // one write and no sync
	mem.Heal()
	f.commit(20)
	f.save()
	f.commit(20)
	mem.Crash()
	f.reopen()
}

func TestAllMethodsAtOnceOnDisk(t *testing.T) {
	dir := t.TempDir()
	f := newFixture(t, Options{SnapshotDir: dir, LogDir: dir + "/", SegmentBytes: 32 << 10})
	states, orders := make(chan entries, 1), make(chan struct{}, 1)
	var background sync.WaitGroup
	background.Go(func() {
		for state := range states {
			_, saveErr := f.SaveSnapshot(state.last(), state.source())
			if _, err := f.Usage(); errors.Join(saveErr, err) != nil {
				t.Error(saveErr, err)
			}
		}
	})
	background.Go(func() {
		for range orders {
			if err := f.Preallocate(); err != nil {
				t.Error(err)
			}
		}
	})
	for round := range wire.Epoch(60) {
		f.commit(5)
		states <- slices.Clone(f.want.log)
		orders <- struct{}{}
		if round%7 == 6 {
			f.install(round)
		}
	}
	close(states)
	close(orders)
	background.Wait()
	check(t, f.Append([]history.Write{{Batch: f.want.log.extend(99, strings.Repeat("large", 1<<20))}}))
	check(t, f.Close())
	f.reopen()
}

var writeSample = flag.Bool("write-sample", false, "write the sample folder of the current format, if there is none")

// sampleHistory leaves every kind of frame in a folder. The sample of format 1 holds its outcome.
func sampleHistory(f *fixture) {
	f.commit(1)
	f.install(2)
	f.commit(1)
	f.save()
	f.want.promise = history.Promise{Epoch: 3, Leader: 5}
	stray := slices.Clone(f.want.log)
	check(f.t, f.Append([]history.Write{
		{Batch: stray.extend(2, "stray")},
		{Promise: f.want.promise, Truncate: true, TruncateAfter: f.want.committed, Batch: f.want.log.extend(3, "kept", "")},
		{Committed: wire.MakeZxid(3, 1)},
	}))
	check(f.t, f.Close())
}

func TestSampleFolderOpens(t *testing.T) {
	if *writeSample {
		dir := filepath.Join("testdata", fmt.Sprint("format", formatVersion))
		sampleHistory(newFixture(t, Options{SnapshotDir: dir, LogDir: dir, SegmentBytes: 16 << 10}))
	}
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	z := wire.MakeZxid
	f := &fixture{t: t, options: Options{SnapshotDir: dir, LogDir: dir}, want: contents{
		promise:   history.Promise{Epoch: 3, Leader: 5},
		log:       entries{{z(1, 1), "entry 0"}, {z(2, 1), "from the leader"}, {z(2, 2), "entry 2"}, {z(3, 1), "kept"}, {z(3, 2), ""}},
		committed: z(3, 1),
	}}
	f.reopen()
	check(t, f.Close())
	check(t, os.Remove(f.files(snapshotPrefix)[1])) // so that the earlier segment is read too
	f.reopen()
	f.commit(5)
	check(t, f.Close())
	f.reopen()
	check(t, f.Close())
}
