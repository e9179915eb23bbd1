package cell

import "strings"

// SplitSpan splits "01.01.2024 00:00 - 01.01.2024 01:00", "00:00-00:15" or "00 - 01" into its two ends.
// Any other text is returned whole, with an empty end.
func SplitSpan(text string) (from, to string) {
	text = strings.ReplaceAll(text, "\u00a0", " ")
	for _, mark := range [...]string{" - ", "–", " to ", " bis ", "~", "/", "-"} {
		from, to, found := strings.Cut(text, mark)
		if !found {
			continue
		}
		from, to = strings.TrimSpace(from), strings.TrimSpace(to)
		// A bare mark also stands within dates and before offsets, but never between two like halves.
		if len(mark) == 1 && len(from) != len(to) {
			continue
		}
		if len(from) == 2 && len(to) == 2 {
			from, to = from+":00", to+":00"
		}
		start, startOK := ParseStamp(from)
		end, endOK := ParseStamp(to)
		if startOK && endOK && (start.HasClock || !end.HasClock) {
			return from, to
		}
	}
	return text, ""
}

// IsDate reports whether the text is a date, or a span that begins with one.
func IsDate(text string) bool {
	from, _ := SplitSpan(text)
	stamp, ok := ParseStamp(from)
	return ok && stamp.HasDate
}
