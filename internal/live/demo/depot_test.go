package demo

import (
	"net/http"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/web/wire"
)

func TestADepotsEvening(t *testing.T) {
	ownTempDir(t)
	d, err := Start(t.Context(), Options{Kind: Depot, Chargers: 8, Speed: 1, History: 5 * time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	awaitEnd(t, d)
	verdicts := map[string]int{}
	for _, departure := range call[wire.Readiness](t, d, http.MethodGet, "/readiness", "").Departures {
		verdicts[departure.Verdict]++
		if departure.Session != 0 && (departure.SoCPercent == nil || departure.DepartureSoCPercent == nil || *departure.DepartureSoCPercent < targetPercent) {
			t.Errorf("a bus that is plugged in has the prospect %+v", departure)
		}
	}
	if verdicts["missing"] != 1 || verdicts["on_track"] < 3 || verdicts["away"] == 0 {
		t.Errorf("the verdicts are %v", verdicts)
	}
	if unknown := call[wire.Fleet](t, d, http.MethodGet, "/vehicles", "").UnknownTags; len(unknown) != 1 {
		t.Errorf("the unknown tags are %+v", unknown)
	}
}
