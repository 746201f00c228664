package follow

import (
	"context"
	"net"
	"slices"
	"sync"
	"time"

	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// tryPatience is how long a new address has to answer. Meanwhile the client stays where it is.
const tryPatience = 3 * time.Second

// Reach finds which addresses of a configuration lead nowhere from this machine. Servers list themselves
// as they see each other, and a client may be behind a forwarded port. Clients may share a Reach.
type Reach struct {
	// Given are the addresses that the clients started with.
	Given []string
	Dial  client.Relay

	mu sync.Mutex
	// listed has every address that a configuration has had.
	listed map[string]bool
	// checks are those for the configuration of this version.
	version wire.Zxid
	checks  map[string]func() bool
}

// Unreachable returns the addresses of the members that a client should not
// move to, including members whose lines give none. It tries those not in use.
func (r *Reach) Unreachable(ctx context.Context, config membership.Config, inUse []string) (unreachable []string) {
	works := make([]bool, len(config.Members))
	var trying sync.WaitGroup
	for i, check := range r.checksOf(ctx, config, inUse) {
		trying.Go(func() { works[i] = check() })
	}
	trying.Wait()
	for i, m := range config.Members {
		if !works[i] {
			unreachable = append(unreachable, m.DialAddress().String())
		}
	}
	return unreachable
}

// checksOf returns a check for each member. Clients that ask about the same configuration share them.
func (r *Reach) checksOf(ctx context.Context, config membership.Config, inUse []string) (checks []func() bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.listed == nil {
		r.listed = map[string]bool{}
	}
	if r.checks == nil || r.version != config.Version {
		r.version, r.checks = config.Version, map[string]func() bool{}
	}
	for _, address := range config.ClientAddresses() {
		r.listed[address] = true
	}
	// A client that knows the servers by other names may be on another network. There a
	// listed address, such as 127.0.0.1:2181, can belong to a stranger.
	strange := slices.ContainsFunc(r.Given, func(address string) bool { return !r.listed[address] })
	for _, m := range config.Members {
		address := m.DialAddress().String()
		switch {
		case slices.Contains(r.Given, address) || slices.Contains(inUse, address):
			checks = append(checks, func() bool { return true })
		case m.Client.Port == 0 || m.DialAddress().IsWildcard():
			checks = append(checks, func() bool { return false })
		default:
			if r.checks[address] == nil {
				r.checks[address] = sync.OnceValue(func() bool { return r.try(ctx, address, config, strange) })
			}
			checks = append(checks, r.checks[address])
		}
	}
	return checks
}

// try asks no more than a connection of an address that is not strange, since
// a server grants no session during the change of leader that may come with a new configuration.
func (r *Reach) try(ctx context.Context, address string, config membership.Config, strange bool) bool {
	ctx, cancel := context.WithTimeout(ctx, tryPatience)
	defer cancel()
	if !strange {
		conn, err := r.Dial(ctx, address)
		if err == nil {
			conn.Close()
		}
		return err == nil
	}
	conn, err := client.Connect(ctx, client.Ensemble{Servers: []string{address}}.Through(r.Dial))
	if err != nil {
		return false
	}
	defer conn.Close()
	theirs, err := conn.Config(ctx)
	if err != nil || theirs.Version != config.Version {
		return false
	}
	return slices.EqualFunc(theirs.Members, config.Members, sameMember)
}

// sameMember allows for each server listing itself as 0.0.0.0.
func sameMember(a, b membership.Member) bool {
	sameHost := a.Quorum.Host == b.Quorum.Host || a.Quorum.IsWildcard() || b.Quorum.IsWildcard()
	return a.ID == b.ID && a.Quorum.Port == b.Quorum.Port && sameHost
}

// DialTCP is the usual Dial.
func DialTCP(ctx context.Context, address string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", address)
}
