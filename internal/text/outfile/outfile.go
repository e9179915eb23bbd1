// Package outfile writes the files that a command produces: checked before the work starts, and whole or not at all.
package outfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

var errFolder = errors.New("it is a folder")

// Check says why one of the outputs could not be written, or would replace an input or another output. It leaves
// nothing behind. Empty paths, and inputs that are not files, are passed over.
func Check(outputs, inputs []string) error {
	var earlier []string
	for _, path := range outputs {
		if path == "" || isStream(path) {
			continue
		}
		for _, input := range inputs {
			if sameFile(path, input) {
				return fmt.Errorf("cannot write %s: it is an input of this run", path)
			}
		}
		for _, other := range earlier {
			if sameFile(path, other) || resolve(path) == resolve(other) {
				return fmt.Errorf("cannot write %s: it is named for two outputs", path)
			}
		}
		earlier = append(earlier, path)
		if os.IsPathSeparator(path[len(path)-1]) {
			return failure(path, errFolder)
		}
		draft, err := createDraft(resolve(path))
		if err != nil {
			return failure(path, err)
		}
		if err := errors.Join(draft.Close(), os.Remove(draft.Name())); err != nil {
			return failure(path, err)
		}
	}
	return nil
}

// Write replaces the file at path with what fill writes. After an error the old file, if any, is as it was.
func Write(path string, fill func(io.Writer) error) error {
	write := replace
	if isStream(path) {
		write = stream
	}
	if err := write(path, fill); err != nil {
		return failure(path, err)
	}
	return nil
}

func replace(path string, fill func(io.Writer) error) error {
	target := resolve(path)
	draft, err := createDraft(target)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	defer draft.Close()
	if err := buffered(draft, fill); err != nil {
		return err
	}
	if err := draft.Sync(); err != nil {
		return err
	}
	if err := draft.Close(); err != nil {
		return err
	}
	return os.Rename(draft.Name(), target)
}

func stream(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return buffered(file, fill)
}

func buffered(w io.Writer, fill func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(w, 64<<10)
	if err := fill(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// createDraft makes the file that will be renamed to target, with the permissions that target has.
func createDraft(target string) (*os.File, error) {
	permissions := fs.FileMode(0o666)
	switch info, err := os.Stat(target); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errFolder
	case info.Mode().Perm()&0o200 == 0:
		// A rename would not notice.
		return nil, errors.New("it is read-only")
	default:
		permissions = info.Mode().Perm()
	}
	dir := filepath.Dir(target)
	draft, err := os.OpenFile(filepath.Join(dir, ".evenwatt-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, permissions)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the folder %s does not exist", dir)
	}
	return draft, err
}

// isStream reports whether path is a device, a pipe or an open descriptor, none of which a rename may replace.
func isStream(path string) bool {
	if path == "/dev/stdout" || path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/") {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// resolve follows links, so that the file behind one is replaced and the link stays.
func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		return filepath.Join(dir, filepath.Base(path))
	}
	return path
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// failure names the user's path in place of the draft's.
func failure(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
