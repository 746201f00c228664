package storage

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/vfs"
	"zklab/internal/wire"
)

type entry struct {
	zxid wire.Zxid
	data string
}

// entries is the state machine of these tests: the list of all that it applied.
type entries []entry

func (e entries) last() wire.Zxid {
	if len(e) == 0 {
		return 0
	}
	return e[len(e)-1].zxid
}

func (e entries) through(zxid wire.Zxid) entries {
	return slices.DeleteFunc(slices.Clone(e), func(e entry) bool { return e.zxid > zxid })
}

func (e *entries) LoadChunk(chunk []byte) error {
	d := wire.NewDecoder(chunk)
	for len(d.Rest()) > 0 {
		*e = append(*e, entry{d.Zxid(), d.Text()})
	}
	return d.Err()
}

func (e *entries) Loaded(zxid wire.Zxid) error {
	if zxid != e.last() {
		return fmt.Errorf("the snapshot at %v ends at %v", zxid, e.last())
	}
	return nil
}

func (e *entries) Replay(b history.Batch) error {
	if b.Prev != e.last() {
		return fmt.Errorf("a batch after %v was offered at %v", b.Prev, e.last())
	}
	for zxid, data := range b.Entries() {
		*e = append(*e, entry{zxid, string(data)})
	}
	return nil
}

type sourceFunc func(dst []byte) ([]byte, bool)

func (f sourceFunc) Next(dst []byte) ([]byte, bool) { return f(dst) }

func (e entries) source() Source {
	return sourceFunc(func(dst []byte) ([]byte, bool) {
		n := min(len(e), 5)
		for _, entry := range e[:n] {
			dst = wire.AppendString(wire.AppendInt64(dst, entry.zxid), entry.data)
		}
		e = e[n:]
		return dst, len(e) > 0
	})
}

// extend adds entries of an epoch, and returns them as a batch.
func (e *entries) extend(epoch wire.Epoch, data ...string) history.Batch {
	b := history.Batch{Prev: e.last(), First: max(e.last()+1, wire.MakeZxid(epoch, 1))}
	for i, text := range data {
		b.Last, b.Data = b.First+wire.Zxid(i), wire.AppendString(b.Data, text)
		*e = append(*e, entry{b.Last, text})
	}
	return b
}

// contents is all that a folder holds.
type contents struct {
	promise   history.Promise
	log       entries
	committed wire.Zxid
}

func (c contents) equal(d contents) bool {
	return c.promise == d.promise && c.committed == d.committed && slices.Equal(c.log, d.log)
}

func (c contents) String() string {
	return fmt.Sprintf("{promise %v, %d entries to %v, committed %v}", c.promise, len(c.log), c.log.last(), c.committed)
}

func open(options Options) (*Store, contents, error) {
	var log entries
	store, recovered, err := Open(options, &log)
	if err == nil && recovered.Committed != log.last() {
		err = fmt.Errorf("committed is %v, but the state is at %v", recovered.Committed, log.last())
	}
	for _, batch := range recovered.Tail {
		if err == nil {
			err = log.Replay(batch)
		}
	}
	return store, contents{recovered.Promise, log, recovered.Committed}, err
}

func memOptions(mem vfs.FS) Options {
	return Options{FS: mem, SnapshotDir: "/data", LogDir: "/wal", SegmentBytes: 512, SnapshotsKept: 2}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is a store and what it should hold.
type fixture struct {
	*Store
	t       testing.TB
	options Options
	want    contents
}

func newFixture(t testing.TB, options Options) *fixture {
	t.Helper()
	f := &fixture{t: t, options: options}
	f.reopen()
	t.Cleanup(func() { f.Close() })
	return f
}

func (f *fixture) reopen() {
	f.t.Helper()
	store, got, err := open(f.options)
	check(f.t, err)
	if f.Store = store; !got.equal(f.want) {
		f.t.Fatalf("recovered %v, want %v", got, f.want)
	}
}

// commit appends and commits n entries, one at a time.
func (f *fixture) commit(n int) {
	f.t.Helper()
	for range n {
		batch := f.want.log.extend(1, fmt.Sprint("entry ", len(f.want.log)))
		f.want.committed = batch.Last
		check(f.t, f.Append([]history.Write{{Batch: batch, Committed: batch.Last}}))
	}
}

func (f *fixture) save() {
	f.t.Helper()
	_, err := f.SaveSnapshot(f.want.committed, f.want.log.through(f.want.committed).source())
	check(f.t, err)
}

// install replaces the history with one that goes on in the given epoch.
func (f *fixture) install(epoch wire.Epoch) {
	f.t.Helper()
	f.want.log = f.want.log.through(f.want.committed)
	f.want.committed = f.want.log.extend(epoch, "from the leader").Last
	check(f.t, f.Install(f.want.committed, f.want.log.source()))
}

// files returns the paths whose names have a prefix.
func (f *fixture) files(prefix string) (paths []string) {
	f.t.Helper()
	for _, dir := range []string{f.folder.snapshots, f.folder.log} {
		list, err := f.folder.FS.List(dir)
		check(f.t, err)
		for _, file := range list {
			if strings.HasPrefix(file.Name, prefix) {
				paths = append(paths, filepath.Join(dir, file.Name))
			}
		}
	}
	return paths
}

func readFile(t testing.TB, fsys vfs.FS, path string) []byte {
	t.Helper()
	data, err := vfs.ReadFile(fsys, path, 1<<30)
	check(t, err)
	return data
}

func writeFile(t testing.TB, fsys vfs.FS, path string, data []byte) {
	t.Helper()
	check(t, fsys.MkdirAll(filepath.Dir(path)))
	file, err := fsys.Create(path)
	check(t, err)
	check(t, file.WriteAt([][]byte{data}, 0))
	check(t, file.Close())
}

func flipBit(t testing.TB, fsys vfs.FS, path string, offset int) {
	t.Helper()
	data := readFile(t, fsys, path)
	data[offset] ^= 1 << (offset % 8)
	writeFile(t, fsys, path, data)
}

func wantError(t testing.TB, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Fatalf("got error %v, want one with %q", err, phrase)
		}
	}
}
