package example

import (
	"reflect"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
)

func TestExampleIsSoundAndAlwaysTheSame(t *testing.T) {
	in, err := Load(input.Bound{}, input.Bound{})
	if err != nil {
		t.Fatal(err)
	}
	if len(in.Notes) > 0 || len(in.Sessions) < 400 {
		t.Errorf("%d sessions, with the notes %q", len(in.Sessions), in.Notes)
	}
	ids, freeFrom := map[string]bool{}, map[string]time.Time{}
	for _, s := range in.Sessions {
		if err := s.Validate(); err != nil || ids[s.ID] || s.Arrival.Before(freeFrom[s.Charger]) {
			t.Errorf("%+v is invalid (%v), or shares its id or its charger", s, err)
		}
		if s.Departure.Month() != time.February {
			t.Errorf("%s would bring a second month's demand charge", s.ID)
		}
		ids[s.ID], freeFrom[s.Charger] = true, s.Departure
	}
	if !reflect.DeepEqual(month(in.Site), in.Sessions) {
		t.Error("a second call gave other sessions")
	}
}
