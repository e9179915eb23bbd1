package table

import (
	"slices"
	"strings"
)

// fewestInnerRecords tells a series within a record from the few entries of a tariff or of a driver's inputs.
const fewestInnerRecords = 8

// addInner gathers the longest list within the record just read into a table of its own. Each row also gets the
// record's own words, such as its area and unit.
func (l *recordList) addInner(line int) error {
	longest := 0
	for column, values := range l.repeats {
		if len(values) > len(l.repeats[longest]) {
			longest = column
		}
	}
	if len(l.repeats) == 0 || len(l.repeats[longest]) < fewestInnerRecords {
		return nil
	}
	if l.inner == nil {
		l.inner = &recordList{Table: &Table{Format: "JSON", IsInner: true}, columns: map[string]int{}}
	}
	count := len(l.repeats[longest])
	prefix := l.Keys[longest][:strings.LastIndex(l.Keys[longest], ".")+1]
	var own, inherited []int
	for column, key := range l.Keys {
		if len(l.repeats[column]) == count && strings.HasPrefix(key, prefix) {
			own = append(own, column)
		} else if text := l.cells[column]; text != "" && !strings.Contains(key, ".") && !startsWithDigit(text) {
			inherited = append(inherited, column)
		}
	}
	for entry := range count {
		l.inner.startRecord()
		for _, column := range slices.Concat(own, inherited) {
			values := l.repeats[column]
			if err := l.inner.set(strings.TrimPrefix(l.Keys[column], prefix), values[min(entry, len(values)-1)]); err != nil {
				return err
			}
		}
		if err := l.inner.add(line, l.inner.cells); err != nil {
			return err
		}
	}
	return nil
}

func (l *recordList) startRecord() {
	clear(l.cells)
	for column := range l.repeats {
		l.repeats[column] = l.repeats[column][:0]
	}
}
