package testbed

import (
	"errors"
	"net/netip"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/emulate/network"
)

var errNoLinks = errors.New("only an open testbed of namespaces has emulated links")

// with calls do while no other change is under way. The fabric may be nil.
func (f *fabric) with(do func() error) error {
	if f == nil {
		return errNoLinks
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.forwarder == nil {
		return errNoLinks
	}
	return do()
}

// SetNetwork is for the start of a trial, and clears all faults and partitions.
// The network has every host of the testbed, in the order of Hosts: the servers, and then the clients.
func (t *Testbed) SetNetwork(n network.Network) error {
	f := t.fabric
	return f.with(func() error {
		if err := n.Check(len(f.hosts)); err != nil {
			return err
		}
		err := Each(f.hosts, func(i int, h *Host) error {
			// Links with no delay can do without, and so work where the settings are read-only.
			err := h.TuneTCP()
			if err != nil && n.LongestRoundTrip(i) > 0 {
				return err
			}
			return h.Shape(n.Link(i, network.Fault{}))
		})
		if err != nil {
			return err
		}
		f.network = n
		return f.forwarder.SetNetwork(n)
	})
}

// SetLinkFault replaces what is wrong with the host's link. The zero Fault heals it.
func (h *Host) SetLinkFault(fault network.Fault) error {
	f := h.fabric
	return f.with(func() error {
		if err := fault.Check(); err != nil {
			return err
		}
		if err := f.forwarder.SetFault(h.index(), fault); err != nil {
			return err
		}
		return h.Shape(f.network.Link(h.index(), fault))
	})
}

// NetworkCounters returns those since the testbed was last opened.
func (t *Testbed) NetworkCounters() (counters network.Counters, err error) {
	err = t.fabric.with(func() error {
		counters, err = t.fabric.forwarder.Counters()
		return err
	})
	return counters, err
}

// Cut replaces what the host's server must not hear. Between namespaces
// the forwarder drops that, until SetNetwork, and no firewall is needed.
func (h *Host) Cut(cut agent.Cut) error {
	if h.fabric == nil {
		return h.Client.Cut(cut)
	}
	var blocks []network.Block
	for _, other := range cut.From {
		from, err := netip.ParseAddr(other.Quorum.Host)
		if err != nil {
			return err
		}
		blocks = append(blocks, network.Block{
			From:      from,
			FromPorts: []uint16{other.Quorum.Port, other.Election.Port},
			ToPorts:   []uint16{cut.Own.Quorum.Port, cut.Own.Election.Port},
		})
	}
	return h.fabric.with(func() error { return h.fabric.forwarder.SetBlocks(h.index(), blocks) })
}
