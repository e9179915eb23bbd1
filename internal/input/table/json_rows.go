package table

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/cell"
)

// nameColumns gives a list of lists the names that stand beside it, as in pandas' "split" and ERCOT's answers.
// Without such names, its header is in a row, if anywhere.
func (w *jsonWalker) nameColumns(list *recordList) (*Table, error) {
	if list.Keys = w.columnNames(len(list.Keys)); list.Keys == nil {
		return list.Table, nil
	}
	index := w.vector("index", list.entries)
	if index == nil || !cell.IsDate(index.Cell(0, 0)) || len(list.places) != list.Rows() {
		return list.Table, nil
	}
	t := &Table{Keys: append([]string{timeKey}, list.Keys...)}
	for place := range list.entries {
		// An entry of nothing but nulls has no row, and its time marks a gap.
		line, cells := index.Line(place), []string{index.Cell(place, 0)}
		if row, found := slices.BinarySearch(list.places, place); found {
			line, cells = list.Line(row), append(cells, list.Row(row)...)
		}
		if err := t.add(line, cells); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// columnNames looks for a list of so many names, or of records that each have one.
func (w *jsonWalker) columnNames(count int) []string {
	for _, key := range []string{"columns", "fields"} {
		names, column := w.vector(key, count), 0
		for _, list := range w.lists {
			if at := slices.Index(list.Keys, "name"); at >= 0 && list.key == key && list.Rows() == count {
				names, column = list.Table, at
			}
		}
		if names == nil {
			continue
		}
		keys := make([]string, count)
		for row := range keys {
			keys[row] = names.Cell(row, column)
		}
		return keys
	}
	return nil
}

// vector returns the list of so many single values under a key, or nil.
func (w *jsonWalker) vector(key string, count int) *Table {
	if i := slices.IndexFunc(w.vectors, func(v vector) bool { return v.key == key && v.values.Rows() == count }); i >= 0 {
		return w.vectors[i].values
	}
	return nil
}

// zipVectors makes a column of each list of single values.
func (w *jsonWalker) zipVectors(vectors []vector) (*Table, error) {
	t, cells := &Table{}, make([]string, len(vectors))
	for _, v := range vectors {
		t.Keys = append(t.Keys, v.key)
	}
	// pandas writes a single series so.
	if slices.Equal(t.Keys, []string{"index", "data"}) {
		t.Keys = []string{timeKey, cmp.Or(w.meta["name"], "value")}
	}
	for row := range vectors[0].values.Rows() {
		for i, v := range vectors {
			cells[i] = v.values.Cell(row, 0)
		}
		if err := t.add(vectors[0].values.Line(row), cells); err != nil {
			return nil, err
		}
	}
	return t, nil
}
