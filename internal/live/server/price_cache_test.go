package server

import (
	"testing"

	"github.com/evenwatt/evenwatt/internal/live/store"
)

func TestCachedPricesAreDocumentsOfTheKindPrices(t *testing.T) {
	records, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer records.Close()
	cache := priceCache{records}
	if err := cache.Save(t.Context(), "a", "[1]"); err != nil {
		t.Fatal(err)
	}
	if documents, err := records.Documents(t.Context(), "prices"); err != nil || len(documents) != 1 {
		t.Errorf("stored %v, %v", documents, err)
	}
	for name, want := range map[string]string{"a": "[1]", "b": ""} {
		if got, err := cache.Load(t.Context(), name); got != want || err != nil {
			t.Errorf("%s is %q, %v; want %q", name, got, err, want)
		}
	}
}
