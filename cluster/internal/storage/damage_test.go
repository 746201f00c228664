package storage

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/vfs"
)

// agedFolder is closed, with two snapshots, reused segments, and no log from the start.
func agedFolder(t testing.TB) (*fixture, *vfs.Mem) {
	mem := vfs.NewMem()
	f := newFixture(t, memOptions(mem))
	for range 4 {
		f.commit(9)
		f.save()
	}
	f.commit(13)
	f.want.promise = history.Promise{Epoch: 2, Leader: 1}
	check(t, f.Append([]history.Write{{Promise: f.want.promise, Batch: f.want.log.extend(2, "in doubt")}}))
	check(t, f.Preallocate())
	check(t, f.Close())
	return f, mem
}

// wholeOrNamed opens a damaged copy. It must hold everything, or be refused with the file's name.
func (f *fixture) wholeOrNamed(damaged *vfs.Mem, path string) (refused bool) {
	f.t.Helper()
	_, got, err := open(memOptions(damaged))
	if err != nil {
		wantError(f.t, err, path)
	} else if !got.equal(f.want) {
		f.t.Fatalf("with %s damaged: recovered %v, want %v", path, got, f.want)
	}
	return err != nil
}

func TestEveryFlippedBitIsHarmlessOrNamed(t *testing.T) {
	t.Parallel()
	f, mem := agedFolder(t)
	refusals := map[string]int{}
	for _, path := range f.files("") {
		for offset := range readFile(t, mem, path) {
			damaged := mem.Clone()
			flipBit(t, damaged, path, offset)
			if kind, _, _ := strings.Cut(filepath.Base(path), "."); f.wholeOrNamed(damaged, path) {
				refusals[kind]++
			}
		}
	}
	if refusals["log"] == 0 || refusals["format"] == 0 || refusals["snapshot"] > 0 || refusals["spare"] > 0 {
		t.Errorf("refusals are %v; want them for the log and format files alone", refusals)
	}
}

func TestEveryCutAndMissingFileIsHarmlessOrNamed(t *testing.T) {
	t.Parallel()
	f, mem := agedFolder(t)
	refused := 0
	for _, path := range f.files("") {
		data := readFile(t, mem, path)
		for length := range data {
			damaged := mem.Clone()
			writeFile(t, damaged, path, data[:length])
			f.wholeOrNamed(damaged, path)
		}
		damaged := mem.Clone()
		check(t, damaged.Remove(path))
		if f.wholeOrNamed(damaged, path) {
			refused++
		}
	}
	if refused < 4 {
		t.Errorf("%d missing files were refused; want a first, middle and last segment and a format file", refused)
	}
}

func TestLossOfSeveralFilesIsRefused(t *testing.T) {
	f, mem := agedFolder(t)
	segments, snapshots := f.files(segmentPrefix), f.files(snapshotPrefix)
	for name, test := range map[string]struct {
		lost  []string
		named string
	}{
		"all snapshots":                      {snapshots, "has no snapshot"},
		"all segments":                       {segments, "has lost its log files"},
		"the last segments":                  {segments[len(segments)-2:], segments[len(segments)-2] + " is missing"},
		"a snapshot and the log to the next": {[]string{snapshots[1], segments[0]}, segments[0] + " is missing"},
		"all but a format file":              {slices.Concat(segments, snapshots, f.files(formatName)[1:]), "has lost its log files"},
	} {
		t.Run(name, func(t *testing.T) {
			damaged := mem.Clone()
			for _, path := range test.lost {
				check(t, damaged.Remove(path))
			}
			_, _, err := open(memOptions(damaged))
			wantError(t, err, test.named, "start this server again")
		})
	}
}

func TestDamagedSnapshotNeedsTheLogFromAnOlderOne(t *testing.T) {
	f, mem := agedFolder(t)
	snapshots := f.files(snapshotPrefix)
	flipBit(t, mem, snapshots[1], 100)
	check(t, mem.Remove(f.files(segmentPrefix)[0]))
	_, _, err := open(f.options)
	wantError(t, err, snapshots[1]+" is damaged")
}

func TestInstalledSnapshotHasNoFallback(t *testing.T) {
	mem := vfs.NewMem()
	f := newFixture(t, memOptions(mem))
	f.commit(1)
	f.install(2)
	mem.Crash()
	path := f.files(snapshotPrefix)[0]
	flipBit(t, mem, path, 100)
	_, _, err := open(f.options)
	wantError(t, err, path+" is damaged")
	check(t, mem.Remove(path))
	_, _, err = open(f.options)
	wantError(t, err, "lacks the snapshot")
}

func TestDamagedSnapshotIsNotCountedAsKept(t *testing.T) {
	f, mem := agedFolder(t)
	snapshots := f.files(snapshotPrefix)
	flipBit(t, mem, snapshots[1], 100)
	f.reopen()
	f.save()
	if kept := f.files(snapshotPrefix); len(kept) != 2 || kept[0] != snapshots[0] || kept[1] == snapshots[1] {
		t.Fatalf("kept %v, want the older of %v and the new one", kept, snapshots)
	}
	check(t, f.Close())
	check(t, mem.Remove(f.files(snapshotPrefix)[1]))
	f.reopen()
}

func TestLogOlderThanTheSnapshotIsRefused(t *testing.T) {
	mem := vfs.NewMem()
	f := newFixture(t, memOptions(mem))
	f.commit(1)
	backup := mem.Clone()
	f.commit(1)
	f.save()
	path := f.files(snapshotPrefix)[0]
	writeFile(t, backup, path, readFile(t, mem, path))
	_, _, err := open(memOptions(backup))
	wantError(t, err, "before the snapshot "+path)
}

func TestSegmentOfAnotherServerIsRefused(t *testing.T) {
	mine, theirs := newFixture(t, memOptions(vfs.NewMem())), newFixture(t, memOptions(vfs.NewMem()))
	mine.commit(6)
	check(t, theirs.Append([]history.Write{{Batch: theirs.want.log.extend(1, "other")}}))
	theirs.commit(5)
	check(t, mine.Close())
	path := mine.files(segmentPrefix)[1]
	writeFile(t, mine.options.FS, path, readFile(t, theirs.options.FS, path))
	_, _, err := open(mine.options)
	wantError(t, err, path+" does not continue")
}

func TestSealTellsDamageFromATornWrite(t *testing.T) {
	mem := vfs.NewMem()
	f := newFixture(t, memOptions(mem))
	f.commit(1)
	before, offset, path := f.want, int(f.log.offset), f.log.path
	f.commit(1)
	unsealed := mem.Clone()
	check(t, f.Seal())
	sealed := mem.Clone()

	reopened := unsealed.Clone()
	_, _, err := open(memOptions(reopened))
	check(t, err)
	reopened.Crash()

	flipBit(t, unsealed, path, offset+frameHeaderBytes)
	if _, got, err := open(memOptions(unsealed)); err != nil || !got.equal(before) {
		t.Errorf("unsealed: recovered %v, %v; want %v", got, err, before)
	}
	for _, mem := range []*vfs.Mem{sealed, reopened} {
		flipBit(t, mem, path, offset+frameHeaderBytes)
		_, _, err := open(memOptions(mem))
		wantError(t, err, path+" is damaged")
	}
}

// image maps every path under root to its contents.
func image(t *testing.T, root string) map[string]string {
	files := map[string]string{}
	check(t, filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if files[path] = ""; err == nil && !d.IsDir() {
			files[path] = string(readFile(t, vfs.OS, path))
		}
		return err
	}))
	return files
}

func TestRefusedFoldersAreLeftUntouched(t *testing.T) {
	apache := func(dir, name string) func(*testing.T, Options) {
		return func(t *testing.T, o Options) {
			writeFile(t, vfs.OS, filepath.Join(o.LogDir, "..", dir, apacheFolder, name), []byte("ZKLG"))
		}
	}
	format := func(text string) func(*testing.T, Options) {
		return func(t *testing.T, o Options) {
			writeFile(t, vfs.OS, filepath.Join(o.SnapshotDir, snapshotFolder, formatName), []byte(text))
		}
	}
	for name, test := range map[string]struct {
		prepare func(*testing.T, Options)
		phrase  string
	}{
		"Apache's log":      {apache("log dir", "log.100000001"), "Apache"},
		"Apache's snapshot": {apache("data dir", "snapshot.0"), "Apache"},
		"Apache's epoch":    {apache("data dir", "currentEpoch"), "Apache"},
		"newer format":      {format("format 2\nlaid out otherwise"), "run a newer zklab"},
		"other engine":      {format("format 1\nengine frappe\n"), "replication=frappe"},
		"log in use": {func(t *testing.T, o Options) {
			o.SnapshotDir = t.TempDir()
			newFixture(t, o)
		}, "another server"},
		"snapshots in use": {func(t *testing.T, o Options) {
			o.LogDir = t.TempDir()
			newFixture(t, o)
		}, "another server"},
		"damaged log": {func(t *testing.T, o Options) {
			f := newFixture(t, o)
			f.commit(2)
			check(t, f.Close())
			flipBit(t, vfs.OS, f.log.path, 4096)
		}, "is damaged at byte 4096"},
	} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			options := Options{SnapshotDir: filepath.Join(root, "data dir"), LogDir: filepath.Join(root, "log dir")}
			check(t, os.Mkdir(options.SnapshotDir, 0o700))
			test.prepare(t, options)
			before := image(t, root)
			_, _, err := open(options)
			wantError(t, err, root, test.phrase)
			if !maps.Equal(before, image(t, root)) {
				t.Error("the folders changed")
			}
		})
	}
}

func TestFileOfANewerFormatIsRefused(t *testing.T) {
	f, mem := agedFolder(t)
	for path, owner := range map[string]uint64{f.log.path: f.log.owner, f.folder.snapshotPath(f.kept[1]): uint64(f.kept[1].zxid)} {
		newer := mem.Clone()
		writeFrameAt(t, newer, cursor{path: path, owner: owner}, kindStart, []byte{0, 0, 0, formatVersion + 1})
		_, _, err := open(memOptions(newer))
		wantError(t, err, path, "run a newer zklab")
	}
}

func writeFrameAt(t testing.TB, mem *vfs.Mem, c cursor, kind frameKind, payload []byte) {
	file, err := mem.Open(c.path)
	check(t, err)
	c.file, c.blockBytes = file, 1
	var frame frameBuilder
	frame.begin()
	frame.add(payload)
	check(t, frame.write(&c, kind))
}

// Any bytes in place of a segment or a snapshot may be refused, but never give another history.
func FuzzFiles(f *testing.F) {
	folder, mem := agedFolder(f)
	paths := append(folder.files(segmentPrefix), folder.files(snapshotPrefix)...)
	for i, path := range paths {
		f.Add(uint8(i), readFile(f, mem, path))
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		damaged := mem.Clone()
		writeFile(t, damaged, paths[int(which)%len(paths)], data)
		_, got, err := open(memOptions(damaged))
		if err != nil && !isDamage(err) || !slices.Equal(got.log, folder.want.log.through(got.log.last())) && err == nil {
			t.Fatalf("recovered %v, %v", got, err)
		}
	})
}

// Checksums keep FuzzFiles from the decoders, so this gives its payloads valid ones.
func FuzzPayloads(f *testing.F) {
	folder, mem := agedFolder(f)
	log := slices.Clone(folder.want.log)
	w := history.Write{Truncate: true, TruncateAfter: log.last(), Batch: log.extend(3, "a", "b"), Committed: log.last()}
	f.Add(uint8(kindWrites), append(appendWriteHeader(nil, &w), w.Batch.Data...))
	f.Add(uint8(kindInstall), make([]byte, 8))
	f.Add(uint8(kindStart), (&segmentStart{64, 512, 0, folder.log.state}).append([]byte{0, 0, 0, formatVersion}))
	f.Fuzz(func(t *testing.T, kind uint8, payload []byte) {
		damaged, at := mem.Clone(), folder.log.cursor
		if frameKind(kind) == kindStart {
			at.offset, at.chain = 0, 0
		}
		writeFrameAt(t, damaged, at, frameKind(kind), payload)
		if _, _, err := open(memOptions(damaged)); err != nil {
			wantError(t, err, "zklab-")
		}
	})
}
