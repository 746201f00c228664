package ensemble

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"zklab/experiments/internal/target"
	"zklab/internal/client"
	"zklab/internal/membership"
)

// At describes a running ensemble that is not to be changed. It asks the
// servers nothing, and so knows only the addresses given, and no ids.
func At(given client.Ensemble, relay client.Relay) *Ensemble {
	e := &Ensemble{Clients: given, Admin: given.Through(relay), protocol: target.ZooKeeper{}}
	for _, address := range given.Servers {
		e.Servers = append(e.Servers, &Server{Member: membership.Member{ID: membership.Nobody}, Address: address})
	}
	return e
}

// Discover replaces the addresses given with the members of the configuration, so that
// they can be changed. Release then puts them back, and so does the guard if this process dies.
func (e *Ensemble) Discover(ctx context.Context, guard Guard) error {
	config, err := ReadConfig(ctx, e.Admin)
	if err != nil {
		return err
	}
	e.Servers = nil
	for _, m := range config.Members {
		state := State{Observer: m.Role == membership.Observer}
		e.Servers = append(e.Servers, &Server{Member: m, State: state, Address: m.DialAddress().String()})
	}
	e.restoration = newRestoration(e.Admin, config, guard)
	return nil
}

// ErrUnreachable marks an error that is a host's or the running ensemble's, and no mistake in the input.
var ErrUnreachable = errors.New("unreachable")

type unreachable struct{ error }

func (u unreachable) Unwrap() []error { return []error{ErrUnreachable, u.error} }

// Unreachable marks an error as ErrUnreachable, and leaves its text as it is.
func Unreachable(err error) error { return unreachable{err} }

// ReadConfig returns the configuration of a running ensemble.
func ReadConfig(ctx context.Context, admin client.Ensemble) (membership.Config, error) {
	var config membership.Config
	conn, err := client.Connect(ctx, admin)
	if err == nil {
		defer conn.Close()
		config, err = conn.Config(ctx)
	}
	if err != nil {
		return config, Unreachable(fmt.Errorf("cannot read the ensemble's configuration: %w", err))
	}
	return config, nil
}

// CheckMembers makes sure that every member can be reached at its address in the configuration, and
// that what answers there is this ensemble. A timeline needs that to make its changes, and to undo them.
func CheckMembers(ctx context.Context, admin client.Ensemble, config membership.Config) error {
	var failures []error
	for _, m := range config.Members {
		if err := checkMember(ctx, admin, config, m); err != nil {
			failures = append(failures, fmt.Errorf("  server %d: %w", m.ID, err))
		}
	}
	if len(failures) == 0 {
		return nil
	}
	return Unreachable(fmt.Errorf("a timeline needs every member at its client address in /zookeeper/config, "+
		"so nothing was changed; start those that are down, or run zklab where it reaches them:\n%w",
		errors.Join(failures...)))
}

func checkMember(ctx context.Context, admin client.Ensemble, config membership.Config, m membership.Member) error {
	if m.Client.Port == 0 {
		return fmt.Errorf("%q has no client port; give every server line one", m)
	}
	address := m.DialAddress().String()
	if _, err := admin.Srvr(ctx, address); err != nil {
		return err
	}
	theirs, err := ReadConfig(ctx, admin.At(address))
	if err != nil {
		return err
	}
	if !slices.Equal(theirs.Lines(), config.Lines()) {
		return fmt.Errorf("the server at %s has other members, so it is of another ensemble", address)
	}
	return nil
}
