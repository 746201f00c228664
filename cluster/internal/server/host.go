package server

import (
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// LogBytes implements replica.Host.
func (s *server) LogBytes() int64 { return s.store.Appended() }

// SaveSnapshot implements replica.Host.
func (s *server) SaveSnapshot(zxid wire.Zxid, snapshot ordering.Snapshot) {
	s.workers.Go(func() {
		defer snapshot.Close()
		bytes, err := s.store.SaveSnapshot(zxid, snapshot)
		if err != nil {
			// The log still holds everything, and the next snapshot may succeed.
			s.logger.Error("cannot save a snapshot", "error", err)
		}
		s.loop.Post(func() { s.replica.SnapshotSaved(bytes) })
	})
}

// Configured implements replica.Host.
func (s *server) Configured(config membership.Config) {
	if self, ok := config.Member(s.config.Self.ID); ok {
		s.network.Move(self)
		s.clientPort.Move(self.Client)
	}
	static := !s.config.ReconfigEnabled && s.config.Membership.Version == 0
	if config.Version == 0 || static {
		return
	}
	// An older configuration that still waits need not be stored.
	select {
	case <-s.unstored:
	default:
	}
	s.unstored <- config
}

// storeConfigs keeps the writes of configuration files off the loop.
// They may lag, or fail, since the log is what a restart trusts.
func (s *server) storeConfigs() {
	for {
		select {
		case config := <-s.unstored:
			s.storeConfig(config)
		case <-s.ctx.Done():
			select {
			case config := <-s.unstored:
				s.storeConfig(config)
			default:
			}
			return
		}
	}
}

func (s *server) storeConfig(config membership.Config) {
	if err := s.config.Files.Store(config); err != nil {
		s.logger.Error("cannot write the dynamic configuration", "error", err)
	}
}
