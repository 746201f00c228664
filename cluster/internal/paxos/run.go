package paxos

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// origin is the slot before the first, whose zxid is that of Zab's first entry.
const origin = wire.Zxid(1<<32 - 1)

// ballot is an epoch with its leader.
type ballot = history.Promise

func compare(a, b ballot) int {
	return cmp.Or(cmp.Compare(a.Epoch, b.Epoch), cmp.Compare(a.Leader, b.Leader))
}

// branchID names a sequence of slots by the change that began it. The zero one is the first trunk.
type branchID = ordering.Branch

// run is the values of consecutive slots in one branch, as one ballot proposed them.
type run struct {
	history.Batch
	ballot         ballot
	branch, parent branchID
	// write is the one that makes it durable here.
	write history.WriteID
}

// split returns the slots up to and including one, and those after it. Either may be empty.
func (r run) split(slot wire.Zxid) (through, after run) {
	through, after = r, r
	if !r.Empty() {
		through.Batch, after.Batch = r.Split(slot)
	}
	return through, after
}

// runs are in order of slot, and never overlap.
type runs []run

// from returns the index of the first run with a slot after this one.
func (s runs) from(slot wire.Zxid) int {
	i, _ := slices.BinarySearchFunc(s, slot+1, func(r run, slot wire.Zxid) int { return cmp.Compare(r.Last, slot) })
	return i
}

// between returns the values after one slot, up to and including another.
func (s runs) between(after, through wire.Zxid) (found runs) {
	for _, r := range s[s.from(after):] {
		_, r = r.split(after)
		if r, _ = r.split(through); r.Empty() {
			break
		}
		found = append(found, r)
	}
	return found
}

// drop forgets the slots up to and including one.
func (s runs) drop(slot wire.Zxid) runs {
	i := s.from(slot)
	clear(s[:i])
	if s = s[i:]; len(s) > 0 {
		_, s[0] = s[0].split(slot)
	}
	return s
}

// merge adds a run. Where two have a slot, the higher ballot's value stays.
func (s runs) merge(r run) runs {
	i := s.from(r.First - 1)
	if i == len(s) {
		return append(s, r)
	}
	merged := slices.Clone(s[:i])
	keep := func(parts ...run) {
		merged = append(merged, slices.DeleteFunc(parts, run.Empty)...)
	}
	for _, old := range s[i:] {
		var before, ours run
		if before, r = r.split(old.First - 1); r.Empty() {
			keep(before, old)
			continue
		}
		end := min(old.Last, r.Last)
		head, old := old.split(r.First - 1)
		theirs, tail := old.split(end)
		if ours, r = r.split(end); compare(theirs.ballot, ours.ballot) > 0 {
			ours = theirs
		}
		keep(before, head, ours, tail)
	}
	keep(r)
	return merged
}

// record is an entry of the journal, and the body of an accept or a report. Any of its parts may be empty.
type record struct {
	run
	// chosen says that the slots up to it are, and floor that the state up to it must be transferred.
	chosen, floor wire.Zxid
}

// recordHeaderBytes is the length of all but a record's values, with that of its frame.
var recordHeaderBytes = len(record{}.appendHeader(nil))

// appendHeader begins a frame that r.Data completes. So the same bytes go to the leader's journal and to each learner's.
func (r record) appendHeader(dst []byte) []byte {
	dst, start := wire.BeginFrame(dst)
	dst = r.parent.Append(r.branch.Append(history.AppendPromise(dst, r.ballot)))
	r.Prev = max(r.First-1, 0)
	dst = r.AppendHeader(wire.AppendInt64(wire.AppendInt64(dst, r.chosen), r.floor))
	binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start-wire.LengthBytes+len(r.Data)))
	return dst
}

func (r record) frame() []byte {
	return append(r.appendHeader(make([]byte, 0, recordHeaderBytes+len(r.Data))), r.Data...)
}

func decodeRecord(encoded []byte) (r record, _ error) {
	d := wire.NewDecoder(encoded)
	r.ballot, r.branch, r.parent = history.DecodePromise(&d), ordering.DecodeBranch(&d), ordering.DecodeBranch(&d)
	r.chosen, r.floor, r.Batch = d.Zxid(), d.Zxid(), history.DecodeBatch(&d)
	if len(d.Rest()) > 0 || !r.Empty() && r.First <= origin {
		d.Fail()
	}
	return r, d.Err()
}

func decodeFrame(frame []byte) (record, error) {
	d := wire.NewDecoder(frame)
	r, err := decodeRecord(d.Buffer())
	if len(d.Rest()) > 0 {
		d.Fail()
	}
	return r, errors.Join(d.Err(), err)
}
