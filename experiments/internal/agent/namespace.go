package agent

import (
	"errors"
	"os"
	"syscall"

	"zklab/experiments/internal/emulate/network"
)

// cableDescriptor is the first of the command's ExtraFiles.
const cableDescriptor = 3

var errUnplugged = errors.New("the forwarder of the emulated network has ended")

// Namespace makes a host of an agent that was started in namespaces of its own, with a cable to the forwarder.
type Namespace struct {
	Port network.Port
	// Dir, unless empty, is made now and removed when the agent ends.
	Dir string
}

// Plug gives the host its link. From then on, the agent ends if the forwarder does.
func (c *Client) Plug(n Namespace) error { return order(c, "Plug", n) }

// Plug is the agent's side of Client.Plug.
func (s *service) Plug(n Namespace, _ *none) error {
	if err := s.makeOwnDir(n.Dir); err != nil {
		return err
	}
	syscall.CloseOnExec(cableDescriptor)
	cable := os.NewFile(cableDescriptor, "cable")
	if err := network.Plug(n.Port, cable); err != nil {
		return err
	}
	go func() {
		_, _ = cable.Read(make([]byte, 1)) // Nothing comes but the end.
		close(s.unplugged)
	}()
	return nil
}

func (s *service) checkPlugged() error {
	select {
	case <-s.unplugged:
		return errUnplugged
	default:
		return nil
	}
}

// explain gives the cause of an error that came of the forwarder's end.
func (s *service) explain(err error) error {
	if err != nil && s.checkPlugged() != nil {
		return errUnplugged
	}
	return err
}

func (s *service) makeOwnDir(dir string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if dir == "" || s.closed {
		return nil
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	s.ownDir = dir
	return nil
}

// TuneTCP lets the connections of a plugged host fill a link with a delay.
func (c *Client) TuneTCP() error { return order(c, "TuneTCP", true) }

// TuneTCP is the agent's side of Client.TuneTCP.
func (*service) TuneTCP(none, *none) error { return network.TuneTCP() }

// Shape fits what a plugged host sends to its link.
func (c *Client) Shape(link network.Link) error { return order(c, "Shape", link) }

// Shape is the agent's side of Client.Shape.
func (*service) Shape(link network.Link, _ *none) error { return network.Shape(link) }
