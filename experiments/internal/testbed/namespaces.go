package testbed

import (
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/host"
	"zklab/results"
)

const (
	// namespacePort is free in any new namespace.
	namespacePort = 2180
	// A link's bucket holds 2 ms of its rate, and at least burstBytesMin. Its queue holds queueTime.
	burstBytesMin = 16 << 10
	queueTime     = "20ms"
)

// Namespaces returns a network namespace for each of some servers, and one for
// the clients, which has the bridge between them all. They have no names, and
// no link to this machine's network: each is held by its agent, and goes with it.
func Namespaces(zklab, version, dir string, servers int) (*Testbed, error) {
	missing := missingRights()
	for _, tool := range []string{"ip", "tc"} {
		if _, err := host.FindTool(tool); err != nil {
			missing = append(missing, fmt.Sprintf("%v (apt install iproute2)", err))
		}
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("--testbed netns cannot work here:\n  %s", strings.Join(missing, "\n  "))
	}
	command := func() *exec.Cmd { return inNewNamespace(localAgent(zklab)()) }
	t := &Testbed{Kind: results.Namespaces, version: version}
	t.clients = []*Host{{Name: "clients", loads: true, command: command, site: agent.Site{Address: namespaceAddress(254)}}}
	for i := 1; i <= servers; i++ {
		site := agent.Site{Address: namespaceAddress(i), Port: namespacePort, DataDir: dir, LogDir: dir}
		t.servers = append(t.servers, &Host{Name: fmt.Sprint("server", i), serves: true, command: command, site: site})
	}
	t.prepare = t.wire
	return t, nil
}

// namespaceAddress is in the block that RFC 5737 keeps from all real networks.
func namespaceAddress(number int) netip.Addr {
	return netip.AddrFrom4([4]byte{192, 0, 2, byte(number)})
}

func (h *Host) hardwareAddress() string {
	return fmt.Sprintf("02:00:00:00:00:%02x", h.site.Address.As4()[3])
}

func (h *Host) batch(tool string, lines ...string) error {
	path, err := host.FindTool(tool)
	if err != nil {
		return err
	}
	return h.Run(agent.Script{Command: []string{path, "-batch", "-"}, Input: strings.Join(lines, "\n") + "\n"})
}

// wire gives every namespace an eth0. The clients' is the bridge, with a port named after each server.
func (t *Testbed) wire(hosts []*Host) []error {
	if slices.ContainsFunc(hosts, func(h *Host) bool { return h.Client == nil }) {
		return nil
	}
	hub, links := t.clients[0], []string{"link add eth0 type bridge"}
	for _, h := range t.servers {
		links = append(links, fmt.Sprintf("link add %s type veth peer name eth0 netns %d", h.Name, h.Pid()), "link set "+h.Name+" master eth0 up")
	}
	if err := hub.batch("ip", links...); err != nil {
		return slices.Repeat([]error{err}, len(hosts))
	}
	return each(hosts, len(hosts), func(h *Host) error {
		lines := []string{"link set lo up", "link set eth0 address " + h.hardwareAddress() + " up", fmt.Sprintf("address add %s/24 dev eth0", h.site.Address)}
		// Fixed neighbours need no ARP over a full link, and do not count against the kernel's limit for all namespaces.
		for _, other := range hosts {
			lines = append(lines, fmt.Sprintf("neighbour replace %s lladdr %s dev eth0 nud permanent", other.site.Address, other.hardwareAddress()))
		}
		return h.batch("ip", lines...)
	})
}

// Shape gives the links of some servers' namespaces a rate, each way. The clients' link has no limit, as they stand for many machines.
func (t *Testbed) Shape(servers []*Host, mbit float64) error {
	bucket := func(link string) string {
		burst := max(burstBytesMin, int(mbit*1e6/8/500))
		return fmt.Sprintf("qdisc replace dev %s root tbf rate %.0fbit burst %d latency %s", link, mbit*1e6, burst, queueTime)
	}
	var inward []string
	for _, h := range servers {
		inward = append(inward, bucket(h.Name))
	}
	return errors.Join(t.clients[0].batch("tc", inward...), Each(servers, func(_ int, h *Host) error { return h.batch("tc", bucket("eth0")) }))
}
