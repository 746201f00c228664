// Package server is the process around a replica: its goroutines, its ports and its disk.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/storage"
	"zklab/cluster/internal/transport"
	"zklab/cluster/internal/zoocfg"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

type server struct {
	config zoocfg.Config
	logger hclog.Logger
	clock  *clock
	ctx    context.Context
	stop   context.CancelCauseFunc

	replica *replica.Replica
	inbox   inbox
	rounds
	disk    *disk
	network *transport.Network

	clientPort *transport.Listener
	admission  admission
	room       turnstile

	// configs holds the newest configuration that is not yet in the files.
	configs chan membership.Config
	// workers run until ctx ends.
	workers sync.WaitGroup
}

// Run serves until ctx ends, which is no error, or until the server cannot go on.
func Run(ctx context.Context, config zoocfg.Config, logger hclog.Logger) error {
	s := &server{
		config: config, logger: logger, clock: newClock(kernelUptime),
		configs: make(chan membership.Config, 1), inbox: newInbox(), room: newTurnstile(),
	}
	s.ctx, s.stop = context.WithCancelCause(ctx)
	s.disk = newDisk(s)
	err := s.run()
	if errors.Is(err, context.Cause(ctx)) {
		logger.Info("stopped")
		return nil
	}
	return err
}

func (s *server) run() (err error) {
	// Closers run in reverse, after ctx has released every goroutine that waits.
	var closers []func()
	defer func() {
		s.stop(err)
		for i := range closers {
			closers[len(closers)-1-i]()
		}
	}()

	// The engine needs the network before that may open: a data folder in
	// use is a better error than the busy ports that come with it.
	network := &struct{ ordering.Network }{}
	s.replica = replica.New(replicaOptions(s.config, s.logger), s, func(machine ordering.Machine) ordering.Engine {
		return newEngine(s.config, s.logger, ordering.Environment{Network: network, Log: s.disk, Machine: machine})
	})
	store, recovered, err := storage.Open(storageOptions(s.config, s.logger), s.replica)
	if err != nil {
		return err
	}
	closers = append(closers, func() {
		s.workers.Wait()
		if closeErr := store.Close(); closeErr != nil {
			s.logger.Error("closing the data folder", "error", closeErr)
		}
	})
	// The file initialize lets a server vote with an empty log. It counts for this start alone:
	// left in place, it would also let the server vote after a later loss of its data.
	if s.config.Initialize != "" {
		if err := os.Remove(s.config.Initialize); err != nil {
			return err
		}
	}
	s.disk.start(store)
	s.workers.Go(s.storeConfigs)

	if s.network, err = transport.Open(transportOptions(s.config, s.logger), (*receiver)(s)); err != nil {
		return err
	}
	network.Network = s.network
	closers = append(closers, s.network.Shutdown)
	for _, open := range []func() (func(), error){s.openClientPort, s.openSecureClientPort, s.openMetrics, s.openPprof} {
		closer, err := open()
		if err != nil {
			return err
		}
		closers = append(closers, closer)
	}

	s.logger.Info("started", "id", s.config.Self.ID, "client", s.config.Self.Client.String(),
		"zxid", recovered.Committed.String(), "forceSync", s.config.ForceSync)
	s.replica.Advance(s.clock.now(), time.Now())
	if err := s.replica.Start(recovered); err != nil {
		return err
	}
	return s.loop()
}

func (s *server) openClientPort() (closer func(), err error) {
	s.clientPort, err = transport.Listen("client port", s.config.Self.Client, s.logger, s.serveClient)
	return s.clientPort.Close, err
}

func (s *server) openSecureClientPort() (closer func(), err error) {
	port, err := transport.Listen("secure client port", s.config.SecureClient, s.logger, func(socket net.Conn) {
		s.serveClient(tls.Server(socket, s.config.ClientTLS))
	})
	return port.Close, err
}

// LogBytes implements replica.Host.
func (s *server) LogBytes() int64 { return s.disk.store.Appended() }

// SaveSnapshot implements replica.Host.
func (s *server) SaveSnapshot(zxid wire.Zxid, snapshot ordering.Snapshot) {
	s.workers.Go(func() {
		defer snapshot.Close()
		bytes, err := s.disk.store.SaveSnapshot(zxid, snapshot)
		if err != nil {
			// The log still holds everything, and the next snapshot may succeed.
			s.logger.Error("cannot save a snapshot", "error", err)
		}
		s.post(func() { s.replica.SnapshotSaved(bytes) })
	})
}

// Configured implements replica.Host.
func (s *server) Configured(config membership.Config) {
	if self, ok := config.Member(s.config.Self.ID); ok {
		s.network.Move(self)
		s.clientPort.Move(self.Client)
	}
	if config.Version == 0 || !s.config.ReconfigEnabled && s.config.Membership.Version == 0 {
		return
	}
	select {
	case <-s.configs:
	default:
	}
	s.configs <- config
}

// storeConfigs keeps file writes off the loop. They may lag, or fail, since
// the log is what a restart trusts.
func (s *server) storeConfigs() {
	store := func(config membership.Config) {
		if err := s.config.Files.Store(config); err != nil {
			s.logger.Error("cannot write the dynamic configuration", "error", err)
		}
	}
	for {
		select {
		case config := <-s.configs:
			store(config)
		case <-s.ctx.Done():
			select {
			case config := <-s.configs:
				store(config)
			default:
			}
			return
		}
	}
}
