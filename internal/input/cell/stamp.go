package cell

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Stamp is a date, a time of day or both, as spelt. Its date may still need an Order.
type Stamp struct {
	HasDate, HasClock, HasOffset bool
	// Date holds the date's numbers: year, month and day if Separator is 0, else as they were written.
	Date [3]int
	// Separator stands between the numbers of a date whose order is open.
	Separator byte
	// Clock counts from midnight.
	Clock time.Duration
	// Offset is in seconds east of UTC.
	Offset int
	// Abbreviation is the zone's name, in lower case, where only that gave the offset.
	Abbreviation string
	// Meridiem is set by AM or PM, and Serial by a spreadsheet's count of days.
	Meridiem, Serial bool
	// LostCentury is set for a year written like 0014.
	LostCentury bool
}

// ParseStamp reads dates and times in numbers or words, Unix times and spreadsheet serials.
func ParseStamp(text string) (Stamp, bool) {
	const maxLength = 100
	if text == "" || len(text) > maxLength {
		return Stamp{}, false
	}
	if isBareNumber(text) {
		return parseCount(strings.Replace(text, ",", ".", 1))
	}
	p := stampParser{text: narrow(text)}
	ok := p.parse()
	return p.stamp, ok
}

// parseCount reads a bare number. The ranges, which cover the years 1990 to 2099, do not overlap.
func parseCount(text string) (Stamp, bool) {
	const firstSerial, lastSerial, serialOf1970, firstUnix, lastUnix = 32874, 73050, 25569, 631152000, 4102444800
	if n := len(text); (n == 8 || n == 12 || n == 14) && !strings.Contains(text, ".") {
		if t, err := time.Parse("20060102150405"[:n], text); err == nil && t.Year() >= FirstYear && t.Year() <= LastYear {
			s := stampOf(t)
			s.HasClock = n > 8
			return s, true
		}
	}
	count, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return Stamp{}, false
	}
	if count >= firstSerial && count <= lastSerial {
		s := stampOf(time.Unix(int64(math.Round((count-serialOf1970)*24*3600)), 0))
		s.Serial, s.HasClock = true, s.Clock != 0
		return s, true
	}
	for perSecond := 1.0; perSecond <= 1e9; perSecond *= 1000 {
		if seconds := count / perSecond; seconds >= firstUnix && seconds < lastUnix {
			s := stampOf(time.UnixMilli(int64(math.Round(seconds * 1000))))
			s.HasOffset = true
			return s, true
		}
	}
	return Stamp{}, false
}

func stampOf(t time.Time) Stamp {
	year, month, day := t.UTC().Date()
	return Stamp{HasDate: true, HasClock: true, Date: [3]int{year, int(month), day}, Clock: t.Sub(t.Truncate(24 * time.Hour))}
}

type stampParser struct {
	text  string
	stamp Stamp
	// numbers are those of the date, and digits their lengths.
	numbers, digits [3]int
	count           int
	month           int
	afternoon       bool
	// offsetIsFinal is set once digits have given the offset; a name after them only repeats it.
	offsetIsFinal bool
}

func (p *stampParser) parse() bool {
	for p.text != "" {
		r, size := utf8.DecodeRuneInString(p.text)
		ok := true
		switch {
		case isDigit(p.text[0]):
			ok = p.number()
		case (r == '+' || r == '-' || r == '−') && p.stamp.HasClock && (p.dateIsWhole() || p.count == 0 || r == '+'):
			p.text = p.text[size:]
			ok = p.offset(r == '+')
		case (r == '(' || r == '[') && p.offsetIsFinal:
			p.text = ""
		case unicode.IsLetter(r):
			ok = p.word()
		case unicode.IsSpace(r) || strings.ContainsRune(",./-_()", r):
			if p.count == 1 && p.stamp.Separator == 0 && r < utf8.RuneSelf {
				p.stamp.Separator = byte(r)
			}
			p.text = p.text[size:]
		default:
			return false
		}
		if !ok {
			return false
		}
	}
	return p.finishClock() && p.finishDate()
}

func (p *stampParser) dateIsWhole() bool { return p.count == 3 || (p.count == 2 && p.month > 0) }

// take consumes digits. Their value is right for up to nine.
func (p *stampParser) take() (value, digits int) {
	for digits < len(p.text) && isDigit(p.text[digits]) {
		if digits < 9 {
			value = value*10 + int(p.text[digits]-'0')
		}
		digits++
	}
	p.text = p.text[digits:]
	return value, digits
}

// skip consumes one of the marks, if a digit follows it.
func (p *stampParser) skip(marks ...string) bool {
	for _, mark := range marks {
		if rest, ok := strings.CutPrefix(p.text, mark); ok && rest != "" && isDigit(rest[0]) {
			p.text = rest
			return true
		}
	}
	return false
}

func (p *stampParser) number() bool {
	value, digits := p.take()
	switch {
	case p.dateIsWhole() && !p.stamp.HasClock && (digits == 4 || digits == 6):
		if digits == 4 {
			value *= 100
		}
		return p.setClock(value/10000, value/100%100, value%100)
	case digits <= 2 && !p.stamp.HasClock && p.skip(":", "h", "时", "点"):
		return p.clock(value)
	case digits <= 2 && !p.stamp.HasClock && p.dateIsWhole():
		if p.skip(".") {
			return p.clock(value)
		}
		return p.setClock(value, 0, 0)
	case digits == 8 && p.count == 0:
		p.numbers, p.digits, p.count = [3]int{value / 10000, value / 100 % 100, value % 100}, [3]int{4, 2, 2}, 3
		p.skip(":") // as in 20200601:0810
		return true
	case p.dateIsWhole() || digits > 4:
		return false
	}
	p.numbers[p.count], p.digits[p.count] = value, digits
	p.count++
	if p.dateIsWhole() {
		p.skip(":") // as in web server logs
	}
	return true
}

func (p *stampParser) clock(hour int) bool {
	minute, digits := p.take()
	second := 0
	if digits <= 2 && p.skip(":", ".", "分") {
		second, digits = p.take()
	}
	return digits <= 2 && p.setClock(hour, minute, second)
}

func (p *stampParser) setClock(hour, minute, second int) bool {
	p.stamp.HasClock = true
	p.stamp.Clock = time.Duration(hour*3600+minute*60+second) * time.Second
	if p.skip(".", ",") {
		nanoseconds, digits := p.take()
		for ; digits < 9; digits++ {
			nanoseconds *= 10
		}
		p.stamp.Clock += time.Duration(nanoseconds)
	}
	return minute < 60 && second <= 60 && p.stamp.Clock <= 24*time.Hour
}

func (p *stampParser) offset(east bool) bool {
	hours, digits := p.take()
	minutes := 0
	if digits == 4 {
		hours, minutes = hours/100, hours%100
	} else if p.skip(":") {
		minutes, _ = p.take()
	}
	if digits == 0 || hours > 14 || minutes > 59 || p.offsetIsFinal {
		return false
	}
	p.stamp.Offset = hours*3600 + minutes*60
	if !east {
		p.stamp.Offset = -p.stamp.Offset
	}
	p.stamp.HasOffset, p.stamp.Abbreviation, p.offsetIsFinal = true, "", true
	return true
}

func (p *stampParser) word() bool {
	if len(p.text) > 1 && p.text[0] == 'T' && isDigit(p.text[1]) {
		p.text = p.text[1:]
		return true
	}
	length := strings.IndexFunc(p.text, func(r rune) bool { return !unicode.IsLetter(r) })
	if first, size := utf8.DecodeRuneInString(p.text); strings.ContainsRune("年月日", first) {
		length = size
	} else if length < 0 {
		length = len(p.text)
	}
	word := strings.ToLower(p.text[:length])
	p.text = p.text[length:]
	if (word == "a" || word == "p") && len(p.text) >= 2 && strings.EqualFold(p.text[:2], ".m") {
		word, p.text = word+"m", p.text[2:]
	}
	switch word {
	case "am", "pm", "上午", "下午":
		p.stamp.Meridiem, p.afternoon = true, word == "pm" || word == "下午"
		return true
	}
	if month, ok := months[word]; ok {
		// "mar" is also Tuesday in French and Italian, and then the month follows it.
		p.month = month
		return true
	}
	if offset, ok := ZoneOffset(word); ok {
		if !p.offsetIsFinal {
			p.stamp.HasOffset, p.stamp.Offset, p.stamp.Abbreviation = true, offset, word
		}
		return true
	}
	return fillers[word]
}

func (p *stampParser) finishClock() bool {
	s := &p.stamp
	if s.Meridiem && s.Clock < 13*time.Hour {
		if s.Clock %= 12 * time.Hour; p.afternoon {
			s.Clock += 12 * time.Hour
		}
	}
	return s.HasClock || !s.Meridiem
}

func (p *stampParser) finishDate() bool {
	s, n := &p.stamp, p.numbers
	yearDigits := 4
	switch {
	case p.count == 0 && p.month == 0:
		return s.HasClock
	case !p.dateIsWhole() || (p.month > 0 && p.count == 3):
		return false
	case p.month > 0 && p.digits[0] == 4:
		s.Date, s.Separator = [3]int{n[0], p.month, n[1]}, 0
	case p.month > 0:
		s.Date, s.Separator, yearDigits = [3]int{n[1], p.month, n[0]}, 0, p.digits[1]
	case p.digits[0] == 4 || s.Separator == 0:
		s.Date, s.Separator, yearDigits = n, 0, p.digits[0]
	default:
		s.Date, yearDigits = n, p.digits[2]
	}
	year := s.Date[0]
	if s.Separator != 0 {
		year = s.Date[2]
	}
	s.HasDate, s.LostCentury = true, yearDigits == 4 && year < 100
	return yearDigits == 2 || yearDigits == 4
}
