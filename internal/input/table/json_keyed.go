package table

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
)

// timeKey heads the column of times that a document gives as keys or as an index.
const timeKey = "time"

// keyedTable gathers a document whose rows are keys, each a time or a number, as pandas writes it:
// {"price": {"0": 5, "1": 6}} or {"0": {"price": 5}, "1": {"price": 6}}.
type keyedTable struct {
	*jsonWalker
	keys          []string
	columns, rows map[string]int
	gathered      []keyedRow
}

type keyedRow struct {
	key   string
	line  int
	cells []keyedCell
}

type keyedCell struct {
	column int
	text   string
}

// readKeyed returns nil for a document that has no such rows, or no date in the first.
func readKeyed(text string) (*Table, error) {
	k := &keyedTable{jsonWalker: newWalker(text), columns: map[string]int{}, rows: map[string]int{}}
	if err := k.gather("", -1, 0); err != nil || len(k.gathered) == 0 {
		return nil, err
	}
	t := &Table{Format: "JSON", IsInner: true, Meta: k.meta, Keys: withoutSharedPath(k.keys)}
	hasTimes := cell.IsDate(k.gathered[0].key)
	if hasTimes {
		t.Keys = append(t.Keys, timeKey)
	}
	cells := make([]string, len(t.Keys))
	for _, row := range k.gathered {
		clear(cells)
		for _, c := range row.cells {
			cells[c.column] = cmp.Or(cells[c.column], c.text)
		}
		if hasTimes {
			cells[len(cells)-1] = row.key
		}
		if err := t.add(row.line, cells); err != nil {
			return nil, err
		}
	}
	if t.Rows() == 0 || !slices.ContainsFunc(t.Row(0), cell.IsDate) {
		return nil, nil
	}
	return t, nil
}

// gather reads one value. path holds the keys above it, but for that of its row; row is -1 outside any.
func (k *keyedTable) gather(path string, row, depth int) error {
	token, err := k.token(depth)
	if err != nil {
		return err
	}
	opening, isNested := token.(json.Delim)
	if !isNested {
		return k.set(path, row, scalarText(token))
	}
	for k.decoder.More() {
		innerPath, innerRow := path, row
		if opening == '{' {
			if token, err = k.token(depth); err != nil {
				return err
			}
			if name := scalarText(token); row < 0 && isRowKey(name) {
				innerRow = k.rowOf(name)
			} else {
				innerPath = joinKeys(path, name)
			}
		}
		if err := k.gather(innerPath, innerRow, depth+1); err != nil {
			return err
		}
	}
	_, err = k.token(depth)
	return err
}

func isRowKey(key string) bool {
	return key != "" && strings.Trim(key, "0123456789") == "" || cell.IsDate(key)
}

func (k *keyedTable) rowOf(key string) int {
	row, known := k.rows[key]
	if !known {
		row = len(k.gathered)
		k.rows[key], k.gathered = row, append(k.gathered, keyedRow{key: key, line: k.line()})
	}
	return row
}

func (k *keyedTable) set(path string, row int, text string) error {
	if row < 0 {
		k.remember(path[strings.LastIndex(path, ".")+1:], text)
		return nil
	}
	column, known := k.columns[path]
	if !known {
		if column = len(k.keys); column == MaxColumns {
			return errTooWide
		}
		k.columns[path], k.keys = column, append(k.keys, cmp.Or(path, "value"))
	}
	k.gathered[row].cells = append(k.gathered[row].cells, keyedCell{column, text})
	return nil
}

// withoutSharedPath drops the keys, such as "data", that wrap the whole table.
func withoutSharedPath(paths []string) []string {
	for len(paths) > 0 {
		first, _, _ := strings.Cut(paths[0], ".")
		if slices.ContainsFunc(paths, func(path string) bool { return !strings.HasPrefix(path, first+".") }) {
			break
		}
		for i := range paths {
			paths[i] = paths[i][len(first)+1:]
		}
	}
	return paths
}
