package sim

import (
	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/storage"
	"zklab/internal/wire"
)

// disk is a process's log writer.
type disk struct {
	store *storage.Store
	queue []diskOperation
	busy  bool
	// completed is durable, and reported is what the engine has been told of.
	completed, reported history.WriteID
}

// diskOperation is a write or, if it has a snapshot, an install at zxid.
type diskOperation struct {
	write    history.Write
	zxid     wire.Zxid
	snapshot ordering.Snapshot
}

// Append implements ordering.Log.
func (p *process) Append(write history.Write) {
	p.disk.queue = append(p.disk.queue, diskOperation{write: write})
	p.spinDisk()
}

// Install implements ordering.Log.
func (p *process) Install(id history.WriteID, zxid wire.Zxid, snapshot ordering.Snapshot) {
	p.disk.queue = append(p.disk.queue, diskOperation{history.Write{ID: id}, zxid, snapshot})
	p.spinDisk()
}

func (p *process) spinDisk() {
	if p.disk.busy || len(p.disk.queue) == 0 {
		return
	}
	p.disk.busy = true
	p.world.after(p.world.upTo(p.world.diskDelay)+p.diskLatency, func() {
		if p.disk.busy = false; !p.alive() || p.diskStalled {
			return
		}
		if err := p.writeNext(); err != nil {
			p.diskFailed(err)
			return
		}
		p.world.after(p.world.upTo(p.world.diskDelay/4), p.reportDurable)
		p.spinDisk()
	})
}

// writeNext performs an install, or the writes up to one as a group.
func (p *process) writeNext() error {
	d := &p.disk
	if next := d.queue[0]; next.snapshot != nil {
		defer next.snapshot.Close()
		if err := d.store.Install(next.zxid, next.snapshot); err != nil {
			return err
		}
		p.world.checker.recovered(p.server, history.Recovered{Committed: next.zxid})
		d.queue, d.completed = d.queue[1:], next.write.ID
		return nil
	}
	var writes []history.Write
	for ; len(d.queue) > 0 && d.queue[0].snapshot == nil; d.queue = d.queue[1:] {
		writes = append(writes, d.queue[0].write)
	}
	if err := d.store.Append(writes); err != nil {
		return err
	}
	for _, write := range writes {
		p.world.checker.wrote(p.server, write)
		d.completed = write.ID
	}
	if d.store.WantsPreallocate() && p.world.oneIn(2) {
		return d.store.Preallocate()
	}
	return nil
}

func (p *process) reportDurable() {
	if id := p.disk.completed; id > p.disk.reported && !p.completionsHeld {
		p.disk.reported = id
		p.post(func() { p.engine.Durable(id) })
	}
}

// freeDisk ends a stall of the disk, or of its completions.
func (s *server) freeDisk() {
	s.diskStalled, s.completionsHeld = false, false
	s.diskLatency = 0
	if p := s.process; p != nil {
		p.reportDurable()
		p.spinDisk()
		p.backlogged = false
		p.world.network.pumpAll()
	}
}

// LogBytes implements replica.Host.
func (p *process) LogBytes() int64 { return p.disk.store.Appended() }

// SaveSnapshot implements replica.Host. The tree moves on before the snapshot is read.
func (p *process) SaveSnapshot(zxid wire.Zxid, snapshot ordering.Snapshot) {
	p.world.after(p.world.upTo(20*p.world.diskDelay), func() {
		defer snapshot.Close()
		if !p.alive() {
			return
		}
		bytes, err := p.disk.store.SaveSnapshot(zxid, snapshot)
		if err != nil {
			p.diskFailed(err)
			return
		}
		p.post(func() { p.replica.SnapshotSaved(bytes) })
	})
}
