package syntax

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"zklab/internal/hint"
)

// Read parses a scalar into a value, and leaves its one spelling in the node.
func Read[T any](n *Node, value *T, parse Parser[T]) error {
	switch n.Kind {
	case Empty:
		return n.Errorf("%s needs a value", n.Key)
	case List, Mapping:
		return n.Errorf("%s takes one value; to try several, list them under vary", n.Key)
	}
	parsed, spelling, err := parse(n.Text)
	if err != nil {
		return n.Errorf("%s: %w", n.Key, err)
	}
	*value = parsed
	n.Text = spelling
	return nil
}

// Readers has a reader for each key of a mapping, in lower case.
type Readers = map[string]func(*Node) error

// Into returns the reader of a scalar.
func Into[T any](value *T, parse Parser[T]) func(*Node) error {
	return func(n *Node) error { return Read(n, value, parse) }
}

// Fields reads a mapping whose keys may be in any letter case. What names it for errors, beside an example.
func (n *Node) Fields(what, example string, readers Readers) error {
	if n.Kind != Mapping {
		return n.Errorf("%s looks like %s", what, example)
	}
	for _, child := range n.Children {
		child.Key = strings.ToLower(child.Key)
		read := readers[child.Key]
		if read == nil {
			advice := hint.Advice(child.Key, slices.Sorted(maps.Keys(readers)))
			return child.Errorf("unknown key %q in %s; %s", child.Key, what, advice)
		}
		if err := read(child); err != nil {
			return err
		}
	}
	return nil
}

// Entries returns the members of a list, or a lone value as one.
func (n *Node) Entries() []*Node {
	if n.Kind != List && n.Kind != Empty {
		return []*Node{n}
	}
	for _, child := range n.Children {
		child.Key = n.Key
	}
	return n.Children
}

// Beside returns where a path that the node holds leads: from the folder of its file, or for a flag from the
// working one.
func (n *Node) Beside(path string) string {
	if filepath.IsAbs(path) || strings.HasPrefix(n.Place, "--") {
		return path
	}
	return filepath.Join(filepath.Dir(n.Place), path)
}
