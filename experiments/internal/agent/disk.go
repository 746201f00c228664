package agent

import (
	"errors"
	"fmt"
	"os"

	"zklab/experiments/internal/emulate/disk"
	"zklab/internal/membership"
)

// DiskFault is a fault for a server's emulated disk.
type DiskFault struct {
	ID    membership.ID
	Fault disk.Fault
}

// DiskProbe is a probe of a server's disk.
type DiskProbe struct {
	ID    membership.ID
	Probe disk.Probe
}

// SetDiskFault replaces the fault of a server's emulated disk, and the zero Fault heals it. It lasts through restarts.
func (c *Client) SetDiskFault(id membership.ID, fault disk.Fault) error {
	return order(c, "SetDiskFault", DiskFault{id, fault})
}

// ProbeDisk times syncs in the log's folder of a reserved server, on a real disk or an emulated one.
// The server need not run. If it does, the two share the disk.
func (c *Client) ProbeDisk(id membership.ID, probe disk.Probe) (disk.Timing, error) {
	return call[disk.Timing](c, "ProbeDisk", DiskProbe{id, probe})
}

// SetDiskFault is the agent's side of Client.SetDiskFault.
func (s *service) SetDiskFault(fault DiskFault, _ *none) error {
	return s.during(func(t *trial) error { return t.servers.setDiskFault(fault.ID, fault.Fault) })
}

// ProbeDisk is the agent's side of Client.ProbeDisk.
func (s *service) ProbeDisk(probe DiskProbe, timing *disk.Timing) error {
	return s.during(func(t *trial) (err error) {
		*timing, err = t.servers.probeDisk(probe.ID, probe.Probe)
		return err
	})
}

// emulateDisk gives a server its folders on an emulated disk, in a way that leaves nothing if the agent is killed.
func (s *server) emulateDisk(id membership.ID, model disk.Model, parent string) (err error) {
	// The servers of a trial share a seed, and must not share their jitter. An odd factor keeps ids apart.
	const spread = 0x9e3779b97f4a7c15
	model.Seed += uint64(id) * spread
	if s.disk, err = disk.Open(model, parent); err != nil {
		return fmt.Errorf("server %d: %w", id, err)
	}
	s.inside, s.outside = s.disk.Inside, s.disk.Outside
	// What the server prints stays off its disk, so that it can still say that the disk is full.
	if s.output.unnamed, err = os.CreateTemp(parent, "zklab-"); err != nil {
		return err
	}
	s.output.path = fmt.Sprint("/proc/self/fd/", s.output.unnamed.Fd())
	return os.Remove(s.output.unnamed.Name())
}

func (s *servers) setDiskFault(id membership.ID, fault disk.Fault) error {
	return s.with(id, func(server *server) error {
		if server.disk == nil {
			return fmt.Errorf("server %d has a real disk, and only an emulated one can be made slow or hung", id)
		}
		return server.disk.SetFault(fault)
	})
}

func (s *servers) probeDisk(id membership.ID, probe disk.Probe) (disk.Timing, error) {
	var emulated *disk.Disk
	var dir string
	err := s.with(id, func(server *server) error {
		emulated, dir = server.disk, server.outside.Log
		return nil
	})
	switch {
	case err != nil:
		return disk.Timing{}, err
	case emulated != nil:
		return emulated.Probe(probe)
	}
	return probe.Run(dir)
}

// diskFailures says which emulated disks have failed, after which nothing that is measured can be trusted.
func (s *servers) diskFailures() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, server := range s.all {
		if failure := server.diskFailure(); failure != nil {
			err = errors.Join(err, fmt.Errorf("server %d: %w", id, failure))
		}
	}
	return err
}

func (s *server) diskFailure() error {
	if s.disk == nil {
		return nil
	}
	return s.disk.Err()
}
