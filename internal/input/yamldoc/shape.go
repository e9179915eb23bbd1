package yamldoc

import (
	"fmt"
	"strings"

	"github.com/goccy/go-yaml/token"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

// The parser takes quadratic time over the keys of one mapping, and over empty values.
const (
	maxKeys        = 1000
	maxEmptyValues = 1000
)

var (
	errTooDeep      = fmt.Errorf("the YAML is nested deeper than the limit of %d levels", source.MaxDepth)
	errTooManyKeys  = fmt.Errorf("a mapping has more than the limit of %d keys", maxKeys)
	errTooManyEmpty = fmt.Errorf("the YAML has more than the limit of %d empty values, anchors and tags", maxEmptyValues)
)

// countMarks estimates the number of tokens, far more quickly than making them.
func countMarks(text string) (marks int) {
	for _, mark := range []string{":", ",", "- ", "-\n", "[", "{", "&", "!", "?"} {
		marks += strings.Count(text, mark)
	}
	return marks
}

// shape follows a document's tokens, to refuse what would make the parser recurse deeply or take long.
type shape struct {
	// indents holds the open levels of indentation, and brackets the open flow collections.
	indents, brackets []level
	// openers counts the marks on this line that each begin a level.
	openers, empties int
}

type level struct {
	column, keys int
	// awaitsColon is set in a flow mapping while its current entry has no value.
	isMapping, awaitsColon bool
}

func checkShape(tokens token.Tokens) (line int, err error) {
	var s shape
	var previous *token.Token
	for _, t := range tokens {
		if t.Type == token.CommentType {
			continue
		}
		keys := 0
		if len(s.brackets) == 0 && (previous == nil || previous.Position.Line != t.Position.Line) {
			keys = s.beginLine(previous, t)
		}
		keys, previous = max(keys, s.add(previous, t)), t
		switch {
		case len(s.brackets)+s.openers+len(s.indents) > 2*source.MaxDepth:
			return t.Position.Line, errTooDeep
		case keys > maxKeys:
			return t.Position.Line, errTooManyKeys
		case s.empties > maxEmptyValues:
			return t.Position.Line, errTooManyEmpty
		}
	}
	return 0, nil
}

// beginLine returns the number of keys so far at the line's indentation.
func (s *shape) beginLine(previous, t *token.Token) (keys int) {
	column, isEntry := t.Position.Column, t.Type == token.SequenceEntryType
	switch {
	case previous == nil:
	case previous.Type == token.SequenceEntryType && column <= previous.Position.Column:
		s.empties++
	case previous.Type == token.MappingValueType && previous.Prev != nil:
		if key := previous.Prev.Position.Column; column < key || (column == key && !isEntry) {
			s.empties++
		}
	}
	for len(s.indents) > 0 && s.indents[len(s.indents)-1].column > column {
		s.indents = s.indents[:len(s.indents)-1]
	}
	if len(s.indents) == 0 || s.indents[len(s.indents)-1].column < column {
		s.indents = append(s.indents, level{column: column})
	}
	top := &s.indents[len(s.indents)-1]
	if s.openers = 0; !isEntry {
		top.keys++
	}
	return top.keys
}

// add returns the number of keys so far in the flow mapping around the token.
func (s *shape) add(previous, t *token.Token) (keys int) {
	top := &level{}
	if len(s.brackets) > 0 {
		top = &s.brackets[len(s.brackets)-1]
	}
	switch t.Type {
	case token.SequenceStartType, token.MappingStartType:
		s.brackets = append(s.brackets, level{isMapping: t.Type == token.MappingStartType, awaitsColon: true})
	case token.CollectEntryType, token.SequenceEndType, token.MappingEndType:
		if previous != nil && (previous.Type == token.MappingValueType || (top.isMapping && top.awaitsColon && previous.Type != token.CollectEntryType)) {
			s.empties++
		}
		if top.awaitsColon = true; t.Type != token.CollectEntryType && len(s.brackets) > 0 {
			s.brackets = s.brackets[:len(s.brackets)-1]
		}
	case token.MappingValueType:
		if top.awaitsColon = false; top.isMapping {
			top.keys++
		} else if len(s.brackets) == 0 {
			s.openers++
		}
	case token.SequenceEntryType, token.MappingKeyType:
		s.openers++
	case token.AnchorType, token.TagType:
		// Each wraps what follows, which may be nothing. Real files have a handful.
		s.empties++
	}
	return top.keys
}
