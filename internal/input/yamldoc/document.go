// Package yamldoc reads a YAML document strictly and within limits, and knows the line of every value.
package yamldoc

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

const (
	// MaxBytes holds some 20,000 chargers.
	MaxBytes = 2 << 20
	// MaxValues limits a document with its aliases written out.
	MaxValues = 500_000
)

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

// Node is a value with aliases and merge keys resolved. Scalars stay text, so that an id like 007 keeps its zeros.
type Node struct {
	// Key is the key under which the value stands, or that of its list.
	Key  string
	Line int
	Text string
	// Items are a list's entries or a mapping's values.
	Items []*Node

	file string
	kind kind
	// size counts the values in this one, and height its levels.
	size, height int
}

// pastedSpaces finds the no-break spaces that text copied from a web page has in its indents and after its keys.
var pastedSpaces = regexp.MustCompile(`(?m)^[ \x{a0}-]+(?:\w+:\x{a0})?|^\w+:\x{a0}`)

// Parse reads a file's one document.
func Parse(file *source.File) (root *Node, err error) {
	if file.Workbook != nil {
		return nil, source.Errorf(file.Name, 0, "this is a workbook, not YAML")
	}
	if len(file.Text) > MaxBytes {
		return nil, source.Errorf(file.Name, 0, "the YAML is larger than the limit of %d MiB", MaxBytes>>20)
	}
	if countMarks(file.Text) > MaxValues {
		return nil, source.Errorf(file.Name, 0, "the YAML has more than the limit of %d values and brackets", MaxValues)
	}
	defer func() {
		if cause := recover(); cause != nil {
			root, err = nil, source.Errorf(file.Name, 0, "the YAML cannot be read: %v", cause)
		}
	}()
	tokens := lexer.Tokenize(pastedSpaces.ReplaceAllStringFunc(file.Text, func(s string) string { return strings.ReplaceAll(s, "\u00a0", " ") }))
	if line, err := checkShape(tokens); err != nil {
		return nil, &source.Error{File: file.Name, Line: line, Err: err}
	}
	parsed, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if yamlErr, ok := errors.AsType[yaml.Error](err); ok && yamlErr.GetToken() != nil {
		return nil, syntaxError(file, yamlErr.GetToken().Position.Line, yamlErr.GetMessage())
	} else if err != nil {
		return nil, syntaxError(file, 0, err.Error())
	}
	c := converter{file: file.Name, anchors: map[string]*Node{}}
	for _, document := range parsed.Docs {
		if _, isDirective := document.Body.(*ast.DirectiveNode); document.Body == nil || isDirective {
			continue
		}
		if root != nil {
			return nil, source.Errorf(file.Name, document.Body.GetToken().Position.Line, "a second YAML document begins here; a file holds one")
		}
		if root, err = c.convert(document.Body, "", 0); err != nil {
			return nil, err
		}
	}
	if root == nil || root.kind == null {
		return nil, source.Errorf(file.Name, 0, "the file holds no keys")
	}
	return root, nil
}

func syntaxError(file *source.File, line int, message string) error {
	if lines := strings.Split(file.Text, "\n"); line >= 1 && line <= len(lines) {
		if text := lines[line-1]; strings.HasPrefix(strings.TrimLeft(text, " "), "\t") {
			message = "it is indented with a tab; use spaces"
		} else if strings.Contains(text, "${") {
			message += "; within { } put quotes around ${NAME}"
		}
	}
	return source.Errorf(file.Name, line, "the YAML cannot be read: %.200s", message)
}

type converter struct {
	file    string
	anchors map[string]*Node
	// values counts an alias as all that it stands for.
	values int
}

func (c *converter) convert(from ast.Node, key string, depth int) (*Node, error) {
	n := &Node{Key: key, Line: from.GetToken().Position.Line, file: c.file, size: 1}
	if depth > source.MaxDepth {
		return nil, n.Wrap(errTooDeep)
	}
	var err error
	switch from := from.(type) {
	case *ast.AnchorNode:
		n, err = c.convert(from.Value, key, depth+1)
		c.anchors[from.Name.GetToken().Value] = n
		return n, err
	case *ast.TagNode:
		return c.convert(from.Value, key, depth+1)
	case *ast.AliasNode:
		target, known := c.anchors[from.Value.GetToken().Value]
		if !known {
			return nil, n.Errorf("the alias %s has no anchor before it", source.Quote(from.Value.GetToken().Value))
		}
		*n, c.values = *target, c.values+target.size
		n.Key = key
	case *ast.MappingNode:
		err = c.addPairs(n, from.Values, depth)
	case *ast.MappingValueNode:
		err = c.addPairs(n, []*ast.MappingValueNode{from}, depth)
	case *ast.SequenceNode:
		n.kind = list
		for _, entry := range from.Values {
			item, err := c.convert(entry, key, depth+1)
			if err != nil {
				return nil, err
			}
			n.add(item)
		}
	case *ast.NullNode:
	case *ast.LiteralNode:
		n.kind, n.Text = scalar, strings.TrimSuffix(from.Value.Value, "\n")
	default:
		n.kind, n.Text = scalar, from.GetToken().Value
	}
	if c.values++; err == nil && c.values > MaxValues {
		err = n.Errorf("with its aliases written out, the YAML has more than the limit of %d values", MaxValues)
	}
	if err == nil && n.height > source.MaxDepth {
		err = n.Wrap(errTooDeep)
	}
	return n, err
}

func (n *Node) add(item *Node) {
	n.Items, n.size, n.height = append(n.Items, item), n.size+item.size, max(n.height, item.height+1)
}

func (c *converter) addPairs(n *Node, pairs []*ast.MappingValueNode, depth int) error {
	n.kind = mapping
	var merged []*Node
	for _, pair := range pairs {
		at := pair.Key.GetToken()
		value, err := c.convert(pair.Value, strings.TrimSpace(at.Value), depth+1)
		if err != nil {
			return err
		}
		// A copy, since an anchor may share the value.
		placed := *value
		placed.Line = at.Position.Line
		switch first := n.item(placed.Key); {
		case pair.Key.IsMergeKey() && value.kind == list:
			merged = append(merged, value.Items...)
		case pair.Key.IsMergeKey():
			merged = append(merged, value)
		case first != nil:
			return placed.Errorf("the key %s is already on line %d", source.Quote(placed.Key), first.Line)
		case len(n.Items) == maxKeys:
			return placed.Wrap(errTooManyKeys)
		default:
			n.add(&placed)
		}
	}
	for _, defaults := range merged {
		if defaults.kind != mapping || len(n.Items)+len(defaults.Items) > maxKeys {
			return defaults.Errorf("<< must name a mapping, and the two together may have %d keys", maxKeys)
		}
		*n = *n.Over(defaults)
	}
	return nil
}

func (n *Node) item(key string) *Node {
	if i := slices.IndexFunc(n.Items, func(item *Node) bool { return item.Key == key }); i >= 0 && n.kind == mapping {
		return n.Items[i]
	}
	return nil
}

// Get returns a mapping's value for a key, or nil if it has none.
func (n *Node) Get(key string) *Node {
	if item := n.item(key); item != nil && item.kind != null {
		return item
	}
	return nil
}

// At is the value for a key, or the mapping itself if it has none: the best place to report a fault.
func (n *Node) At(key string) *Node {
	if item := n.item(key); item != nil {
		return item
	}
	return n
}

// Over returns a mapping filled up with the keys that only defaults has. defaults may be nil.
func (n *Node) Over(defaults *Node) *Node {
	if defaults == nil || n.kind != mapping {
		return n
	}
	filled := *n
	filled.Items = slices.Clone(n.Items)
	for _, item := range defaults.Items {
		if n.item(item.Key) == nil {
			filled.add(item)
		}
	}
	return &filled
}

// IsScalar reports whether the value is a single text or number.
func (n *Node) IsScalar() bool { return n.kind == scalar }

// IsList reports whether the value is a list.
func (n *Node) IsList() bool { return n.kind == list }

// Errorf returns an error that names the value's file and line.
func (n *Node) Errorf(format string, args ...any) error {
	return source.Errorf(n.file, n.Line, format, args...)
}

// Wrap gives an error the value's file and line.
func (n *Node) Wrap(err error) error {
	if err == nil {
		return nil
	}
	return &source.Error{File: n.file, Line: n.Line, Err: err}
}
