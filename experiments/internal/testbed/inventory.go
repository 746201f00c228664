package testbed

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"

	"zklab/results"
)

// The groups of an inventory.
const (
	serversGroup = "servers"
	clientsGroup = "clients"
)

// listing is what ansible-inventory prints: groups, and the hosts' variables under _meta.
type listing map[string]struct {
	Hosts, Children []text
	Hostvars        map[string]variables
}

// Inventory reads an Ansible inventory. Without withServers, only its clients are used.
func Inventory(ctx context.Context, file, version string, withServers bool) (*Testbed, error) {
	list, err := readInventory(ctx, file)
	if err == nil {
		var t *Testbed
		if t, err = list.testbed(withServers); err == nil {
			t.version = version
			return t, nil
		}
	}
	return nil, fmt.Errorf("%s: %w", file, err)
}

func readInventory(ctx context.Context, file string) (list listing, err error) {
	// Ansible would take a missing file for an empty inventory.
	if _, err := os.Stat(file); err != nil {
		return nil, errors.Unwrap(err)
	}
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, "ansible-inventory", "--list", "--inventory="+file)
	command.Env, command.Stderr = append(os.Environ(), "ANSIBLE_INVENTORY_UNPARSED_FAILED=true", "ANSIBLE_NOCOLOR=true"), &stderr
	output, err := command.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return nil, errors.New("reading an inventory needs the program ansible-inventory; install Ansible (apt install ansible-core)")
	case err != nil:
		return nil, fmt.Errorf("ansible-inventory cannot read it:\n%s", cmp.Or(strings.TrimSpace(stderr.String()), err.Error()))
	}
	if err := json.Unmarshal(output, &list); err != nil {
		return nil, fmt.Errorf("cannot read what ansible-inventory printed: %w", err)
	}
	return list, nil
}

// members returns the hosts of a group and of those below it. Ansible has refused any loop.
func (l listing) members(group string) (names []string) {
	for _, name := range l[group].Hosts {
		names = append(names, string(name))
	}
	for _, child := range l[group].Children {
		names = append(names, l.members(string(child))...)
	}
	return names
}

func (l listing) testbed(withServers bool) (*Testbed, error) {
	t, byName := &Testbed{Kind: results.Inventory}, map[string]*Host{}
	t.prepare = t.resolve
	group := func(group string) (hosts []*Host, err error) {
		for _, name := range l.members(group) {
			if byName[name] == nil {
				if byName[name], err = newHost(name, l["_meta"].Hostvars[name], group == serversGroup); err != nil {
					return nil, fmt.Errorf("%s: %w", name, err)
				}
			}
			if h := byName[name]; !slices.Contains(hosts, h) {
				hosts, h.loads = append(hosts, h), group == clientsGroup
			}
		}
		if len(hosts) == 0 {
			return nil, fmt.Errorf("it has no host in a group named %s; 'zklab ansible DIR' writes an example", group)
		}
		return hosts, nil
	}
	var err error
	if withServers {
		t.servers, err = group(serversGroup)
	}
	if err == nil {
		t.clients, err = group(clientsGroup)
	}
	return t, err
}

// resolve turns names into addresses as a client host sees them, since the runner may be outside their network.
func (t *Testbed) resolve(hosts []*Host) []error {
	resolver := slices.IndexFunc(t.clients, func(h *Host) bool { return h.Client != nil })
	failures := each(hosts, len(hosts), func(h *Host) (err error) {
		if !h.serves || h.Client == nil {
			return nil
		}
		if h.site.Address, err = netip.ParseAddr(h.address); err == nil {
			return nil
		}
		through := h
		if resolver >= 0 {
			through = t.clients[resolver]
		}
		if h.site.Address, err = through.Resolve(h.address); err != nil {
			return fmt.Errorf("%s cannot look up its address (%w); set zklab_address", through.Name, err)
		} else if h.site.Address.IsLoopback() && h.address != "localhost" {
			return fmt.Errorf("on %s, the name %s stands for %s, which no other host can reach; set zklab_address", through.Name, h.address, h.site.Address)
		}
		return nil
	})
	for _, h := range hosts {
		if len(t.servers) > 0 {
			h.site.Toward = t.servers[0].site.Address
		}
	}
	return failures
}
