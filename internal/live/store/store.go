// Package store keeps a live site's records in SQLite. A write that has returned survives a crash of the
// process and a loss of power.
package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	databaseFile = "evenwatt.db"
	lockFile     = "evenwatt.lock"
	maxReaders   = 4
)

// Reasons for which Open refuses a data folder.
var (
	ErrInUse = errors.New("another evenwatt is using this data folder")
	ErrNewer = errors.New("the database was written by a newer evenwatt")
)

//go:embed migrations/*.sql
var migrations embed.FS

// Store is an open data folder. It is safe for concurrent use.
type Store struct {
	// finder looks up single sessions for the chargers' messages. Reports use readers, so that however many slow
	// exports are under way, they hold up no charger.
	lock, writer, finder, readers *database
}

// Open locks a data folder, creating it if need be, and brings its database up to date.
func Open(ctx context.Context, dir string) (*Store, error) {
	s := &Store{}
	if err := s.open(ctx, dir); err != nil {
		_ = s.Close() // The first failure is the one to tell.
		return nil, fmt.Errorf("data folder %s: %w", dir, err)
	}
	return s, nil
}

func (s *Store) open(ctx context.Context, dir string) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	if err := errors.Join(registerTagKey(), os.MkdirAll(dir, 0o700)); err != nil {
		return err
	}
	if err := s.takeLock(ctx, filepath.Join(dir, lockFile)); err != nil {
		return err
	}
	path := filepath.Join(dir, databaseFile)
	if err := createPrivate(path); err != nil {
		return err
	}
	// In WAL mode only synchronous=FULL syncs at each commit; NORMAL may lose the last ones to a power cut.
	// On macOS a plain sync stops at the drive's cache, and only fullfsync goes through. Other systems ignore it.
	if s.writer, err = connect(path, 1, "busy_timeout(5000)", "journal_mode(WAL)", "synchronous(FULL)", "fullfsync(1)", "checkpoint_fullfsync(1)"); err != nil {
		return err
	}
	if err := s.migrate(ctx); err != nil {
		return err
	}
	if s.finder, err = connect(path, 1, "busy_timeout(5000)", "query_only(1)"); err != nil {
		return err
	}
	s.readers, err = connect(path, maxReaders, "busy_timeout(5000)", "query_only(1)")
	return err
}

// takeLock holds an empty database in exclusive mode. That is a file lock on every platform, which the system
// frees however the process ends, and it leaves the real database open to backups.
func (s *Store) takeLock(ctx context.Context, path string) (err error) {
	if s.lock, err = connect(path, 1, "locking_mode(EXCLUSIVE)", "journal_mode(OFF)"); err != nil {
		return err
	}
	_, err = s.lock.ExecContext(ctx, "BEGIN EXCLUSIVE; COMMIT")
	if failure, ok := errors.AsType[*sqlite.Error](err); ok && failure.Code()&0xff == sqlite3.SQLITE_BUSY {
		return ErrInUse
	}
	return err
}

// createPrivate makes the file that will hold secrets. SQLite gives its side files the same permissions.
func createPrivate(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

func connect(path string, connections int, pragmas ...string) (*database, error) {
	address := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: url.Values{"_pragma": pragmas}.Encode(),
	}
	db, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return &database{DB: db}, nil
}

func (s *Store) migrate(ctx context.Context) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, s.writer.DB, files)
	if err != nil {
		return err
	}
	stored, known, err := provider.GetVersions(ctx)
	if err != nil {
		return fmt.Errorf("%s cannot be read: %w", databaseFile, err)
	}
	if stored > known {
		return fmt.Errorf("%w: its schema is version %d, and this program knows up to %d", ErrNewer, stored, known)
	}
	_, err = provider.Up(ctx)
	return err
}

// Close frees the data folder.
func (s *Store) Close() error {
	var errs []error
	for _, db := range []*database{s.readers, s.finder, s.writer, s.lock} {
		if db != nil {
			errs = append(errs, db.Close())
		}
	}
	return errors.Join(errs...)
}
