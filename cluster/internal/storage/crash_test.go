package storage

import (
	"errors"
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/vfs"
	"zklab/internal/wire"
)

var (
	firstSeed = flag.Uint64("seed", 1, "first seed of the random sequences")
	seeds     = flag.Uint64("seeds", 4, "number of random sequences")
)

// Each random sequence is run once for every file operation in it, with the
// disk failing there. After a crash or a power loss, the folder must hold what
// it held before the interrupted call or after it, and the sequence goes on.
func TestFailureAtEveryFileOperation(t *testing.T) {
	t.Parallel()
	count := *seeds
	if testing.Short() {
		count = 1
	}
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		for failAt, reached := 1, true; reached; failAt++ {
			reached = runSequence(t, seed, failAt)
		}
	}
}

// Were the seal to reach the disk before the frame that it declares whole, a torn write would look like damage.
func TestPowerLossWhileRecoveringAnUnsyncedWrite(t *testing.T) {
	mem := vfs.NewMem()
	f := newFixture(t, memOptions(mem))
	mem.FailAfter(2)
	wantError(t, f.Append([]history.Write{{Batch: f.want.log.extend(1, "unsynced")}}), "sync")
	for failAt, reached := 1, true; reached; failAt++ {
		interrupted := mem.Clone()
		interrupted.FailAfter(failAt)
		_, _, err := open(memOptions(interrupted))
		reached = err != nil
		for seed := range uint64(100) {
			dark := interrupted.Clone()
			dark.PowerLoss(rand.New(rand.NewPCG(seed, 0)))
			if _, _, err := open(memOptions(dark)); err != nil {
				t.Fatalf("failing operation %d, seed %d: %v", failAt, seed, err)
			}
		}
	}
}

type sequence struct {
	t      *testing.T
	seed   uint64
	failAt int
	// steps chooses the calls, and faults what happens to the disk.
	steps, faults *rand.Rand
	mem           *vfs.Mem
	options       Options
	store         *Store
	want          contents
	epoch         wire.Epoch
	reached       bool
}

func runSequence(t *testing.T, seed uint64, failAt int) (reached bool) {
	s := &sequence{t: t, seed: seed, failAt: failAt, mem: vfs.NewMem(), epoch: 1}
	s.steps, s.faults = rand.New(rand.NewPCG(seed, 0)), rand.New(rand.NewPCG(seed, uint64(failAt)))
	s.options = memOptions(s.mem)
	s.options.SegmentBytes, s.options.SnapshotsKept = 256<<s.steps.IntN(4), 1+s.steps.IntN(3)
	if s.steps.IntN(2) == 0 {
		s.options.LogDir = s.options.SnapshotDir
	}
	s.mem.FailAfter(failAt)
	s.restart(s.want)
	for range 50 {
		before := s.want
		s.want.log = slices.Clone(s.want.log)
		if err := s.step(); err != nil {
			s.interrupted(err)
			s.restart(before)
		}
	}
	s.reached = s.reached || s.mem.Failing()
	s.mem.Heal()
	s.mem.PowerLoss(s.faults)
	s.restart(s.want)
	return s.reached
}

func (s *sequence) fail(args ...any) {
	s.t.Helper()
	s.t.Fatal(append([]any{"-seed", s.seed, "failing operation", s.failAt}, args...)...)
}

// interrupted ends the process, and often arranges for another failure soon.
func (s *sequence) interrupted(err error) {
	if !errors.Is(err, vfs.ErrInjected) {
		s.fail(err)
	}
	s.reached = true
	s.mem.Heal()
	if s.mem.Crash(); s.faults.IntN(2) == 0 {
		s.mem.PowerLoss(s.faults)
	}
	if s.faults.IntN(2) == 0 {
		s.mem.FailAfter(1 + s.faults.IntN(15))
	}
}

func (s *sequence) restart(alternative contents) {
	store, got, err := open(s.options)
	for ; err != nil; store, got, err = open(s.options) {
		s.interrupted(err)
	}
	if !got.equal(s.want) && !got.equal(alternative) {
		s.fail("recovered", got, "want", s.want, "or", alternative)
	}
	s.store, s.want = store, got

	dark := s.mem.Clone()
	dark.PowerLoss(s.faults)
	options := s.options
	options.FS = dark
	if _, again, err := open(options); err != nil || !again.equal(got) {
		s.fail("recovered", got, "but after a power loss", again, err)
	}
}

func (s *sequence) step() error {
	switch n := s.steps.IntN(100); {
	case n < 60:
		writes := make([]history.Write, 1+s.steps.IntN(3))
		for i := range writes {
			writes[i] = s.write()
		}
		return s.store.Append(writes)
	case n < 72:
		s.want.committed = s.uncommitted()
		_, err := s.store.SaveSnapshot(s.want.committed, s.want.log.through(s.want.committed).source())
		return err
	case n < 76:
		s.epoch++
		s.want.log = s.want.log.through(s.uncommitted())
		s.want.log.extend(s.epoch, s.data()...)
		s.want.committed = s.want.log.last()
		return s.store.Install(s.want.committed, s.want.log.source())
	case n < 86:
		return s.store.Preallocate()
	case n < 92:
		return s.store.Seal()
	case n < 96:
		if err := s.store.Close(); err != nil {
			return err
		}
	default:
		s.mem.PowerLoss(s.faults)
	}
	s.restart(s.want)
	return nil
}

func (s *sequence) write() (w history.Write) {
	if s.steps.IntN(8) == 0 {
		s.epoch++
		w.Promise = history.Promise{Epoch: s.epoch, Leader: 3}
		s.want.promise = w.Promise
	}
	if s.steps.IntN(6) == 0 {
		w.Truncate, w.TruncateAfter = true, s.uncommitted()
		s.want.log = s.want.log.through(w.TruncateAfter)
	}
	if s.steps.IntN(5) > 0 {
		// The epoch of the last entry may go on after a truncation, with zxids below those dropped.
		w.Batch = s.want.log.extend(max(s.epoch*wire.Epoch(s.steps.IntN(2)), 1), s.data()...)
	}
	if s.steps.IntN(3) == 0 {
		w.Committed = s.uncommitted()
		s.want.committed = w.Committed
	}
	return w
}

// uncommitted picks the committed mark or an entry after it.
func (s *sequence) uncommitted() wire.Zxid {
	tail := s.want.log[len(s.want.log.through(s.want.committed)):]
	if i := s.steps.IntN(len(tail) + 1); i < len(tail) {
		return tail[i].zxid
	}
	return s.want.committed
}

func (s *sequence) data() []string {
	data := make([]string, 1+s.steps.IntN(3))
	for i := range data {
		length := s.steps.IntN(60)
		if s.steps.IntN(60) == 0 {
			length += copyBytesMax
		}
		data[i] = strings.Repeat(string(rune('a'+s.steps.IntN(26))), length)
	}
	return data
}
