package storage

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"zklab/cluster/internal/history"
)

// Open locks the folders, makes them if they are new, and feeds the committed
// history to restorer. All that it hands over is durable. It fails with a
// *DamageError, and changes no file, if part of the history is lost.
func Open(options Options, restorer Restorer) (*Store, history.Recovered, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, history.Recovered{}, err
	}
	f, err := openFolder(options)
	if err != nil {
		return nil, history.Recovered{}, err
	}
	s := &Store{folder: f, pool: &pool{folder: f, next: 1}}
	s.log = &logWriter{folder: f, pool: s.pool}
	recovered, err := s.open(restorer)
	if err != nil {
		return nil, history.Recovered{}, errors.Join(err, s.log.close(), f.unlock())
	}
	s.status = status{end: s.log.state.end(), appended: s.log.appended}
	return s, recovered, nil
}

func (s *Store) open(restorer Restorer) (recovered history.Recovered, err error) {
	f := s.folder
	snapshots, err := f.listSnapshots()
	if err != nil {
		return recovered, err
	}
	before, err := s.pool.survey()
	if err != nil {
		return recovered, err
	}
	// The format files are written last, so without them a log may be absent.
	if len(f.unmarked) == 2 && len(snapshots) == 0 && s.pool.next == 1 {
		err = s.create()
	} else {
		recovered, err = s.recover(snapshots, before, restorer)
	}
	if err == nil {
		recovered.Blank, err = f.isBlank()
	}
	if err != nil {
		return recovered, err
	}
	// The seal covers what was recovered, and overwrites the header of a torn frame.
	if err := s.log.seal(); err != nil {
		return recovered, err
	}
	return recovered, cmp.Or(f.mark(), f.removeDrafts())
}

func (s *Store) create() error {
	f := s.folder
	if err := f.writeFile(filepath.Join(f.log, blankName)); err != nil {
		return err
	}
	// Spares from an earlier log would hold frames with the sequence numbers to come.
	s.pool.spares = nil
	if err := f.removeIf(f.log, func(name string) bool { return strings.HasPrefix(name, sparePrefix) }); err != nil {
		return err
	}
	sequence, err := s.pool.take(order{min(firstSegmentBytes, f.SegmentBytes), f.fillsSegments()})
	if err != nil {
		return err
	}
	s.kept, s.log.held = []position{{}}, spans{{}}
	if err := s.log.start(sequence); err != nil {
		return err
	}
	return s.log.file.Sync() // even with NoSync, as the format files will say that it exists
}

func (s *Store) recover(snapshots []position, before *DamageError, restorer Restorer) (none history.Recovered, err error) {
	f := s.folder
	if len(s.pool.segments) == 0 {
		return none, before
	}
	base, stored, err := s.chooseSnapshots(snapshots, before)
	if err != nil {
		return none, err
	}
	if stored {
		if err := f.readSnapshot(base, restorer.LoadChunk); err != nil {
			return none, err
		}
		if err := restorer.Loaded(base.zxid); err != nil {
			return none, fmt.Errorf("loading %s: %w", f.snapshotPath(base), err)
		}
	}
	r := replay{logWriter: s.log, restorer: restorer, base: base, applied: base.zxid}
	if err := r.run(s.pool.segments[firstNeeded(s.pool.segments, base):]); err != nil {
		return none, err
	}
	if slices.Contains(f.unmarked, f.log) && r.state != (logState{}) {
		return none, f.damage(filepath.Join(f.log, formatName), "is missing")
	}
	newest := base
	if len(snapshots) > 0 {
		newest = snapshots[len(snapshots)-1]
	}
	return r.finish(newest)
}

// chooseSnapshots keeps the snapshots that verify and that the log continues,
// and returns the newest. The empty state counts as one that is not stored.
func (s *Store) chooseSnapshots(snapshots []position, before *DamageError) (newest position, stored bool, err error) {
	f := s.folder
	covered := func(at position) bool { return firstNeeded(s.pool.segments, at) >= 0 }
	if (len(snapshots) == 0 || snapshots[0].generation == 0) && covered(position{}) {
		s.kept = []position{{}}
	}
	var damage error
	for _, at := range snapshots {
		if !covered(at) {
			continue
		}
		switch err := f.readSnapshot(at, func([]byte) error { return nil }); {
		case isDamage(err):
			f.Logger.Warn("ignoring a damaged snapshot", "file", f.snapshotPath(at))
			damage = err
		case err != nil:
			return newest, false, err
		default:
			s.kept, stored = slices.Compact(append(s.kept, at)), true
		}
	}
	switch {
	case len(s.kept) > 0:
		return s.kept[len(s.kept)-1], stored, nil
	case damage != nil:
		return newest, false, damage
	case len(snapshots) == 0:
		return newest, false, f.damage(f.snapshots, "has no snapshot, and the log does not reach back to the start: %s %s",
			before.Path, before.Problem)
	}
	return newest, false, f.damage(before.Path, "%s, and no snapshot in %s is late enough to do without it", before.Problem, f.snapshots)
}
