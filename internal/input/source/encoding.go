package source

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\uFEFF"

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

func (f *File) decode(data []byte, encodingName string) error {
	if bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return errors.New("this is an old or password-protected Excel file; save it as xlsx or CSV")
	}
	charset, name := wideEncoding(data)
	switch {
	case charset != nil:
	case utf8.Valid(data) || bytes.HasPrefix(data, []byte(byteOrderMark)):
		name = "UTF-8"
	case encodingName != "":
		var err error
		if charset, err = namedEncoding(encodingName); err != nil {
			return err
		}
		name = encodingName
	default:
		charset, name = legacyEncoding(data)
		f.Notes = append(f.Notes, fmt.Sprintf("the text is not UTF-8 and was read as %s; --encoding names another", name))
	}
	if charset != nil {
		var err error
		if data, err = charset.NewDecoder().Bytes(data); err != nil {
			return fmt.Errorf("the text is not %s: %w", name, err)
		}
	}
	// Files joined end to end have marks in the middle; old tools end a file with Ctrl-Z or padding.
	text := strings.TrimRight(strings.ReplaceAll(string(data), byteOrderMark, ""), "\x00\x1a")
	if strings.Contains(text, "\r") {
		text = lineEnds.Replace(text)
	}
	if before, _, found := strings.Cut(text, "\x00"); found {
		return fmt.Errorf("line %d holds a NUL byte, so the file is damaged, or is not text, a workbook or an archive", strings.Count(before, "\n")+1)
	}
	f.Text, f.Encoding = strings.ToValidUTF8(text, "\uFFFD"), name
	if f.Start() == "" {
		return errors.New("the file is empty")
	}
	return nil
}

func namedEncoding(name string) (encoding.Encoding, error) {
	charset, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("the encoding %s is unknown; try windows-1252, windows-1250, gbk or shift_jis", Quote(name))
	}
	return charset, nil
}

// wideEncoding finds UTF-16 and UTF-32 by their mark, or UTF-16 by the zero half of its ASCII characters.
func wideEncoding(data []byte) (encoding.Encoding, string) {
	var zeros [2]int
	sample := data[:min(len(data), 4096)]
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostlyZero := func(half int) bool { return zeros[half] > len(sample)/8 && zeros[half] > 8*zeros[1-half] }
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case bytes.HasPrefix(data, []byte("\xff\xfe")), mostlyZero(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case bytes.HasPrefix(data, []byte("\xfe\xff")), mostlyZero(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	}
	return nil, ""
}

// isShiftJIS looks for two characters in a row that begin with 0x81 to 0x9f, as kana and most kanji do.
// GBK's common characters begin higher, and Windows-1252 has only punctuation there.
func isShiftJIS(data []byte) bool {
	inARow, most := 0, 0
	for i := 0; i < len(data); i++ {
		lead := data[i]
		isLow := lead >= 0x81 && lead <= 0x9f
		if isLow || lead >= 0xe0 {
			if i++; i == len(data) || data[i] < 0x40 || data[i] == 0x7f || data[i] > 0xfc {
				return false
			}
		}
		if inARow++; !isLow {
			inARow = 0
		}
		most = max(most, inARow)
	}
	return most >= 2
}

// legacyEncoding tells the code pages apart: common Chinese characters are pairs of high bytes, while
// accented Latin letters stand alone.
func legacyEncoding(data []byte) (encoding.Encoding, string) {
	if isShiftJIS(data) {
		return japanese.ShiftJIS, "Shift-JIS"
	}
	paired, alone := 0, 0
	for i := 0; i < len(data); i++ {
		switch {
		case data[i] < utf8.RuneSelf:
		case i+1 < len(data) && data[i] >= 0xa1 && data[i+1] >= 0xa1:
			paired++
			i++
		default:
			alone++
		}
	}
	if paired >= 2 && paired > 4*alone {
		return simplifiedchinese.GB18030, "GBK"
	}
	return charmap.Windows1252, "Windows-1252"
}
