package paxos

import (
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// journal puts records in the storage that Zab has its log in. Slots are
// written in any order, and more than once, so the zxids there only count records.
type journal struct {
	disk ordering.Log
	// position counts the records, and marked is the last slot that one says is chosen.
	position, marked             wire.Zxid
	durablePosition, durableMark wire.Zxid

	// installed is the write of the last transferred state.
	written, durable, installed history.WriteID
	inFlight                    []writeInFlight
	wroteAt                     ordering.Instant
}

type writeInFlight struct {
	id             history.WriteID
	position, mark wire.Zxid
}

func (j *journal) nextWrite() history.WriteID {
	j.written++
	j.inFlight = append(j.inFlight, writeInFlight{j.written, j.position, j.marked})
	return j.written
}

func (j *journal) write(w history.Write) history.WriteID {
	w.ID, w.Committed = j.nextWrite(), j.position
	j.disk.Append(w)
	return w.ID
}

func (j *journal) append(frame []byte, mark wire.Zxid) history.WriteID {
	j.position, j.marked = j.position+1, max(j.marked, mark)
	return j.write(history.Write{Batch: history.Batch{Prev: j.position - 1, First: j.position, Last: j.position, Data: frame}})
}

// install replaces all records by a snapshot, which holds what they do.
func (j *journal) install(state ordering.Snapshot, mark wire.Zxid) {
	j.position, j.marked = j.position+1, mark
	j.installed = j.nextWrite()
	j.disk.Install(j.installed, j.position, state)
}

// restored says that the disk holds the records up to a position.
func (j *journal) restored(position, mark wire.Zxid) {
	j.position, j.marked = position, max(j.marked, mark)
	j.durablePosition, j.durableMark = j.position, j.marked
}

func (j *journal) synced(id history.WriteID) {
	done := 0
	for ; done < len(j.inFlight) && j.inFlight[done].id <= id; done++ {
		j.durable, j.durablePosition, j.durableMark = j.inFlight[done].id, j.inFlight[done].position, j.inFlight[done].mark
	}
	j.inFlight = slices.Delete(j.inFlight, 0, done)
}

// progress is how far one leader's proposals have become durable here.
type progress struct {
	durable  wire.Zxid
	inFlight []writeInFlight
}

func (p *progress) wrote(id history.WriteID, slot wire.Zxid) {
	p.inFlight = append(p.inFlight, writeInFlight{id: id, mark: slot})
}

func (p *progress) update(j *journal) wire.Zxid {
	done := 0
	for ; done < len(p.inFlight) && p.inFlight[done].id <= j.durable; done++ {
		p.durable = p.inFlight[done].mark
	}
	p.inFlight = slices.Delete(p.inFlight, 0, done)
	return p.durable
}

// SlotsOf returns the slots that an entry of the journal has values for, so that a checker can count who holds them.
func SlotsOf(entry []byte) (first, last wire.Zxid) {
	r, _ := decodeRecord(entry) // A bad one has none.
	return max(r.First, 1), r.Last
}
