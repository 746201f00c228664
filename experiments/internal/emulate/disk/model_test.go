package disk

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const ms = time.Millisecond

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, d *device, now time.Duration, want ...completion) {
	t.Helper()
	if got := d.collect(now); !slices.Equal(got, want) {
		t.Fatalf("at %s, got %v, want %v", now, got, want)
	}
}

func TestSyncsThatWaitTogetherShareTheNextFlush(t *testing.T) {
	d := newDevice(Model{Sync: 5 * ms, BytesPerSecond: 1e6}, 0)
	d.submit(0, 1, 2000)
	d.submit(1*ms, 2, 1000)
	d.submit(6*ms, 3, 3000)
	expect(t, d, 7*ms-1)
	// The supervisor is 2 ms late. That delays no flush, and a sync that came meanwhile misses the second.
	d.submit(9*ms, 4, 0)
	expect(t, d, 9*ms, completion{1, 7 * ms})
	expect(t, d, 30*ms, completion{2, 16 * ms}, completion{3, 16 * ms}, completion{4, 21 * ms})
	if a := d.activityAt(40 * ms); a.Syncs != 4 || a.Flushes != 3 || a.Bytes != 6000 || a.Busy != 21*ms {
		t.Errorf("got %+v", a)
	}
}

func TestAFaultActsOnTheFlushUnderWay(t *testing.T) {
	d := newDevice(Model{Sync: 4 * ms}, 0)
	d.submit(0, 1, 0)
	d.setFault(1*ms, Fault{Hung: true})
	d.submit(2*ms, 2, 0)
	expect(t, d, 100*ms)
	if busy := d.activityAt(100 * ms).Busy; busy != 100*ms {
		t.Errorf("a hung device was busy for %s", busy)
	}
	d.setFault(100*ms, Fault{})
	expect(t, d, 200*ms, completion{1, 103 * ms}, completion{2, 107 * ms})

	d.setFault(200*ms, Fault{Sync: 6 * time.Second, BytesPerSecond: 1000})
	d.submit(200*ms, 1, 4000)
	d.setFault(5200*ms, Fault{})
	expect(t, d, time.Minute, completion{1, 5202 * ms})
}

func TestJitterIsSeededAndKeepsTheMedian(t *testing.T) {
	times := func(seed uint64) (all []time.Duration) {
		d := newDevice(Model{Sync: 10 * ms, Jitter: 2 * ms, Seed: seed}, 0)
		for now := time.Duration(0); now < 1000*time.Second; now += time.Second {
			d.submit(now, 1, 0)
			all = append(all, d.deadline()-now)
		}
		return all
	}
	all := times(1)
	if !slices.Equal(all, times(1)) || slices.Equal(all, times(2)) {
		t.Error("the seed does not decide the times")
	}
	slices.Sort(all)
	for i, want := range map[int]time.Duration{0: 8 * ms, 500: 10 * ms, 999: 12 * ms} {
		if (all[i] - want).Abs() > ms/5 {
			t.Errorf("time %d of 1000 is %s, want about %s", i, all[i], want)
		}
	}
}

func TestEverySyncEndsOnceAndNeverEarly(t *testing.T) {
	faults := []Fault{{}, {Hung: true}, {Sync: 50 * ms}, {BytesPerSecond: 1e5}}
	rapid.Check(t, func(t *rapid.T) {
		d := newDevice(Model{Sync: 5 * ms, BytesPerSecond: 1e7}, 0)
		var now time.Duration
		earliest := map[threadID]time.Duration{}
		for thread := range threadID(rapid.IntRange(1, 30).Draw(t, "syncs")) {
			now += time.Duration(rapid.Int64Range(0, int64(10*ms)).Draw(t, "pause"))
			d.setFault(now, rapid.SampledFrom(faults).Draw(t, "fault"))
			bytes := rapid.Int64Range(0, 1e5).Draw(t, "bytes")
			d.submit(now, thread, bytes)
			earliest[thread] = now + 5*ms + time.Duration(bytes*100) - time.Microsecond
		}
		d.setFault(now, Fault{})
		for _, done := range d.collect(now + time.Hour) {
			if least, waits := earliest[done.thread]; !waits || done.at < least {
				t.Fatalf("%+v ended twice, or before %s", done, least)
			}
			delete(earliest, done.thread)
		}
		if len(earliest) > 0 {
			t.Fatalf("never ended: %v", earliest)
		}
	})
}

func TestImpossibleModelsAreRefused(t *testing.T) {
	models := []Model{{Sync: -1}, {Sync: ms, Jitter: 2 * ms}, {BytesPerSecond: -1}, {BytesPerSecond: math.NaN()}}
	for _, m := range models {
		if m.Check() == nil {
			t.Errorf("%+v passes", m)
		}
	}
}

func TestBothWaysOfWritingCostThePagesTheyTouch(t *testing.T) {
	var appended, inPlace dirty
	var offset int64
	for _, step := range []struct{ bytes, pages int64 }{{100, 1}, {100, 1}, {4000, 2}, {0, 0}, {3 * pageBytes, 4}} {
		for range 2 { // A signal restarts the call.
			inPlace.write(offset, step.bytes)
		}
		offset += step.bytes
		if a, b := appended.sync(offset), inPlace.sync(0); a != step.pages*pageBytes || b != a {
			t.Errorf("%+v costs %d appended and %d in place", step, a, b)
		}
	}
	// Apache preallocates by writing one byte far ahead.
	appended.write(64<<20, 1)
	if got := appended.sync(offset + 1); got != 2*pageBytes {
		t.Errorf("preallocating costs %d", got)
	}
}

func TestAHistogramGivesAWindow(t *testing.T) {
	var h Histogram
	h.record(time.Hour)
	before := h.clone()
	for i := range 1000 {
		h.record(time.Duration(i+1) * ms)
	}
	window := h.since(before)
	got := []time.Duration{window.Mean(), window.Quantile(0.5), window.Quantile(0.99), window.Quantile(1)}
	for i, want := range []time.Duration{500 * ms, 500 * ms, 990 * ms, 1000 * ms} {
		if (got[i] - want).Abs() > want/100 {
			t.Errorf("got %s, want %s", got[i], want)
		}
	}
}

func TestAPurgeKeepsWhatApacheNeeds(t *testing.T) {
	for name, c := range map[string]struct {
		snapshotBytes int
		files, gone   string
	}{
		"too few snapshots": {0, "snapshot.0 snapshot.20 log.1 log.5 log.21", ""},
		"old files": {0, "snapshot.0 snapshot.f snapshot.20 snapshot.100 log.1 log.a log.11 log.22 currentEpoch",
			"log.1 snapshot.0"},
		"a torn snapshot": {0, "snapshot.0 snapshot.9 snapshot.10 torn.20 snapshot.30.gz log.1 log.a", "snapshot.0"},
		"a large tree":    {250, "snapshot.10 snapshot.11 snapshot.12 log.1 log.2 log.3 log.13", "log.1"},
	} {
		root := t.TempDir()
		dir := filepath.Join(root, apacheFolder)
		must(t, os.Mkdir(dir, 0o700))
		var paths []string
		for file := range strings.FieldsSeq(c.files) {
			content := make([]byte, 100)
			if strings.HasPrefix(file, "snapshot") {
				content = append(make([]byte, c.snapshotBytes), snapshotEnd...)
			}
			paths = append(paths, filepath.Join(dir, strings.Replace(file, "torn", "snapshot", 1)))
			must(t, os.WriteFile(paths[len(paths)-1], content, 0o600))
		}
		purgeApache(Folders{root, root})
		var gone []string
		for _, path := range slices.Sorted(slices.Values(paths)) {
			if _, err := os.Stat(path); err != nil {
				gone = append(gone, filepath.Base(path))
			}
		}
		if got := strings.Join(gone, " "); got != c.gone {
			t.Errorf("%s: removed %q, want %q", name, got, c.gone)
		}
	}
}
