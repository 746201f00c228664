package testbed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"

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
	// failures has those of each host's description.
	failures map[string]map[string]string
}

// Inventory reads an Ansible inventory. Without withServers, only its clients are used.
func Inventory(ctx context.Context, file, version string, withServers bool) (*Testbed, error) {
	list, err := readInventory(ctx, file, withServers)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	t, err := list.testbed(withServers)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	t.version = version
	settings := list["_meta"].Hostvars[t.clients[0].Name]["ansible_config_file"]
	t.loginAdvice = unreadSettings(file, string(settings))
	return t, nil
}

// readInventory returns the groups, with the variables of their hosts as Ansible settles them.
func readInventory(ctx context.Context, file string, withServers bool) (list listing, err error) {
	// Ansible would take a missing file for an empty inventory.
	if _, err := os.Stat(file); err != nil {
		return nil, errors.Unwrap(err)
	}
	output, err := runAnsible(ctx, nil, "ansible-inventory", "--list", "--inventory="+file)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(output, &list); err != nil {
		return nil, fmt.Errorf("cannot read what ansible-inventory printed: %w", err)
	}
	groups := []string{clientsGroup}
	if withServers {
		groups = append(groups, serversGroup)
	}
	described, err := describe(ctx, file, groups...)
	if err != nil {
		return nil, err
	}
	meta := list["_meta"]
	listed := meta.Hostvars
	meta.Hostvars, meta.failures = map[string]variables{}, map[string]map[string]string{}
	for name, d := range described {
		// Of these it matters only whether they are set.
		for _, secret := range secretVariables {
			d.Values[secret] = listed[name][secret]
		}
		meta.Hostvars[name], meta.failures[name] = d.Values, d.Failures
	}
	list["_meta"] = meta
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
				r := &reader{variables: l["_meta"].Hostvars[name], failures: l["_meta"].failures[name]}
				if byName[name], err = newHost(name, r, group == serversGroup); err != nil {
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
