package model

import (
	"math"
	"testing"
	"time"
)

func hour(h float64) time.Time {
	return time.Date(2025, 1, 3, 0, 0, 0, 0, time.UTC).Add(time.Duration(h * float64(time.Hour)))
}

func TestMeanPrice(t *testing.T) {
	const weekend = 1<<time.Saturday | 1<<time.Sunday
	tariff := &Tariff{SurchargePerKWh: 1, TaxShare: 1, Rates: []Rate{
		{When: Period{FromMinute: 22 * 60, ToMinute: 6*60 + 30}, PricePerKWh: -1}, {When: Period{Days: weekend}, PricePerKWh: 1}, {PricePerKWh: 4},
	}}
	// 3 January 2025 is a Friday.
	for _, c := range []struct{ from, to, want float64 }{{23, 25, 0}, {6, 7, 5}, {12, 12, 10}, {36, 37, 4}, {21, 31, 1.2}} {
		if got := tariff.MeanPrice(hour(c.from), hour(c.to)); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("from hour %v to %v the price is %v, want %v", c.from, c.to, got, c.want)
		}
	}
}

func TestASeriesRepeatsTheDayBeforeWhereItHasNoValue(t *testing.T) {
	series := Series{{hour(0), hour(12), 1}, {hour(12), hour(24), 3}, {hour(24), hour(30), 5}, {hour(40), hour(48), 7}}
	for _, c := range []struct{ from, to, want float64 }{{-5, 0, 1}, {11, 13, 2}, {30, 36, 1}, {36, 40, 3}, {48, 54, 5}, {240, 246, 5}, {54, 60, 1}} {
		if got := series.Mean(hour(c.from), hour(c.to)); got != c.want {
			t.Errorf("from hour %v to %v the mean is %v, want %v", c.from, c.to, got, c.want)
		}
	}
}

func TestWiringReadsBackAsWritten(t *testing.T) {
	for text, phases := range map[string]int{"L2": 1, "L3-L1": 1, "L1,L2": 2, "L2,L3,L1": 3, "dc": 3} {
		if wiring, err := ParseWiring(text); err != nil || wiring.String() != text || wiring.Phases() != phases {
			t.Errorf("%s reads as %v with %d phases, %v", text, wiring, wiring.Phases(), err)
		}
	}
	for _, text := range []string{"", "L4", "L1-L1", "L1-L2-L3", "L1,L2,L3,L1", "L1,"} {
		if _, err := ParseWiring(text); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
