package agent

import (
	"syscall"

	"golang.org/x/sys/unix"

	"zklab/internal/membership"
)

// Reserve gives a new server its folders and ports, on the host's real disk.
func (c *Client) Reserve(id membership.ID) (membership.Member, error) {
	return c.ReserveWith(Reservation{ID: id})
}

// ReserveWith is Reserve with a choice of disk.
func (c *Client) ReserveWith(r Reservation) (membership.Member, error) {
	return call[membership.Member](c, "Reserve", r)
}

// Start starts a reserved server that is not running.
func (c *Client) Start(launch Launch) error { return order(c, "Start", launch) }

// Wait returns once the latest process of a started server has ended.
func (c *Client) Wait(id membership.ID) (Exit, error) { return call[Exit](c, "Wait", id) }

// Signal signals a server, if it is running.
func (c *Client) Signal(id membership.ID, signal syscall.Signal) error {
	return order(c, "Signal", Signal{id, unix.SignalName(signal)})
}

// The agent's side of those calls.

func (s *service) Reserve(r Reservation, m *membership.Member) error {
	return s.during(func(t *trial) (err error) { *m, err = t.servers.reserve(r); return err })
}

func (s *service) Start(launch Launch, _ *none) error {
	return s.during(func(t *trial) error { return t.servers.start(launch) })
}

func (s *service) Wait(id membership.ID, exit *Exit) error {
	return s.during(func(t *trial) (err error) { *exit, err = t.servers.wait(id); return err })
}

func (s *service) Signal(signal Signal, _ *none) error {
	return s.during(func(t *trial) error {
		return t.servers.with(signal.ID, func(server *server) error { return server.signal(unix.SignalNum(signal.Name)) })
	})
}
