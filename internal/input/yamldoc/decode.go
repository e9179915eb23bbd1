package yamldoc

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// Decode fills a struct by its yaml tags. An unknown key is an error, a field of type *Node takes the value as it
// is, and a struct behind a key is checked by its Validate method if it has one.
func (n *Node) Decode(into any) error { return n.decode(reflect.ValueOf(into).Elem()) }

func (n *Node) decode(into reflect.Value) error {
	switch {
	case n.kind == null:
		return nil
	case into.Type() == reflect.TypeFor[*Node]():
		into.Set(reflect.ValueOf(n))
		return nil
	case into.Kind() == reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return n.decode(into.Elem())
	case into.Kind() == reflect.Struct:
		return n.decodeStruct(into)
	case into.Kind() == reflect.Slice:
		if n.kind != list {
			return n.Errorf("%s must be a list, with a dash before each entry", n.Key)
		}
		into.Set(reflect.MakeSlice(into.Type(), len(n.Items), len(n.Items)))
		for i, item := range n.Items {
			if item.kind == null {
				return item.Errorf("an entry of %s is empty", n.Key)
			}
			if err := item.decode(into.Index(i)); err != nil {
				return err
			}
		}
		return nil
	case into.Type() == reflect.TypeFor[map[string]string]():
		return n.decodeTexts(into)
	case n.kind != scalar:
		return n.Errorf("%s must be a single value", n.Key)
	}
	if wanted := n.decodeScalar(into); wanted != "" {
		return n.Errorf("%s is %s; it must be %s", n.Key, source.Quote(n.Text), wanted)
	}
	return nil
}

func (n *Node) decodeTexts(into reflect.Value) error {
	if n.kind != mapping {
		return n.Errorf("%s must be keys with values, like {name: value}", n.Key)
	}
	texts := map[string]string{}
	for _, item := range n.Items {
		if item.kind == list || item.kind == mapping {
			return item.Errorf("%s must be a single value", source.Quote(item.Key))
		}
		texts[item.Key] = item.Text
	}
	into.Set(reflect.ValueOf(texts))
	return nil
}

// decodeScalar returns what the text should have been, if it is not that.
func (n *Node) decodeScalar(into reflect.Value) (wanted string) {
	text := strings.TrimSpace(n.Text)
	number, err := strconv.ParseFloat(text, 64)
	if hex, hexErr := strconv.ParseUint(strings.TrimPrefix(text, "0x"), 16, 32); strings.HasPrefix(text, "0x") && hexErr == nil {
		number, err = float64(hex), nil
	}
	isNumber := err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
	isWhole := isNumber && number == math.Trunc(number) && math.Abs(number) < 1<<53
	switch {
	case into.Type() == reflect.TypeFor[time.Duration]():
		duration, err := time.ParseDuration(text)
		if hours, ok := cell.ParseHours(text); err != nil && ok && hours < 1e6 {
			duration, err = time.Duration(hours*float64(time.Hour)).Round(time.Millisecond), nil
		}
		if into.SetInt(int64(duration)); err != nil {
			return "a duration with its unit, such as 30m or 1h30m"
		}
	case into.Kind() == reflect.String:
		into.SetString(n.Text)
	case into.Kind() == reflect.Bool:
		value, known := map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}[strings.ToLower(text)]
		if into.SetBool(value); !known {
			return "true or false"
		}
	case into.CanFloat() && isNumber:
		into.SetFloat(number)
	case into.CanFloat():
		return "a plain number, with a decimal point and no unit"
	case into.CanInt() && isWhole && !into.OverflowInt(int64(number)):
		into.SetInt(int64(number))
	case into.CanUint() && isWhole && number >= 0 && !into.OverflowUint(uint64(number)):
		into.SetUint(uint64(number))
	case into.CanUint():
		return "a whole number from 0 to " + strconv.FormatUint(1<<into.Type().Bits()-1, 10)
	default:
		return "a whole number"
	}
	return ""
}

func (n *Node) decodeStruct(into reflect.Value) error {
	fields := map[string]reflect.Value{}
	collectFields(into, fields)
	keys := func() []string { return slices.Sorted(maps.Keys(fields)) }
	if n.kind != mapping {
		return n.Errorf("expected keys with values here, such as %s", strings.Join(keys(), ", "))
	}
	for _, item := range n.Items {
		field, known := fields[item.Key]
		if !known {
			return item.Errorf("unknown key %s; %s", source.Quote(item.Key), advice(item, keys()))
		}
		if err := item.decode(field); err != nil {
			return err
		}
		if validator, ok := field.Interface().(interface{ Validate() error }); ok && !field.IsZero() {
			if err := validator.Validate(); err != nil {
				return item.Blame(err)
			}
		}
	}
	return nil
}

func collectFields(of reflect.Value, fields map[string]reflect.Value) {
	for i := range of.NumField() {
		name, option, _ := strings.Cut(of.Type().Field(i).Tag.Get("yaml"), ",")
		if option == "inline" {
			collectFields(of.Field(i), fields)
		} else if name != "" && name != "-" {
			fields[name] = of.Field(i)
		}
	}
}

// Blame places a validator's error on the line of the key that the message begins with, as a courtesy, or else
// on the mapping's own line.
func (n *Node) Blame(err error) error {
	if err == nil {
		return nil
	}
	key, _, _ := strings.Cut(err.Error(), " ")
	return n.At(key).Wrap(err)
}

func advice(unknown *Node, keys []string) string {
	if unknown.kind == null && unknown.Key != "" && strings.Trim(unknown.Key, "0123456789L") == "" {
		return `within { } a comma ends a value, so write numbers with a decimal point and put quotes around "L1,L2,L3"`
	}
	const maxTypos, maxLength = 2, 40
	typed := strings.ToLower(unknown.Key[:min(len(unknown.Key), maxLength)])
	nearest := slices.MinFunc(keys, func(a, b string) int { return editDistance(typed, a) - editDistance(typed, b) })
	if editDistance(typed, nearest) <= min(maxTypos, len(nearest)/2) {
		return "did you mean " + nearest + "?"
	}
	return "the keys here are " + strings.Join(keys, ", ")
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
