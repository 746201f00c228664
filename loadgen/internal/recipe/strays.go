package recipe

import (
	"context"
	"errors"

	"zklab/internal/wire"
)

// removeStrays deletes the nodes that earlier rounds may have left, with their children. A round
// makes no new node until this has worked, so failures cannot add up to a large tree, or to a
// session with too many ephemeral nodes.
func (m *member) removeStrays(ctx context.Context) error {
	for len(m.strays) > 0 {
		if err := m.removeWithChildren(ctx, m.strays[0]); err != nil {
			return err
		}
		m.strays = m.strays[1:]
	}
	return nil
}

func (m *member) removeWithChildren(ctx context.Context, node string) error {
	if _, err := m.Delete(ctx, node); !errors.Is(err, wire.NotEmpty) {
		return err
	}
	names, _, err := m.Children(ctx, node, false)
	if err != nil {
		return err
	}
	for _, name := range names {
		if _, err := m.Delete(ctx, node+"/"+name); err != nil {
			return err
		}
	}
	_, err = m.Delete(ctx, node)
	return err
}

// strayIfFailed is deferred by a round that makes nodes, with the address of its error.
func (m *member) strayIfFailed(err *error, nodes ...string) {
	if *err != nil {
		m.strays = append(m.strays, nodes...)
	}
}
