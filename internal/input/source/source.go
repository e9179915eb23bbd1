// Package source turns a user's file into text, within stated limits, and holds what all readers share:
// options, errors that name their place, and the record of how a file was read.
package source

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"
)

const (
	// MaxBytes limits a file, before and after unpacking.
	MaxBytes = 512 << 20
	// An archive may unpack to freeBytes whatever its size, and beyond that to MaxExpansion times its size.
	freeBytes = 32 << 20
	// MaxExpansion is several times what tables reach; a bomb reaches 1,000.
	MaxExpansion = 200
	// MaxDepth limits nesting in JSON, XML and YAML.
	MaxDepth = 32

	maxLayers = 3
	blanks    = " \t\n"
)

// File is a file's content, unpacked and decoded.
type File struct {
	Name string
	// Text is the content in UTF-8, with \n as the only line end. It is empty for a workbook.
	Text string
	// Workbook holds the bytes of an xlsx file.
	Workbook []byte
	Encoding string
	// Notes say what was guessed.
	Notes []string
}

// Read takes everything from r.
func Read(name string, r io.Reader, opts Options) (*File, error) {
	tooLarge := Errorf(name, 0, "the file is larger than the limit of %d MiB", MaxBytes>>20)
	var buffer bytes.Buffer
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			if info.Size() > MaxBytes {
				return nil, tooLarge
			}
			buffer.Grow(int(info.Size()) + bytes.MinRead)
		}
	}
	if _, err := buffer.ReadFrom(io.LimitReader(r, MaxBytes+1)); err != nil {
		return nil, &Error{File: name, Err: withoutPath(err)}
	}
	if buffer.Len() > MaxBytes {
		return nil, tooLarge
	}
	return New(name, buffer.Bytes(), opts)
}

// Opener opens a file by name.
type Opener func(name string) (fs.File, error)

// Read opens and reads a file.
func (open Opener) Read(name string, opts Options) (*File, error) {
	file, err := open(name)
	if err != nil {
		return nil, &Error{File: name, Err: withoutPath(err)}
	}
	defer file.Close()
	return Read(name, file, opts)
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// New unpacks and decodes data. Only the content decides how, never the name.
func New(name string, data []byte, opts Options) (*File, error) {
	file := &File{Name: name}
	budget := min(MaxBytes, max(freeBytes, MaxExpansion*int64(len(data))))
	for range maxLayers {
		var err error
		switch {
		case bytes.HasPrefix(data, []byte("\x1f\x8b")):
			data, err = gunzip(data, budget)
		case bytes.HasPrefix(data, []byte("PK\x03\x04")):
			data, err = file.unzip(data, budget)
		default:
			if err = file.decode(data, opts.Encoding); err == nil {
				return file, nil
			}
		}
		if err != nil {
			return nil, &Error{File: name, Err: err}
		}
		if file.Workbook != nil {
			return file, nil
		}
	}
	return nil, Errorf(name, 0, "archives are nested too deeply; unpack the file first")
}

func bombError(budget int64) error {
	return fmt.Errorf("the archive unpacks to more than its limit of %d MiB (%d times its size, and %d MiB at most)",
		budget>>20, MaxExpansion, MaxBytes>>20)
}

func gunzip(data []byte, budget int64) ([]byte, error) {
	unpack := func(to io.Writer) (int64, error) {
		reader, err := gzip.NewReader(bytes.NewReader(data))
		if err != nil {
			return 0, err
		}
		return io.Copy(to, io.LimitReader(reader, budget+1))
	}
	// Measuring first means that a bomb takes no memory.
	size, err := unpack(io.Discard)
	if size > budget {
		return nil, bombError(budget)
	}
	var unpacked bytes.Buffer
	if err == nil {
		unpacked.Grow(int(size) + bytes.MinRead)
		_, err = unpack(&unpacked)
	}
	if err != nil {
		return nil, fmt.Errorf("the gzip file is damaged: %w", err)
	}
	return unpacked.Bytes(), nil
}

// unzip returns the content of an archive, or keeps the archive as a workbook.
func (f *File) unzip(data []byte, budget int64) ([]byte, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the zip or xlsx file is damaged: %w", err)
	}
	var members []*zip.File
	left, isWorkbook := uint64(budget), false
	for _, member := range archive.File {
		// archive/zip refuses a member that outgrows its stated size, so the stated sizes can be trusted.
		if member.UncompressedSize64 > left {
			return nil, bombError(budget)
		}
		left -= member.UncompressedSize64
		isWorkbook = isWorkbook || strings.HasPrefix(member.Name, "xl/")
		if member.Name == "META-INF/manifest.xml" {
			return nil, errors.New("OpenDocument files are not read; save it as xlsx or CSV")
		}
		if !member.FileInfo().IsDir() && !strings.HasPrefix(path.Base(member.Name), ".") {
			members = append(members, member)
		}
	}
	if isWorkbook {
		f.Workbook = data
		return nil, nil
	}
	return f.join(members)
}

// join puts files that begin with the same header end to end, as publishers pack a month of daily files.
func (f *File) join(members []*zip.File) ([]byte, error) {
	several := fmt.Errorf("the zip archive holds %d files that do not share one header; unpack it and name one", len(members))
	if len(members) == 0 {
		return nil, several
	}
	var joined, header []byte
	for i, member := range members {
		data, err := unpack(member)
		if err != nil {
			return nil, fmt.Errorf("the zip file is damaged: %w", err)
		}
		first, _, _ := bytes.Cut(data, []byte("\n"))
		if i == 0 {
			joined, header = data, first
			continue
		}
		// A first line of two cells is more likely a title, as in "Name,A N Other".
		if !bytes.Equal(first, header) || bytes.Count(header, []byte(","))+bytes.Count(header, []byte(";")) < 2 {
			return nil, several
		}
		if !bytes.HasSuffix(joined, []byte("\n")) {
			joined = append(joined, '\n')
		}
		joined = append(joined, data...)
	}
	if len(members) > 1 {
		f.Notes = append(f.Notes, fmt.Sprintf("the archive's %d files were read as one table, and lines are counted through them", len(members)))
	}
	return joined, nil
}

func unpack(member *zip.File) ([]byte, error) {
	reader, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	return io.ReadAll(reader)
}

// Start returns the text from its first character that is not white space.
func (f *File) Start() string { return strings.TrimLeft(f.Text, blanks) }

// LineCounter turns rising byte offsets into line numbers.
type LineCounter struct {
	Text           string
	offset, breaks int
}

// At returns the line of an offset, which must not be before the last one asked for.
func (c *LineCounter) At(offset int64) int {
	to := min(max(int(offset), c.offset), len(c.Text))
	c.breaks += strings.Count(c.Text[c.offset:to], "\n")
	c.offset = to
	return c.breaks + 1
}
