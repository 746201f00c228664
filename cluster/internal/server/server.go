// Package server assembles the process around a replica, and starts and stops its parts.
//
// Each part is a package below this one. The loop runs the replica. The log writer, the client
// ports and the transport post work to the loop, and the monitor reads the replica through it.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/server/clientport"
	"zklab/cluster/internal/server/clock"
	"zklab/cluster/internal/server/logwriter"
	"zklab/cluster/internal/server/loop"
	"zklab/cluster/internal/server/monitor"
	"zklab/cluster/internal/storage"
	"zklab/cluster/internal/transport"
	"zklab/cluster/internal/zoocfg"
	"zklab/internal/membership"
)

type server struct {
	config zoocfg.Config
	logger hclog.Logger
	clock  *clock.Clock
	ctx    context.Context
	stop   context.CancelCauseFunc

	loop    *loop.Loop
	log     *logwriter.Writer
	replica *replica.Replica
	// unstored holds the newest configuration that is not yet in the files.
	unstored chan membership.Config

	// run fills these in, in this order.
	store      *storage.Store
	network    lateNetwork
	clients    *clientport.Clients
	clientPort *transport.Listener

	// workers use the data folder, and run until ctx ends.
	workers sync.WaitGroup
	// closers undo the start.
	closers []func()
}

// lateNetwork lets the engine be made before the peer ports are open. The data folder has to open
// first, as "the folder is in use" is a better error than the busy ports that come with it.
type lateNetwork struct{ *transport.Network }

// Run serves until ctx ends, which is no error, or until the server cannot go on.
func Run(ctx context.Context, config zoocfg.Config, logger hclog.Logger) error {
	err := newServer(ctx, config, logger).run()
	if errors.Is(err, context.Cause(ctx)) {
		logger.Info("stopped")
		return nil
	}
	return err
}

func newServer(ctx context.Context, config zoocfg.Config, logger hclog.Logger) *server {
	s := &server{
		config: config, logger: logger, clock: clock.New(),
		unstored: make(chan membership.Config, 1),
	}
	s.ctx, s.stop = context.WithCancelCause(ctx)
	s.loop = loop.New(s.ctx, s.stop, s.clock, s)
	s.log = logwriter.New(s.durable)
	engine := func(machine ordering.Machine) ordering.Engine {
		env := ordering.Environment{Network: &s.network, Log: s.log, Machine: machine}
		return newEngine(config, logger, env)
	}
	s.replica = replica.New(replicaOptions(config, logger), s, engine)
	return s
}

func (s *server) run() (err error) {
	defer func() { s.shutDown(err) }()

	store, recovered, err := storage.Open(storageOptions(s.config, s.logger), s.replica)
	if err != nil {
		return err
	}
	s.store = store
	s.closers = append(s.closers, s.closeStore)
	// The file initialize lets a server vote with an empty log. It counts for this start alone:
	// if it stayed, it would also let the server vote after a later loss of its data.
	if s.config.Initialize != "" {
		if err := os.Remove(s.config.Initialize); err != nil {
			return err
		}
	}
	s.startWorkers()
	if err := s.openPorts(); err != nil {
		return err
	}

	s.logger.Info("started", "id", s.config.Self.ID, "client", s.config.Self.Client.String(),
		"zxid", recovered.Committed.String(), "forceSync", s.config.ForceSync)
	s.replica.Advance(s.clock.Now(), time.Now())
	if err := s.replica.Start(recovered); err != nil {
		return err
	}
	return s.loop.Run()
}

// shutDown ends ctx first, which releases every goroutine that a closer may wait for.
func (s *server) shutDown(cause error) {
	s.stop(cause)
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}

func (s *server) startWorkers() {
	s.workers.Go(func() {
		// After a failed sync nobody knows what the disk holds, so the server must not go on.
		if err := s.log.Run(s.ctx, s.store); err != nil {
			s.stop(fmt.Errorf("writing the log: %w", err))
		}
	})
	s.workers.Go(func() { s.log.Preallocate(s.ctx, s.store, s.logger) })
	s.workers.Go(s.storeConfigs)
}

func (s *server) closeStore() {
	s.workers.Wait()
	if err := s.store.Close(); err != nil {
		s.logger.Error("closing the data folder", "error", err)
	}
}

func (s *server) openPorts() error {
	monitoring := monitor.New(s.ctx, monitor.Sources{
		Config: s.config, Clock: s.clock, Loop: s.loop, Replica: s.replica, Store: s.store,
		Connections: func() int { return s.clients.Count() },
	})
	s.clients = clientport.New(s.ctx, clientport.Options{
		Replica: s.replica, Loop: s.loop, Clock: s.clock, Logger: s.logger,
		AnswerWord:     monitoring.AnswerWord,
		MaxClientCnxns: s.config.MaxClientCnxns,
		MaxCnxns:       s.config.MaxCnxns,
		FrameBytesMax:  s.config.FrameBytesMax,
	})
	for _, open := range []func() (closePort func(), err error){
		s.openPeerPorts,
		s.openClientPort,
		s.openSecureClientPort,
		monitoring.OpenMetrics,
		monitoring.OpenPprof,
	} {
		closePort, err := open()
		if err != nil {
			return err
		}
		s.closers = append(s.closers, closePort)
	}
	return nil
}

func (s *server) openPeerPorts() (closePorts func(), err error) {
	network, err := transport.Open(transportOptions(s.config, s.logger), s)
	if err != nil {
		return nil, err
	}
	s.network.Network = network
	return network.Shutdown, nil
}

func (s *server) openClientPort() (closePort func(), err error) {
	address := s.config.Self.Client
	s.clientPort, err = transport.Listen("client port", address, s.logger, s.clients.Serve)
	return s.clientPort.Close, err
}

func (s *server) openSecureClientPort() (closePort func(), err error) {
	serve := func(socket net.Conn) { s.clients.Serve(tls.Server(socket, s.config.ClientTLS)) }
	port, err := transport.Listen("secure client port", s.config.SecureClient, s.logger, serve)
	return port.Close, err
}
