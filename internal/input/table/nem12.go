package table

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

// The records of AEMO's Meter Data File Format that hold anything of use here.
const (
	nem12Header  = "100"
	nem12Channel = "200"
	nem12Day     = "300"
	nem12Quality = "400"
)

// marketTime is the clock of Australia's National Electricity Market, which has no summer time.
var marketTime = time.FixedZone("", 10*3600)

var kWhPerUnit = map[string]float64{"wh": 1e-3, "kwh": 1, "mwh": 1e3}

// isNEM12 also knows files that retailers hand out without their first record.
func (t *Table) isNEM12() bool {
	return t.Rows() > 1 && (t.Cell(0, 0) == nem12Header && strings.EqualFold(t.Cell(0, 1), "NEM12") ||
		t.Cell(0, 0) == nem12Channel && t.Cell(1, 0) == nem12Day)
}

// meterDay holds a day of one connection point: the energy in each interval, by the channel's header.
type meterDay struct {
	nmi      string
	midnight time.Time
	line     int
	kWh      map[string][]string
}

// nem12 turns the records into a row for each interval, with a column for each channel of active energy.
func (t *Table) nem12(file string) (*Table, error) {
	var days []*meterDay
	byKey, headers := map[string]*meterDay{}, map[string]bool{}
	channel := -1
	for row := range t.Rows() {
		if t.Cell(row, 0) == nem12Channel {
			channel = row
		}
		if t.Cell(row, 0) != nem12Day {
			continue
		}
		if channel < 0 {
			return nil, source.Errorf(file, t.Line(row), "this NEM12 record 300 has no record 200 before it")
		}
		header, values, err := t.nem12Values(file, channel, row)
		if err != nil {
			return nil, err
		}
		midnight, err := time.ParseInLocation("20060102", t.Cell(row, 1), marketTime)
		if err != nil {
			return nil, source.Errorf(file, t.Line(row), "%s is not a NEM12 date like 20240115", source.Quote(t.Cell(row, 1)))
		}
		if header == "" {
			continue
		}
		key := t.Cell(channel, 1) + " " + t.Cell(row, 1)
		if byKey[key] == nil {
			byKey[key] = &meterDay{t.Cell(channel, 1), midnight, t.Line(row), map[string][]string{}}
			days = append(days, byKey[key])
		}
		// A later record for the same day revises the earlier.
		byKey[key].kWh[header], headers[header] = values, true
	}
	const maxChannels = 100
	if len(headers) == 0 || len(headers) > maxChannels {
		return nil, source.Errorf(file, 0, "the NEM12 file has %d channels of active energy; it must have from 1 to %d", len(headers), maxChannels)
	}
	channels := slices.Sorted(maps.Keys(headers))
	long := &Table{Format: t.Format, Keys: append([]string{"NMI", "IntervalStart", "IntervalEnd"}, channels...)}
	for _, day := range days {
		if err := long.addMeterDay(day, channels); err != nil {
			return nil, &source.Error{File: file, Line: day.line, Err: err}
		}
	}
	return long, nil
}

// nem12Values returns a day's values in kWh. The header is empty for a channel of anything but active energy.
func (t *Table) nem12Values(file string, channel, row int) (header string, values []string, err error) {
	const suffixField, unitField, minutesField, firstValue = 4, 7, 8, 2
	suffix := strings.ToUpper(t.Cell(channel, suffixField))
	direction := map[string]string{"E": "Import ", "B": "Export "}[suffix[:min(1, len(suffix))]]
	factor := kWhPerUnit[strings.ToLower(t.Cell(channel, unitField))]
	if direction == "" {
		return "", nil, nil
	}
	if factor == 0 {
		return "", nil, source.Errorf(file, t.Line(channel), "the channel %s is in %s; it must be in Wh, kWh or MWh", source.Quote(suffix), source.Quote(t.Cell(channel, unitField)))
	}
	minutes, _ := strconv.Atoi(t.Cell(channel, minutesField))
	if !slices.Contains([]int{1, 5, 15, 30, 60}, minutes) {
		return "", nil, source.Errorf(file, t.Line(channel), "the interval length is %s; it must be 1, 5, 15, 30 or 60 minutes", source.Quote(t.Cell(channel, minutesField)))
	}
	count := 24 * 60 / minutes
	// The quality flag follows the last value. N says that there is no data.
	quality := t.Cell(row, firstValue+count)
	if strings.IndexAny(quality, "AEFNSV") != 0 {
		return "", nil, source.Errorf(file, t.Line(row), "this day does not have the %d values and the quality flag that intervals of %d minutes need", count, minutes)
	}
	values = make([]string, count)
	for i := range values {
		if quality == "N" {
			break
		}
		values[i] = t.Cell(row, firstValue+i)
		if value, err := strconv.ParseFloat(values[i], 64); err == nil {
			values[i] = formatNumber(value * factor)
		}
	}
	t.clearNullIntervals(row, values)
	return direction + suffix + " (kWh)", values, nil
}

// clearNullIntervals empties the runs of a day that the records below it mark as having no data. Their zeros are a filler.
func (t *Table) clearNullIntervals(day int, values []string) {
	for row := day + 1; row < t.Rows() && t.Cell(row, 0) == nem12Quality; row++ {
		first, _ := strconv.Atoi(t.Cell(row, 1))
		last, _ := strconv.Atoi(t.Cell(row, 2))
		if t.Cell(row, 3) == "N" && first >= 1 && first <= last && last <= len(values) {
			clear(values[first-1 : last])
		}
	}
}

// addMeterDay writes all channels at the longest interval among them.
func (t *Table) addMeterDay(day *meterDay, channels []string) error {
	count := 24 * 60
	for _, values := range day.kWh {
		count = min(count, len(values))
	}
	step := 24 * time.Hour / time.Duration(count)
	for i := range count {
		start := day.midnight.Add(time.Duration(i) * step)
		cells := []string{day.nmi, start.Format(time.RFC3339), start.Add(step).Format(time.RFC3339)}
		for _, header := range channels {
			each := len(day.kWh[header]) / count
			cells = append(cells, sumOf(day.kWh[header][i*each:(i+1)*each]))
		}
		if err := t.add(day.line, cells); err != nil {
			return err
		}
	}
	return nil
}

// sumOf returns the first text that is no number, if there is one.
func sumOf(texts []string) string {
	sum, total := 0.0, ""
	for _, text := range texts {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return text
		}
		sum += value
		total = formatNumber(sum)
	}
	return total
}

// formatNumber drops the digits that arithmetic adds.
func formatNumber(value float64) string { return strconv.FormatFloat(value, 'g', 12, 64) }
