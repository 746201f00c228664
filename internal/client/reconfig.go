package client

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

// ErrStandalone reports a server that has no configuration to read.
var ErrStandalone = errors.New("the server is standalone and has no configuration; " +
	"give it server lines and standaloneEnabled=false to make it an ensemble")

// Config returns the ensemble's configuration, after a sync.
func (c *Conn) Config(ctx context.Context) (membership.Config, error) {
	var text string
	read := getRequest(wire.ConfigPath, func(data []byte, _ wire.Stat) { text = string(data) })
	if err := c.repeat(ctx, onPath(wire.OpSync, wire.ConfigPath), read); err != nil {
		return membership.Config{}, err
	}
	return parseConfig(text)
}

func parseConfig(text string) (membership.Config, error) {
	if text == "" {
		return membership.Config{}, ErrStandalone
	}
	config, err := membership.Parse(text)
	if err != nil {
		return membership.Config{}, fmt.Errorf("%s: %w", wire.ConfigPath, err)
	}
	return config, nil
}

// Reconfig sends one change and returns the new configuration. Set the
// change's FromVersion to wire.AnyVersion unless it is conditional.
//
// A change of leader can take the reply with it. Reconfig then reads the
// configuration to learn the outcome, and sends the change again if it is not there.
func (c *Conn) Reconfig(ctx context.Context, change wire.Reconfig) (membership.Config, error) {
	var text string
	r := request{op: wire.OpReconfig, encode: change.Append, decode: func(d *wire.Decoder) { text = d.Text() }}
	for attempt := 1; ; attempt++ {
		lost := c.call(ctx, r)
		if lost == nil {
			return parseConfig(text)
		}
		if !errors.Is(lost, wire.ConnectionLoss) {
			return membership.Config{}, lost
		}
		config, err := c.settledConfig(ctx)
		if err != nil {
			return membership.Config{}, fmt.Errorf("%w; the change may or may not be active, so read the configuration before you stop a server: %w", lost, err)
		}
		if holds(config, change) {
			return config, nil
		}
		if attempt == attemptsMax {
			return membership.Config{}, fmt.Errorf("%w; the change was not made in %d attempts", lost, attempt)
		}
	}
}

// settledConfig reads the configuration once an earlier change is either active or gone for good.
func (c *Conn) settledConfig(ctx context.Context) (membership.Config, error) {
	if err := c.Commit(ctx); err != nil {
		return membership.Config{}, err
	}
	return c.Config(ctx)
}

// holds reports whether config already is what change asks for.
func holds(config membership.Config, change wire.Reconfig) bool {
	again, err := config.Change(change)
	return err == nil && config.Version != change.FromVersion && slices.Equal(again.Lines(), config.Lines())
}

// Commit passes empty multis through the ensemble, which change nothing and need
// no rights. After a reconfig, that shows that the new members can commit without the old.
func (c *Conn) Commit(ctx context.Context) error {
	write := request{op: wire.OpMulti, encode: func(dst []byte) []byte {
		return wire.AppendInt32(wire.AppendBool(wire.AppendInt32(dst, wire.OpError), true), int32(-1))
	}}
	if err := c.repeat(ctx, write); err != nil {
		return err
	}
	// Under an alpha window, only the second is sure to tell the new members' disks that the window has closed.
	return c.repeat(ctx, write)
}

// Reconfigure makes a change and commits a write after it. It returns the new
// configuration, and the removed servers, which are then safe to stop.
func (c *Conn) Reconfigure(ctx context.Context, change wire.Reconfig) (_ membership.Config, removed []membership.Member, _ error) {
	before, err := c.Config(ctx)
	if err != nil {
		return membership.Config{}, nil, err
	}
	after, err := c.Reconfig(ctx, change)
	if err != nil {
		// A server gives only a code, while the same test made here gives the reason.
		if _, reason := before.Change(change); reason != nil && isMalformed(err) {
			err = fmt.Errorf("reconfig: %w: %w", wire.BadArguments, reason)
		}
		return membership.Config{}, nil, err
	}
	if err = c.Commit(ctx); err == nil && c.LastZxid() <= after.Version {
		err = errors.New("the server answered it without a new zxid")
	}
	if err != nil {
		return membership.Config{}, nil, fmt.Errorf("the change committed as version %s, but no write has after it, so keep the removed servers running: %w",
			membership.FormatVersion(after.Version), err)
	}
	return after, slices.DeleteFunc(before.Members, func(m membership.Member) bool {
		_, stays := after.Member(m.ID)
		return stays
	}), nil
}

func isMalformed(err error) bool {
	return errors.Is(err, wire.BadArguments) || errors.Is(err, wire.MarshallingError)
}
