package describe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/vehicles"
	"github.com/evenwatt/evenwatt/internal/model"
)

// fleetFacts lists each known vehicle as it was read.
func fleetFacts(site *model.Site) []fact {
	var entries []vehicles.Entry
	var lines []string
	for i := range site.Fleet.Vehicles {
		e := vehicles.NewEntry(&site.Fleet.Vehicles[i])
		entries, lines = append(entries, e), append(lines, source.Printable(vehicleLine(&e)))
	}
	if entries == nil {
		return nil
	}
	const mostLines = 50
	if len(lines) > mostLines {
		lines = append(lines[:mostLines], fmt.Sprintf("and %d more", len(lines)-mostLines))
	}
	return []fact{{"vehicles", entries, "Vehicles", strings.Join(lines, "\n")}}
}

func vehicleLine(e *vehicles.Entry) string {
	const mostTrips = 3
	knownBy := slices.Clone(e.Tags)
	if e.Bay != "" {
		knownBy = append(knownBy, "bay "+e.Bay)
	}
	var trips []string
	for _, t := range e.Departs[:min(len(e.Departs), mostTrips)] {
		need := fmt.Sprintf("%g kWh", t.EnergyKWh)
		if t.SoCPercent > 0 {
			need = fmt.Sprintf("%g%%", t.SoCPercent)
		}
		trips = append(trips, fmt.Sprintf("%s %s with %s", cmp.Or(t.Date, t.Days, "daily"), t.At, need))
	}
	if len(e.Departs) > mostTrips {
		trips = append(trips, fmt.Sprintf("%d more", len(e.Departs)-mostTrips))
	}
	return fmt.Sprintf("%s (%s): %s", e.ID, cmp.Or(strings.Join(knownBy, ", "), "no tag or bay"), cmp.Or(strings.Join(trips, "; "), "no timetable"))
}
