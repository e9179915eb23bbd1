package source

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

const maxXMLElements = 8_000_000

// IsXML reports whether the file is XML.
func (f *File) IsXML() bool { return strings.HasPrefix(f.Start(), "<") }

// DecodeXML checks the limits before it fills in a value. With an error it returns the line.
func (f *File) DecodeXML(into any) (line int, err error) {
	d := f.xmlDecoder()
	for depth, elements := 0, 0; err == nil; {
		var token xml.Token
		token, err = d.RawToken()
		switch token.(type) {
		case xml.StartElement:
			depth, elements = depth+1, elements+1
		case xml.EndElement:
			depth--
		}
		if depth > MaxDepth || elements > maxXMLElements {
			err = fmt.Errorf("it is past the limit of %d levels of nesting or %d elements", MaxDepth, maxXMLElements)
		}
	}
	if errors.Is(err, io.EOF) {
		d = f.xmlDecoder()
		err = d.Decode(into)
	}
	line, _ = d.InputPos()
	return line, err
}

func (f *File) xmlDecoder() *xml.Decoder {
	d := xml.NewDecoder(strings.NewReader(f.Text))
	// The text is UTF-8 by now, whatever it declares.
	d.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	return d
}
