package testbed

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/emulate/network"
	"zklab/results"
)

// namespacePort is free in any new namespace.
const namespacePort = 2180

var probeOnce = sync.OnceValue(network.Probe)

// CanEmulate returns nil if this machine allows namespaces with emulated links, or else says why not and what to do.
func CanEmulate() error { return probeOnce() }

// fabric is the emulated network between the hosts of a testbed of namespaces.
type fabric struct {
	// hosts has the servers, and then the clients.
	hosts []*Host
	// mu orders changes, which go to an agent and to the forwarder.
	mu      sync.Mutex
	network network.Network
	// forwarder is nil unless the testbed is open.
	forwarder *network.Forwarder
}

// Namespaces returns a host for each of some servers, and some hosts for clients. Each is an agent
// in network and mount namespaces of its own. Those have no names and no link to this machine's
// network, and go with the agent. Until SetNetwork, the links have no limit and no delay.
func Namespaces(zklab, version, dir string, servers, clients int) (*Testbed, error) {
	if err := CanEmulate(); err != nil && !errors.Is(err, network.ErrNoDelay) {
		return nil, fmt.Errorf("this machine cannot give each server a network of its own: %w", err)
	}
	if clients < 1 || servers+clients > network.HostsMax {
		return nil, fmt.Errorf("namespaces have room for %d hosts, at least one of them for clients; "+
			"the run needs %d for servers and %d for clients", network.HostsMax, servers, clients)
	}
	t := &Testbed{Kind: results.Namespaces, version: version, fabric: &fabric{}}
	for i := range servers {
		h := t.fabric.addHost(zklab, fmt.Sprint("server", i+1))
		// With a folder of its own, the runner can remove what an agent that was killed has left.
		own := filepath.Join(dir, "zklab-"+rand.Text()[:10])
		h.serves, h.site.Port, h.site.DataDir, h.site.LogDir = true, namespacePort, own, own
		t.servers = append(t.servers, h)
	}
	for i := range clients {
		h := t.fabric.addHost(zklab, "clients")
		if clients > 1 {
			h.Name = fmt.Sprint("clients", i+1)
		}
		h.loads = true
		t.clients = append(t.clients, h)
	}
	return t, nil
}

func (f *fabric) addHost(zklab, name string) *Host {
	h := &Host{Name: name, fabric: f, site: agent.Site{Address: network.Address(len(f.hosts))}}
	h.command = func() *exec.Cmd {
		command := localAgent(zklab)()
		network.Isolate(command)
		command.ExtraFiles = []*os.File{h.cable}
		return command
	}
	f.hosts = append(f.hosts, h)
	return h
}

// open starts the agents with spawn, which returns the failure of each, and then the forwarder between them.
func (f *fabric) open(spawn func() []error) []error {
	failAll := func(err error) []error { return slices.Repeat([]error{err}, len(f.hosts)) }
	ports, cables := make([]network.Port, len(f.hosts)), make([]*os.File, len(f.hosts))
	for i, h := range f.hosts {
		var err error
		h.cable, cables[i], err = network.NewCable()
		if err != nil {
			return failAll(err)
		}
		// The two processes get copies.
		defer h.cable.Close()
		defer cables[i].Close()
		ports[i] = network.Port{Host: i, Hosts: len(f.hosts), Busy: h.loads}
	}
	failures := spawn()
	if errors.Join(failures...) != nil {
		return failures
	}
	failures = each(f.hosts, len(f.hosts), func(h *Host) error {
		return h.Plug(agent.Namespace{Port: ports[h.index()], Dir: h.site.DataDir})
	})
	if errors.Join(failures...) != nil {
		return failures
	}
	forwarder, err := network.StartForwarder(ports, cables)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.forwarder, f.network = forwarder, network.Network{Rates: make([]network.Rate, len(f.hosts))}
	return failAll(err)
}

// close is for when the agents have gone.
func (f *fabric) close() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.forwarder != nil {
		f.forwarder.Close()
		f.forwarder = nil
	}
	for _, h := range f.hosts {
		err = errors.Join(err, os.RemoveAll(h.site.DataDir))
	}
	return err
}

func (h *Host) index() int { return slices.Index(h.fabric.hosts, h) }
