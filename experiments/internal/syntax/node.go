// Package syntax reads the YAML of an experiment, and the values in it: times, sizes, shares and
// counts as people type them. Every value keeps its place, so that an error can point at its line.
package syntax

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// The limits of a file, far above any real experiment.
const (
	fileBytesMax = 64 << 10
	keyBytesMax  = 200
	depthMax     = 16
	// nodesMax counts values with every alias written out.
	nodesMax = 50_000
)

// Kind is the form of a value.
type Kind uint8

// The kinds.
const (
	Empty Kind = iota
	Scalar
	List
	Mapping
)

// Node is a YAML value with its place. A scalar stays text until its key says
// what it is, so YAML's guesses ("no" is false, 010 is 8) play no part.
type Node struct {
	// Place is FILE:LINE, or the flag that gave the value.
	Place string
	Kind  Kind
	Text  string
	// Key is set on the children of a mapping.
	Key      string
	Children []*Node
	// Preset marks the value of a key that the defaults gave.
	Preset bool
}

// Errorf returns an error that points at the value.
func (n *Node) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", n.Place, fmt.Errorf(format, args...))
}

// reader turns YAML into nodes.
type reader struct {
	place   func(line int) string
	anchors map[string]*Node
	nodes   int
}

// Parse reads one document. Place names a line of it for errors.
func Parse(text string, place func(line int) string) (*Node, error) {
	if len(text) > fileBytesMax {
		return nil, fmt.Errorf("%s: the experiment is over the limit of %d KiB", place(1), fileBytesMax>>10)
	}
	r := reader{place: place, anchors: map[string]*Node{}}
	// Text copied from a web page has no-break spaces, which look like any other.
	tokens := lexer.Tokenize(strings.ReplaceAll(text, "\u00a0", " "))
	if err := r.checkTokens(tokens); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		return nil, fmt.Errorf("%s: this is not valid YAML: %s; check the indentation, "+
			"and quote text that holds a colon",
			place(syntax.GetToken().Position.Line), syntax.GetMessage())
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", place(1), err)
	}
	documents := slices.DeleteFunc(file.Docs, func(d *ast.DocumentNode) bool {
		return d.Body == nil || d.Body.Type() == ast.DirectiveType
	})
	switch len(documents) {
	case 0:
		return &Node{Place: place(1)}, nil
	case 1:
		return r.read(documents[0].Body, 0)
	}
	return nil, fmt.Errorf("%s: a second document begins; a file holds one experiment", r.placeOf(documents[1].Body))
}

// checkTokens comes before the parser, which gives each value a copy of all the keys above it.
func (r *reader) checkTokens(tokens token.Tokens) error {
	brackets, dashes := 0, 0
	for i, t := range tokens {
		if i > 0 && t.Position.Line != tokens[i-1].Position.Line {
			dashes = 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets = max(0, brackets-1)
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		case token.MappingValueType:
			if i > 0 && len(tokens[i-1].Value) > keyBytesMax {
				return fmt.Errorf("%s: a key is over the limit of %d bytes", r.place(t.Position.Line), keyBytesMax)
			}
		}
		if brackets+dashes > depthMax {
			return tooDeep(r.place(t.Position.Line))
		}
	}
	return nil
}

func tooDeep(place string) error {
	return fmt.Errorf("%s: values are nested deeper than the limit of %d", place, depthMax)
}

func (r *reader) placeOf(source ast.Node) string { return r.place(source.GetToken().Position.Line) }

func (r *reader) read(source ast.Node, depth int) (*Node, error) {
	n := &Node{Place: r.placeOf(source)}
	if depth > depthMax {
		return nil, tooDeep(n.Place)
	}
	switch source := source.(type) {
	case *ast.NullNode:
	case *ast.AnchorNode:
		value, err := r.read(source.Value, depth+1)
		r.anchors[source.Name.GetToken().Value] = value
		return value, err
	case *ast.AliasNode:
		name := source.Value.GetToken().Value
		if r.anchors[name] == nil {
			return nil, n.Errorf("*%s has no anchor &%[1]s above it; quote it if it is text", name)
		}
		return r.clone(r.anchors[name], n)
	case *ast.SequenceNode:
		n.Kind = List
		for _, value := range source.Values {
			child, err := r.read(value, depth+1)
			if err != nil {
				return nil, err
			}
			n.Children = append(n.Children, child)
		}
	case *ast.MappingNode:
		return n, r.readMapping(n, source, depth)
	case *ast.TagNode:
		return nil, n.Errorf("YAML tags have no meaning here; remove %s, or quote the text", source.Start.Value)
	case *ast.LiteralNode:
		n.Kind, n.Text = Scalar, strings.TrimSpace(source.Value.Value)
	default:
		n.Kind, n.Text = Scalar, strings.TrimSpace(source.GetToken().Value)
	}
	return n, nil
}

func (r *reader) readMapping(n *Node, source *ast.MappingNode, depth int) error {
	n.Kind = Mapping
	var merged []*Node
	for _, entry := range source.Values {
		child, err := r.read(entry.Value, depth+1)
		if err != nil {
			return err
		}
		if entry.Key.IsMergeKey() {
			if child.Kind != Mapping {
				return child.Errorf("<< takes one mapping, as in <<: *name")
			}
			merged = append(merged, child.Children...)
			continue
		}
		child.Key, child.Place = strings.TrimSpace(entry.Key.GetToken().Value), r.placeOf(entry.Key)
		n.Children = append(n.Children, child)
	}
	for _, child := range merged {
		if !slices.ContainsFunc(n.Children, func(own *Node) bool { return own.Key == child.Key }) {
			n.Children = append(n.Children, child)
		}
	}
	return nil
}

func (r *reader) clone(original, alias *Node) (*Node, error) {
	r.nodes++
	if r.nodes > nodesMax {
		return nil, alias.Errorf("aliases expand to more than the limit of %d values", nodesMax)
	}
	n := *original
	n.Children = make([]*Node, len(original.Children))
	for i, child := range original.Children {
		var err error
		if n.Children[i], err = r.clone(child, alias); err != nil {
			return nil, err
		}
	}
	return &n, nil
}

var plainText = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.%_-]*$`)

// Quote returns text as a scalar of YAML.
func Quote(text string) string {
	if plainText.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text)
}

// String returns n as YAML on one line.
func (n *Node) String() string {
	var parts []string
	for _, child := range n.Children {
		if n.Kind == Mapping {
			parts = append(parts, Quote(child.Key)+": "+child.String())
		} else {
			parts = append(parts, child.String())
		}
	}
	switch n.Kind {
	case Scalar:
		return Quote(n.Text)
	case Mapping:
		return "{" + strings.Join(parts, ", ") + "}"
	default:
		return "[" + strings.Join(parts, ", ") + "]"
	}
}
