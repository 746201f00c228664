package storage

import (
	"errors"
	"fmt"

	"zklab/cluster/internal/history"
	"zklab/internal/wire"
)

// replay reads the log over a snapshot, and leaves the writer at its end. It
// holds only the entries that are not yet known to be committed.
type replay struct {
	*logWriter
	restorer Restorer
	base     position
	applied  wire.Zxid
	tail     []history.Batch
}

func (r *replay) run(segments []segmentBase) error {
	for i, segment := range segments {
		reader, start, err := r.folder.openSegment(segment.sequence)
		if err != nil {
			return err
		}
		previous := r.cursor
		err = r.close()
		r.cursor, r.fullAt, r.state = reader.cursor, start.bytes, start.state
		if err != nil {
			return err
		}
		if i > 0 && start.chain != previous.chain {
			return r.folder.damage(r.path, "does not continue %s", previous.path)
		}
		// A process that crashed may have left frames that are not yet durable.
		if err := r.file.Sync(); err != nil {
			return err
		}
		ended, err := r.readFrames(reader)
		if err != nil {
			return err
		}
		if err := r.checkEnd(reader, ended, i == len(segments)-1); err != nil {
			return err
		}
		r.appended += r.offset
	}
	return nil
}

// readFrames moves the writer past each frame with content, and reports whether an end frame follows.
func (r *replay) readFrames(reader *frameReader) (ended bool, err error) {
	for {
		kind, payload, err := reader.next()
		switch {
		case errors.Is(err, errNoFrame):
			if kind != 0 {
				r.folder.Logger.Warn("the log stops at an incomplete write", "file", r.path, "offset", r.offset)
			}
			return false, nil
		case err != nil:
			return false, err
		case kind == kindSeal || kind == kindEnd:
			return kind == kindEnd, nil
		}
		if err := r.applyFrame(kind, payload); err != nil {
			return false, err
		}
		r.cursor = reader.cursor
	}
}

// checkEnd decides whether the log may stop where a segment's frames do.
func (r *replay) checkEnd(reader *frameReader, ended, last bool) (err error) {
	if ended {
		if last && !r.pool.ready {
			return r.folder.damage(r.folder.segmentPath(r.owner+1), "is missing")
		}
		return nil
	}
	goesOn := !last
	if last {
		reader.cursor = r.cursor
		if goesOn, err = reader.frameFollows(); err != nil {
			return err
		}
	}
	if goesOn {
		return r.folder.damage(r.path, "is damaged at byte %d", r.offset)
	}
	return nil
}

func (r *replay) applyFrame(kind frameKind, payload []byte) error {
	d := wire.NewDecoder(payload)
	switch kind {
	case kindInstall:
		r.state.install(d.Zxid())
	case kindWrites:
		for len(d.Rest()) > 0 {
			if w := decodeWrite(&d); d.Err() == nil {
				if err := r.applyWrite(&w); err != nil {
					return err
				}
			}
		}
	default:
		d.Fail()
	}
	if d.Err() != nil {
		return r.folder.damage(r.path, "has a malformed record at byte %d", r.offset)
	}
	return nil
}

func (r *replay) applyWrite(w *history.Write) error {
	if err := r.state.apply(w); err != nil {
		return r.folder.damage(r.path, "has an impossible record at byte %d: %v", r.offset, err)
	}
	if r.state.generation != r.base.generation {
		return nil
	}
	for w.Truncate && len(r.tail) > 0 && r.tail[len(r.tail)-1].Last > w.TruncateAfter {
		kept, _ := r.tail[len(r.tail)-1].Split(w.TruncateAfter)
		if r.tail = r.tail[:len(r.tail)-1]; !kept.Empty() {
			r.tail = append(r.tail, kept)
		}
	}
	if _, fresh := w.Batch.Split(r.applied); !fresh.Empty() {
		r.tail = append(r.tail, fresh)
	}
	return r.deliver()
}

// deliver hands the committed part of the tail to the restorer.
func (r *replay) deliver() error {
	for len(r.tail) > 0 && r.tail[0].First <= r.state.committed {
		if err := r.checkJoint(); err != nil {
			return err
		}
		var committed history.Batch
		if committed, r.tail[0] = r.tail[0].Split(r.state.committed); r.tail[0].Empty() {
			r.tail = r.tail[1:]
		}
		if err := r.restorer.Replay(committed); err != nil {
			return fmt.Errorf("replaying %v to %v from %s: %w", committed.First, committed.Last, r.folder.log, err)
		}
		r.applied = committed.Last
	}
	return nil
}

// checkJoint makes sure that the rest of the log continues the restored state.
func (r *replay) checkJoint() error {
	joint := r.state.last
	if len(r.tail) > 0 {
		joint = r.tail[0].Prev
	}
	if joint != r.applied {
		return r.folder.damage(r.path, "goes on from %v, but the history before it ends at %v", joint, r.applied)
	}
	return nil
}

// finish checks the end of the log against the newest snapshot, whether that was usable or not.
func (r *replay) finish(newest position) (none history.Recovered, err error) {
	f := r.folder
	if r.state.generation+1 == r.base.generation {
		// A crash came between the two steps of Install.
		if err := r.install(r.base.zxid); err != nil {
			return none, err
		}
	}
	if r.state.generation > r.base.generation {
		return none, f.damage(f.snapshots, "lacks the snapshot that the log continues, whose name begins %s",
			numbered(snapshotPrefix, r.state.generation))
	}
	if r.state.end().compare(newest) < 0 {
		return none, f.damage(r.path, "ends at %v, before the snapshot %s", r.state.last, f.snapshotPath(newest))
	}
	if err := r.deliver(); err != nil {
		return none, err
	}
	if err := r.checkJoint(); err != nil {
		return none, err
	}
	r.state.committed, r.held = r.applied, spans{{r.applied, r.applied}}
	for _, batch := range r.tail {
		r.held = r.held.apply(&history.Write{Batch: batch})
	}
	return history.Recovered{Promise: r.state.promise, Committed: r.applied, Tail: r.tail}, nil
}
