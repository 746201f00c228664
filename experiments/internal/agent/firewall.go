package agent

import (
	"fmt"
	"os"
	"strings"
	"sync"

	"zklab/experiments/internal/host"
	"zklab/internal/membership"
)

// Cut is what a host's server must not hear.
type Cut struct {
	Own  membership.Member
	From []membership.Member
}

// firewall is zklab's own table in nftables. It drops only packets between the
// servers' quorum and election ports, so it can never cut off SSH.
type firewall struct {
	mu  sync.Mutex
	set bool
}

// noTable deletes the table, and first makes it in case it is missing.
const noTable = "table inet zklab\ndelete table inet zklab\n"

func nft(rules string) error {
	path, err := host.FindTool("nft")
	if err != nil {
		return err
	}
	script := Script{Command: []string{path, "-f", "-"}, Input: rules}
	if os.Geteuid() != 0 {
		script.Command = append([]string{"sudo", "-n"}, script.Command...)
	}
	return script.run()
}

// checkFirewall also clears what an agent that was killed has left.
func checkFirewall() error {
	if err := nft(noTable); err != nil {
		return fmt.Errorf("partitions need nftables, and the right to use it, which the playbook gives with zklab_partitions=true: %w", err)
	}
	return nil
}

// rules drops packets as they arrive. Dropped as they leave, they would give the sender an error that no real partition does.
func (c Cut) rules() string {
	if len(c.From) == 0 {
		return noTable
	}
	var rules strings.Builder
	rules.WriteString(noTable + "table inet zklab {\nchain cut {\ntype filter hook input priority -10\n")
	for _, m := range c.From {
		family := "ip"
		if strings.Contains(m.Quorum.Host, ":") {
			family = "ip6"
		}
		fmt.Fprintf(&rules, "%s saddr %s tcp dport {%d, %d} drop\n", family, m.Quorum.Host, c.Own.Quorum.Port, c.Own.Election.Port)
		fmt.Fprintf(&rules, "%s saddr %s tcp sport {%d, %d} drop\n", family, m.Quorum.Host, m.Quorum.Port, m.Election.Port)
	}
	return rules.String() + "}\n}\n"
}

func (f *firewall) apply(cut Cut) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.set && len(cut.From) == 0 {
		return nil
	}
	err := nft(cut.rules())
	if err == nil {
		f.set = len(cut.From) > 0
	}
	return err
}

func (f *firewall) lift() error { return f.apply(Cut{}) }

// Cut replaces what the host drops, until the trial ends.
func (c *Client) Cut(cut Cut) error { return order(c, "Cut", cut) }

// Cut is the agent's side of Client.Cut.
func (s *service) Cut(cut Cut, _ *none) error {
	return s.during(func(t *trial) error { return t.firewall.apply(cut) })
}
