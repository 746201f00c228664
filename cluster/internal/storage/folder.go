package storage

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"zklab/cluster/internal/vfs"
)

const (
	formatVersion = 1

	snapshotFolder = "zklab-snapshots"
	logFolder      = "zklab-log"
	apacheFolder   = "version-2"

	formatName     = "format"
	formatBytesMax = 256
	// blankName is an empty file beside a new log, until that has caught up with a leader.
	blankName = "blank"
	// draftSuffix marks a file that is not yet whole. Open removes it.
	draftSuffix = ".tmp"
)

// folder is the two locked sub-folders that hold all files.
type folder struct {
	Options
	snapshots, log string
	locks          []io.Closer
	// unmarked lists the sub-folders that have no format file.
	unmarked []string
}

// openFolder changes nothing until it knows that neither folder is someone else's.
func openFolder(options Options) (_ *folder, err error) {
	f := &folder{
		Options:   options,
		snapshots: filepath.Join(options.SnapshotDir, snapshotFolder),
		log:       filepath.Join(options.LogDir, logFolder),
	}
	if err := cmp.Or(f.refuseApache(f.SnapshotDir), f.refuseApache(f.LogDir)); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, f.unlock())
		}
	}()
	var absent []string
	for _, dir := range []string{f.log, f.snapshots} {
		if err := f.claim(dir); errors.Is(err, fs.ErrNotExist) {
			absent = append(absent, dir)
		} else if err != nil {
			return nil, err
		}
	}
	for _, dir := range absent {
		if err := f.FS.MkdirAll(dir); err != nil {
			return nil, err
		}
		if err := f.claim(dir); err != nil {
			return nil, err
		}
	}
	// A process that crashed may have left names that are not yet durable.
	return f, cmp.Or(f.FS.SyncDir(f.log), f.FS.SyncDir(f.snapshots))
}

func (f *folder) refuseApache(dir string) error {
	dir = filepath.Join(dir, apacheFolder)
	entries, err := f.FS.List(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		switch stem, _, _ := strings.Cut(entry.Name, "."); stem {
		case "log", "snapshot", "acceptedEpoch", "currentEpoch":
			return fmt.Errorf("%s is a file of Apache ZooKeeper, whose data zklab cannot read; "+
				"set dataDir and dataLogDir to other folders", filepath.Join(dir, entry.Name))
		}
	}
	return nil
}

// claim locks a sub-folder and checks its format file.
func (f *folder) claim(dir string) error {
	lock, err := f.FS.Lock(dir)
	if errors.Is(err, vfs.ErrLocked) {
		return fmt.Errorf("%w: another server is using it; stop that server, or set dataDir and dataLogDir to other folders", err)
	} else if err != nil {
		return err
	}
	f.locks = append(f.locks, lock)

	path := filepath.Join(dir, formatName)
	text, err := vfs.ReadFile(f.FS, path, formatBytesMax)
	if errors.Is(err, fs.ErrNotExist) {
		f.unmarked = append(f.unmarked, dir)
		return nil
	} else if err != nil {
		return err
	}
	var version int
	var engine Engine
	_, err = fmt.Sscanf(string(text), formatText, &version, &engine)
	switch {
	case version > formatVersion:
		return newerFormat(path, version)
	case err != nil || version < 1:
		return f.damage(path, "does not give a format and an engine")
	case engine != f.Engine:
		return fmt.Errorf("%s says that the history is from the engine %q, not %q; "+
			"set replication=%s, or set dataDir and dataLogDir to other folders", path, engine, f.Engine, engine)
	}
	return nil
}

const formatText = "format %d\nengine %s\n"

// mark writes the missing format files. The log must exist by now, since each is a witness to it.
func (f *folder) mark() error {
	text := fmt.Appendf(nil, formatText, formatVersion, f.Engine)
	for _, dir := range f.unmarked {
		if err := f.writeFile(filepath.Join(dir, formatName), text); err != nil {
			return err
		}
	}
	return nil
}

func (f *folder) writeFile(path string, parts ...[]byte) error {
	if err := f.draft(path, func(file vfs.File) error { return file.WriteAt(parts, 0) }); err != nil {
		return err
	}
	return f.rename(path+draftSuffix, path)
}

func (f *folder) isBlank() (bool, error) {
	entries, err := f.FS.List(f.log)
	return slices.ContainsFunc(entries, func(e vfs.Entry) bool { return e.Name == blankName }), err
}

func (f *folder) endBlank() error {
	return cmp.Or(f.removeIf(f.log, func(name string) bool { return name == blankName }), f.FS.SyncDir(f.log))
}

func (f *folder) unlock() (err error) {
	for _, lock := range f.locks {
		err = errors.Join(err, lock.Close())
	}
	return err
}

// draft writes and syncs the file that is to become path.
func (f *folder) draft(path string, fill func(vfs.File) error) error {
	file, err := f.FS.Create(path + draftSuffix)
	if err != nil {
		return err
	}
	if err = fill(file); err == nil {
		err = file.Sync()
	}
	if err = cmp.Or(err, file.Close()); err != nil {
		_ = f.FS.Remove(path + draftSuffix) // frees a full disk; Open would remove it too
	}
	return err
}

// rename gives a file a new name, durably.
func (f *folder) rename(from, to string) error {
	if err := f.FS.Rename(from, to); err != nil {
		return err
	}
	return f.FS.SyncDir(filepath.Dir(to))
}

func (f *folder) removeIf(dir string, unwanted func(name string) bool) error {
	entries, err := f.FS.List(dir)
	for _, entry := range entries {
		if err == nil && unwanted(entry.Name) {
			err = f.FS.Remove(filepath.Join(dir, entry.Name))
		}
	}
	return err
}

func (f *folder) removeDrafts() error {
	isDraft := func(name string) bool { return strings.HasSuffix(name, draftSuffix) }
	return cmp.Or(f.removeIf(f.log, isDraft), f.removeIf(f.snapshots, isDraft))
}

func (f *folder) bytesIn(dir string) (total int64, err error) {
	entries, err := f.FS.List(dir)
	for _, entry := range entries {
		total += entry.Bytes
	}
	return total, err
}
