package column

import (
	"math"
	"slices"
	"strconv"

	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// Rule describes the columns that may take a role.
type Rule struct {
	// A header must name a concept from each of Needs, and none of Never.
	Needs []header.Concept
	Never header.Concept
	// Likes and Dislikes rank those that do.
	Likes, Dislikes header.Concept
	// Fits looks at the values; nil takes any.
	Fits func(*Column) bool
	// Plain takes only a header with no unknown word.
	Plain bool
}

// Admits reports whether the column may take the role.
func (r *Rule) Admits(c *Column) bool {
	lacks := func(concepts header.Concept) bool { return !c.Has(concepts) }
	return !c.Has(r.Never) && !slices.ContainsFunc(r.Needs, lacks) && (r.Fits == nil || r.Fits(c)) && (!r.Plain || c.Unknown == 0)
}

const qualifiers = header.Session | header.Charging | header.Created | header.Other

// Best returns the free columns that rank highest under the first rule that admits any.
func (f *Frame) Best(rules ...Rule) []*Column {
	var best []*Column
	for _, rule := range rules {
		bestScore := math.MinInt
		for _, c := range f.Free(rule) {
			// Between equals, the header that says less beside the point wins.
			score := 8*c.Count(rule.Likes) - 16*c.Count(rule.Dislikes) - 4*c.Unknown - c.Count(qualifiers&^rule.Likes)
			if score > bestScore {
				best, bestScore = nil, score
			}
			if score == bestScore {
				best = append(best, c)
			}
		}
		if len(best) > 0 {
			break
		}
	}
	return best
}

// Free returns the columns without a role that a rule admits.
func (f *Frame) Free(rule Rule) []*Column {
	var free []*Column
	for _, c := range f.Columns {
		if !c.taken && rule.Admits(c) {
			free = append(free, c)
		}
	}
	return free
}

// Assignment gives roles to the columns of a frame.
type Assignment struct {
	frame   *Frame
	columns map[Role]*Column
}

// Assign starts with the columns that the user has mapped to any of the roles, and then those that the form names.
func (f *Frame) Assign(roles ...Role) (*Assignment, error) {
	a := &Assignment{f, map[Role]*Column{}}
	for _, role := range roles {
		name, given := Given(f.Options.Columns, role)
		if !given {
			continue
		}
		f.Options.Usage.Mark("--column", string(role)+"="+name)
		c := f.Named(name)
		if role.canBeSummed() {
			c = sumOf(f.parseSum(name))
		}
		if c == nil && name != source.NoColumn && name != "" {
			return nil, source.Errorf(f.File, f.HeaderLine, "there is no column %s for %s; the columns are %s", source.Quote(name), role, f.Names())
		}
		a.Set(role, c)
	}
	for _, role := range roles {
		pattern, named := f.Known.Columns[string(role)]
		if a.IsSettled(role) || !named && (!f.Known.NamesAllColumns() || role == Price) {
			continue
		}
		var columns []*Column
		if named {
			columns = f.Matching(pattern)
		}
		if role != Load {
			columns = columns[:min(len(columns), 1)]
		}
		a.Set(role, Sum(columns))
	}
	for _, role := range roles {
		if f.IsUnfolded && (role == Load || role == Price) && !a.IsSettled(role) {
			a.Set(role, f.Columns[len(f.Columns)-1])
		}
	}
	return a, nil
}

// Named finds a column by its header, or by its number counted from 1.
func (f *Frame) Named(name string) *Column {
	folded := header.Fold(name)
	for _, same := range []func(*Column) bool{
		func(c *Column) bool { return c.Header == name || c.label == name },
		func(c *Column) bool { return folded != "" && header.Fold(c.Header) == folded },
	} {
		if i := slices.IndexFunc(f.Columns, same); i >= 0 && name != "" {
			return f.Columns[i]
		}
	}
	return f.numbered(name)
}

func (f *Frame) numbered(name string) *Column {
	if number, err := strconv.Atoi(name); err == nil && number >= 1 && number <= len(f.Columns) {
		return f.Columns[number-1]
	}
	return nil
}

// Names lists the columns for a message.
func (f *Frame) Names() string { return Names(f.Columns) }

// Names lists columns for a message.
func Names(columns []*Column) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name()
	}
	return source.QuoteAll(names)
}

// Set gives a role to a column; nil leaves the role empty for good.
func (a *Assignment) Set(role Role, c *Column) {
	a.columns[role] = c
	if c != nil {
		for _, t := range c.terms {
			t.taken = true
		}
		r := a.frame.Reading
		c.taken, c.entry = true, len(r.Columns)
		r.Columns = append(r.Columns, source.Column{Role: string(role), Header: c.Name()})
	}
}

// IsSettled reports whether the role has a column, or was left empty on purpose.
func (a *Assignment) IsSettled(role Role) bool {
	_, settled := a.columns[role]
	return settled
}

// Find returns the role's column, which it looks for by the rules unless the role is settled.
func (a *Assignment) Find(role Role, rules ...Rule) *Column {
	if best := a.frame.Best(rules...); !a.IsSettled(role) && len(best) > 0 {
		// Of equal headers, one over a column that is mostly empty gives way.
		for i := 1; i < len(best) && role.canBeSummed(); i++ {
			if a.frame.Filled(best[i]) > 2*a.frame.Filled(best[0]) {
				best[0], best[i] = best[i], best[0]
			}
		}
		a.Set(role, best[0])
		if len(best) > 1 && role != ID && role != Driver && role != TimeZone {
			a.frame.Notef("%s was taken from %s, not from %s; --column %s=HEADER picks another",
				role, source.Quote(best[0].Name()), Names(best[1:]), role)
		}
	}
	return a.columns[role]
}

// Missing is the error for a role that the file must have.
func (f *Frame) Missing(role Role, what string) error {
	if f.HeaderLine == 0 && f.table.Keys == nil {
		return source.Errorf(f.File, 1, "no header row names a column for %s; --column %s=NUMBER picks one, and --header-row a header", what, role)
	}
	return source.Errorf(f.File, max(f.HeaderLine, 1), "no column for %s among %s; --column %s=HEADER names one, and --header-row another header", what, f.Names(), role)
}
