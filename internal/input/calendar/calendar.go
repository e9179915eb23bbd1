// Package calendar reads and writes the words with which users say when something recurs.
package calendar

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
)

// Months reads text such as "jun-sep" or "dec,jan". Bit m is set for time.Month(m).
func Months(text string) (set uint16, ok bool) {
	set, ok = parseSet(text, 12, func(name string) int {
		if number, err := strconv.Atoi(name); err == nil && number <= 12 {
			return number - 1
		}
		return indexByName(name, 12, func(i int) fmt.Stringer { return time.Month(i + 1) })
	})
	return set << 1, ok
}

// Days reads text such as "mon-fri" or "sat,sun". Bit d is set for time.Weekday(d).
func Days(text string) (uint8, bool) {
	set, ok := parseSet(text, 7, func(name string) int {
		return indexByName(name, 7, func(i int) fmt.Stringer { return time.Weekday(i) })
	})
	return uint8(set), ok
}

// FormatDays writes a set as Days reads it, from Monday on.
func FormatDays(set uint8) string {
	has := func(day int) bool { return day <= 7 && set&(1<<(day%7)) != 0 }
	name := func(day int) string { return strings.ToLower(time.Weekday(day % 7).String()[:3]) }
	var parts []string
	for day := 1; day <= 7; day++ {
		if !has(day) {
			continue
		}
		part := name(day)
		if has(day + 1) {
			for has(day + 1) {
				day++
			}
			part += "-" + name(day)
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ",")
}

func indexByName(name string, count int, nameOf func(int) fmt.Stringer) int {
	for i := range count {
		if len(name) >= 3 && strings.HasPrefix(strings.ToLower(nameOf(i).String()), name) {
			return i
		}
	}
	return -1
}

var setSpellings = strings.NewReplacer("–", "-", " ", "", ";", ",", "weekdays", "mon-fri", "weekday", "mon-fri",
	"weekends", "sat-sun", "weekend", "sat-sun", "daily", "mon-sun", "every day", "mon-sun")

// parseSet reads names and ranges of them, which may wrap round, into bits.
func parseSet(text string, count int, index func(string) int) (set uint16, ok bool) {
	for part := range strings.SplitSeq(setSpellings.Replace(strings.ToLower(text)), ",") {
		firstName, lastName, isRange := strings.Cut(part, "-")
		if !isRange {
			lastName = firstName
		}
		first, last := index(firstName), index(lastName)
		if first < 0 || last < 0 {
			return 0, false
		}
		for ; first != last; first = (first + 1) % count {
			set |= 1 << first
		}
		set |= 1 << last
	}
	return set, true
}

// Minute reads a time of day, from "00:00" to "24:00", as minutes since midnight.
func Minute(text string) (int, bool) {
	stamp, ok := cell.ParseStamp("2000-01-01 " + text)
	isBare := len(text) == 4 && !strings.ContainsAny(text, ":apAP")
	return int(stamp.Clock / time.Minute), ok && stamp.HasClock && !stamp.HasOffset && stamp.Clock%time.Minute == 0 && !isBare
}

// FormatMinute writes a time of day as Minute reads it.
func FormatMinute(minute int) string { return fmt.Sprintf("%02d:%02d", minute/60, minute%60) }
