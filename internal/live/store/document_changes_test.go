package store

import (
	"slices"
	"testing"
)

func TestAnUnsyncedChangeLeavesLaterWritesSynced(t *testing.T) {
	s, err := Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if err := s.ChangeDocuments(t.Context(), []Document{{"k", "a", "1"}, {"k", "b", "2"}, {"k", "a", ""}}, false); err != nil {
		t.Fatal(err)
	}
	if found, err := s.Documents(t.Context(), "k"); err != nil || !slices.Equal(found, []Document{{"k", "b", "2"}}) {
		t.Errorf("found %v, %v", found, err)
	}
	const full = 2
	var level int
	if err := s.writer.QueryRowContext(t.Context(), "PRAGMA synchronous").Scan(&level); err != nil || level != full {
		t.Errorf("synchronous is %d, %v", level, err)
	}
}
