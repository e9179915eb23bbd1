package describe

import (
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/model"
)

func batteryFacts(site *model.Site) []fact {
	if len(site.Batteries) == 0 {
		return nil
	}
	var lines []string
	for _, b := range site.Batteries {
		line := fmt.Sprintf("%s: %g kWh, %g kW, a round trip of %.4g%%", b.ID, b.CapacityKWh, b.MaxKW, 100*b.RoundTrip)
		if !b.Live.IsDriven() {
			line += "; in studies only"
		}
		lines = append(lines, line)
	}
	return []fact{{"batteries", len(lines), "Batteries", strings.Join(lines, "\n")}}
}
