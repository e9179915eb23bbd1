package store

import "testing"

func TestCommitsAreSyncedThroughTheDrivesCache(t *testing.T) {
	s, err := Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	const full = 2
	for pragma, want := range map[string]int{"synchronous": full, "fullfsync": 1, "checkpoint_fullfsync": 1} {
		var got int
		if err := s.writer.QueryRowContext(t.Context(), "PRAGMA "+pragma).Scan(&got); err != nil || got != want {
			t.Errorf("%s is %d, %v; want %d", pragma, got, err, want)
		}
	}
}
