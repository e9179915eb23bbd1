package table

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// maxKeyBytes keeps a long key from being copied into the name of everything below it.
const maxKeyBytes = 200

// jsonWalker finds the table in a JSON document: its longest list of dated records, or else its parallel lists of
// values. A record's nested keys are joined with dots, and of a list within a record the first entry counts.
type jsonWalker struct {
	decoder *json.Decoder
	lines   source.LineCounter
	meta    map[string]string
	lists   []*recordList
	vectors []vector
}

type recordList struct {
	*Table
	// key is that under which the list stands.
	key     string
	columns map[string]int
	cells   []string
	// entries counts the list's records, empty ones too, and places says which of them each row is.
	entries int
	places  []int
	// repeats holds every value of each key in the record being read, and inner the long lists that they make up.
	repeats [][]string
	inner   *recordList
}

type vector struct {
	key    string
	values *Table
}

func readJSON(file *source.File) ([]*Table, error) {
	text := file.JSON()
	tables, err := readLists(file, text)
	if err != nil && !errors.Is(err, errNoList) {
		return nil, err
	}
	if record := readRecord(text); record != nil {
		tables = append(tables, record)
	}
	if err == nil {
		return tables, nil
	}
	keyed, keyedErr := readKeyed(text)
	switch {
	case keyed != nil:
		return append(tables, keyed), nil
	case keyedErr != nil:
		return nil, &source.Error{File: file.Name, Err: keyedErr}
	case tables == nil:
		return nil, err
	}
	return tables, nil
}

func newWalker(text string) *jsonWalker {
	w := &jsonWalker{decoder: json.NewDecoder(strings.NewReader(text)), meta: map[string]string{}}
	w.decoder.UseNumber()
	w.lines.Text = text
	return w
}

// readRecord reads a document as one record, without the "data" that an API may wrap it in. It returns nil
// for one that cannot be a session, which has at least two times.
func readRecord(text string) *Table {
	const maxRecordBytes = 1 << 20
	if len(text) > maxRecordBytes {
		return nil
	}
	w, record := newWalker(text), &recordList{Table: &Table{Format: "JSON"}, columns: map[string]int{}}
	token, err := w.token(0)
	if err != nil || token != json.Delim('{') || w.flatten(record, token, "", 0) != nil || record.add(1, record.cells) != nil {
		return nil
	}
	for i, key := range record.Keys {
		record.Keys[i] = strings.TrimPrefix(key, "data.")
	}
	if len(slices.DeleteFunc(record.cells, func(text string) bool { return !cell.IsDate(text) })) < 2 {
		return nil
	}
	return record.Table
}

var errNoList = errors.New("the JSON holds no list of records")

// readLists returns the document's table, and then any that the lists within its records make up.
func readLists(file *source.File, text string) ([]*Table, error) {
	w := newWalker(text)
	var err error
	if first, rest, _ := strings.Cut(strings.TrimSpace(text), "\n"); strings.HasPrefix(rest, "{") && json.Valid([]byte(first)) {
		err = w.entries("", 0) // JSON Lines is a list without its brackets.
	} else if err = w.value("", 0); err == nil && w.decoder.More() {
		err = errors.New("more follows the end of the document")
	}
	t, tableErr := w.table()
	// Downloads from ACN-Data often break off after their last record.
	if isCut := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); isCut && tableErr == nil {
		t.CutAtLine = w.line()
	} else if err != nil {
		return nil, source.Errorf(file.Name, w.line(), "the JSON cannot be read: %w", err)
	}
	if tableErr != nil {
		return nil, &source.Error{File: file.Name, Err: tableErr}
	}
	t.Format, t.Meta = "JSON", w.meta
	for _, list := range w.lists {
		if list.Table == t && list.inner != nil && list.inner.Rows() > 0 && slices.ContainsFunc(list.inner.Row(0), cell.IsDate) {
			list.inner.Meta = w.meta
			return []*Table{t, list.inner.Table}, nil
		}
	}
	return []*Table{t}, nil
}

func (w *jsonWalker) line() int { return w.lines.At(w.decoder.InputOffset()) }

func (w *jsonWalker) token(depth int) (json.Token, error) {
	if depth > source.MaxDepth {
		return nil, fmt.Errorf("it is nested deeper than the limit of %d levels", source.MaxDepth)
	}
	return w.decoder.Token()
}

// value reads one value outside any record.
func (w *jsonWalker) value(key string, depth int) error {
	token, err := w.token(depth)
	if err != nil {
		return err
	}
	switch token {
	case json.Delim('{'):
		for err == nil && w.decoder.More() {
			if token, err = w.token(depth); err == nil {
				err = w.value(scalarText(token), depth+1)
			}
		}
	case json.Delim('['):
		err = w.entries(key, depth+1)
	default:
		w.remember(key, scalarText(token))
		return nil
	}
	if err == nil {
		_, err = w.token(depth)
	}
	return err
}

// remember keeps a value that stands beside the table.
func (w *jsonWalker) remember(key, text string) {
	if len(w.meta) < MaxColumns {
		w.meta[strings.ToLower(key)] = text
	}
}

// entries reads the entries of a list outside any record.
func (w *jsonWalker) entries(key string, depth int) error {
	if len(w.lists) == MaxColumns {
		return fmt.Errorf("it has more than the limit of %d lists", MaxColumns)
	}
	list, values := &recordList{Table: &Table{}, key: key, columns: map[string]int{}}, &Table{}
	w.lists, w.vectors = append(w.lists, list), append(w.vectors, vector{key, values})
	for w.decoder.More() {
		token, err := w.token(depth)
		if err != nil {
			return err
		}
		line := w.line()
		if _, isRecord := token.(json.Delim); isRecord {
			list.startRecord()
			if err = w.flatten(list, token, "", depth); err == nil {
				err = cmp.Or(list.add(line, list.cells), list.addInner(line))
			}
			if list.Rows() > len(list.places) {
				list.places = append(list.places, list.entries)
			}
			list.entries++
		} else {
			// The second cell keeps the row of a null.
			err = values.add(line, []string{scalarText(token), "."})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// flatten puts the value that begins with token into the record being read.
func (w *jsonWalker) flatten(list *recordList, token json.Token, key string, depth int) error {
	opening, nested := token.(json.Delim)
	if !nested {
		return list.set(key, scalarText(token))
	}
	for position := 1; w.decoder.More(); position++ {
		inner := key
		if opening == '{' {
			name, err := w.token(depth)
			if err != nil {
				return err
			}
			inner = joinKeys(key, scalarText(name))
		} else if key == "" {
			inner = strconv.Itoa(position)
		}
		token, err := w.token(depth + 1)
		if err == nil {
			err = w.flatten(list, token, inner, depth+1)
		}
		if err != nil {
			return err
		}
	}
	_, err := w.token(depth)
	return err
}

func joinKeys(outer, inner string) string {
	if outer == "" {
		return inner
	}
	return outer[:min(len(outer), maxKeyBytes)] + "." + inner
}

func (l *recordList) set(key, text string) error {
	column, known := l.columns[key]
	if !known {
		if column = len(l.Keys); column == MaxColumns {
			return errTooWide
		}
		l.columns[key], l.Keys, l.cells = column, append(l.Keys, key), append(l.cells, "")
		l.repeats = append(l.repeats, nil)
	}
	l.cells[column], l.repeats[column] = cmp.Or(l.cells[column], text), append(l.repeats[column], text)
	return nil
}

// rank puts lists that have dates before those that do not, and then longer ones first.
func (l *recordList) rank() int {
	if l.Rows() > 0 && slices.ContainsFunc(l.Row(0), cell.IsDate) {
		return MaxRows + l.Rows()
	}
	return l.Rows()
}

func scalarText(token json.Token) string {
	switch value := token.(type) {
	case string:
		return value
	case json.Number:
		return value.String()
	case bool:
		return strconv.FormatBool(value)
	}
	return ""
}

func (w *jsonWalker) table() (*Table, error) {
	if len(w.lists) == 0 {
		return nil, errNoList
	}
	longest := slices.MaxFunc(w.lists, func(a, b *recordList) int { return a.rank() - b.rank() })
	length := slices.MaxFunc(w.vectors, func(a, b vector) int { return a.values.Rows() - b.values.Rows() }).values.Rows()
	parallel := slices.DeleteFunc(slices.Clone(w.vectors), func(v vector) bool { return v.values.Rows() != length })
	if len(parallel) > 1 && length > longest.entries {
		return w.zipVectors(parallel)
	}
	if longest.Rows() == 0 {
		return nil, errNoList
	}
	if err := w.join(longest); err != nil {
		return nil, err
	}
	if longest.Keys[0] == "1" {
		return w.nameColumns(longest)
	}
	return longest.Table, nil
}

// join makes one table of the lists of one shape, as with "today" and "tomorrow". A further column says which
// list a row is from, since they may as well be prices with and without tax.
func (w *jsonWalker) join(into *recordList) error {
	alike := slices.DeleteFunc(slices.Clone(w.lists), func(l *recordList) bool { return !slices.Equal(l.Keys, into.Keys) })
	if len(alike) == 1 {
		return nil
	}
	joined := &Table{Keys: append(slices.Clone(into.Keys), "list")}
	for _, list := range alike {
		for row := range list.Rows() {
			cells := make([]string, len(joined.Keys))
			copy(cells, list.Row(row))
			cells[len(cells)-1] = list.key
			if err := joined.add(list.Line(row), cells); err != nil {
				return err
			}
		}
	}
	into.Table = joined
	return nil
}
