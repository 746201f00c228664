package client

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"zklab/internal/wire"
)

const (
	// treeStepMax is how many nodes of a tree are looked up or deleted in one call.
	treeStepMax = 4096
	// listedMax is how many numbered children are listed: about what fits the default jute.maxbuffer.
	listedMax = 60_000
	// refillsMax is how often a node may turn out to have new children, once it has been emptied.
	refillsMax = 5
)

// DeleteTree removes a node and all under it, the node itself last. It is no error if the node is missing.
//
// Numbered has formats such as "c%d", for children that are numbered in the order of their creation.
// A parent with too many to list is thinned out by those names first, which spares the server the reply.
func (c *Conn) DeleteTree(ctx context.Context, node string, numbered ...string) error {
	if err := c.Sync(ctx); err != nil {
		return err
	}
	return c.deleteParent(ctx, node, numbered)
}

func (c *Conn) deleteParent(ctx context.Context, node string, numbered []string) error {
	// A create that was in flight when its client ended may land after the listing.
	for range refillsMax {
		if err := c.deleteChildren(ctx, node, numbered); errors.Is(err, wire.NoNode) {
			return nil
		} else if err != nil {
			return err
		}
		if parents, err := c.deleteLeaves(ctx, []string{node}); err != nil || len(parents) == 0 {
			return err
		}
	}
	return fmt.Errorf("delete %s: %w: some client keeps creating nodes there", c.ensemble.Path(node), wire.NotEmpty)
}

func (c *Conn) deleteChildren(ctx context.Context, node string, numbered []string) error {
	if err := c.thinOut(ctx, node, numbered); err != nil {
		return err
	}
	names, err := c.Children(ctx, node)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(names, treeStepMax) {
		for i, name := range some {
			some[i] = path.Join(node, name)
		}
		parents, err := c.deleteLeaves(ctx, some)
		if err != nil {
			return err
		}
		for _, parent := range parents {
			if err := c.deleteParent(ctx, parent, numbered); err != nil {
				return err
			}
		}
	}
	return nil
}

// thinOut deletes numbered children, the newest first, until the rest can be listed.
func (c *Conn) thinOut(ctx context.Context, node string, numbered []string) error {
	if len(numbered) == 0 {
		return nil
	}
	stats, err := c.Stats(ctx, []string{node})
	if err != nil {
		return err
	}
	// Cversion counts creates and deletes, and NumChildren is their difference.
	left := int(stats[node].NumChildren)
	created := (int(stats[node].Cversion) + left) / 2
	for end := created; end > 0 && left > listedMax; end -= treeStepMax {
		var guesses []string
		for n := max(end-treeStepMax, 0); n < end; n++ {
			for _, format := range numbered {
				guesses = append(guesses, path.Join(node, fmt.Sprintf(format, n)))
			}
		}
		// A delete that fails is still a transaction, so the names are tried by reads.
		found, err := c.Stats(ctx, guesses)
		if err != nil {
			return err
		}
		guesses = slices.DeleteFunc(guesses, func(guess string) bool {
			_, exists := found[guess]
			return !exists
		})
		parents, err := c.deleteLeaves(ctx, guesses)
		if err != nil {
			return err
		}
		left -= len(guesses) - len(parents)
	}
	return nil
}

// deleteLeaves deletes those of some nodes that have no children, and returns the others.
func (c *Conn) deleteLeaves(ctx context.Context, nodes []string) (parents []string, err error) {
	requests, hasChildren := make([]request, len(nodes)), make([]bool, len(nodes))
	for i, node := range nodes {
		requests[i] = c.deleteRequest(node, wire.AnyVersion)
		requests[i].accept = func(code wire.Code) bool {
			hasChildren[i] = code == wire.NotEmpty
			return hasChildren[i] || code == wire.NoNode
		}
	}
	if err := c.repeat(ctx, requests...); err != nil {
		return nil, err
	}
	for i, node := range nodes {
		if hasChildren[i] {
			parents = append(parents, node)
		}
	}
	return parents, nil
}
