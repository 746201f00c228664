package storage

import (
	"errors"
	"fmt"
	"slices"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/vfs"
	"zklab/internal/wire"
)

// writeSnapshot leaves a synced draft: a start frame, a frame for each chunk, and an end frame.
func (f *folder) writeSnapshot(at position, src Source) (bytes int64, err error) {
	if at.zxid < 0 {
		return 0, fmt.Errorf("a snapshot cannot be at %v", at.zxid)
	}
	c := cursor{path: f.snapshotPath(at), owner: uint64(at.zxid), blockBytes: 1}
	err = f.draft(c.path, func(file vfs.File) error {
		c.file = file
		var frame frameBuilder
		frame.beginStart()
		frame.buffer = wire.AppendInt64(frame.buffer, at.generation)
		if err := frame.write(&c, kindStart); err != nil {
			return err
		}
		if err := writeChunks(&c, &frame, src); err != nil {
			return err
		}
		frame.begin()
		return frame.write(&c, kindEnd)
	})
	return c.offset, err
}

func writeChunks(c *cursor, frame *frameBuilder, src Source) error {
	var chunk []byte
	for more, synced := true, int64(0); more; {
		if chunk, more = src.Next(chunk[:0]); len(chunk) == 0 {
			continue
		}
		frame.begin()
		frame.add(chunk)
		if err := frame.write(c, kindChunk); err != nil {
			return err
		}
		if c.offset-synced >= limit.SnapshotUnsyncedBytes {
			if err := c.file.Sync(); err != nil {
				return err
			}
			synced = c.offset
		}
	}
	return nil
}

func (f *folder) publishSnapshot(at position) error {
	return f.rename(f.snapshotPath(at)+draftSuffix, f.snapshotPath(at))
}

func (f *folder) discardSnapshot(at position) error {
	return f.FS.Remove(f.snapshotPath(at) + draftSuffix)
}

func (f *folder) removeSnapshotsExcept(kept []position) error {
	return f.removeIf(f.snapshots, func(name string) bool {
		at, ok := parseSnapshotName(name)
		return ok && !slices.Contains(kept, at)
	})
}

// listSnapshots returns the snapshots of the newest generation, oldest first. The others are void.
func (f *folder) listSnapshots() (snapshots []position, err error) {
	entries, err := f.FS.List(f.snapshots)
	for _, entry := range entries {
		if at, ok := parseSnapshotName(entry.Name); ok {
			if len(snapshots) > 0 && snapshots[0].generation != at.generation {
				snapshots = nil
			}
			snapshots = append(snapshots, at)
		}
	}
	return snapshots, err
}

// readSnapshot hands each chunk to load, and fails unless the file is whole.
func (f *folder) readSnapshot(at position, load func(chunk []byte) error) error {
	r, err := f.openFrames(f.snapshotPath(at), uint64(at.zxid))
	if err != nil {
		return err
	}
	defer r.file.Close()
	start, err := r.start()
	if err == nil && uint64(start.Int64()) != at.generation {
		err = errNoFrame
	}
	for err == nil {
		var kind frameKind
		var chunk []byte
		switch kind, chunk, err = r.next(); {
		case err != nil:
		case kind == kindEnd:
			return nil
		case kind != kindChunk:
			err = errNoFrame
		default:
			if err := load(chunk); err != nil {
				return fmt.Errorf("loading %s: %w", r.path, err)
			}
		}
	}
	if errors.Is(err, errNoFrame) {
		return f.damage(r.path, "is damaged or cut short at byte %d", r.offset)
	}
	return err
}
