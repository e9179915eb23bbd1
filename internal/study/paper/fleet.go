// Package paper repeats the experiments of Chai, He and Lu, "ADMM-based coordinated EV charging scheduling
// algorithm" (2020): its fleet, its two sweeps and their figures. docs/paper.md gives the method and results.
package paper

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// What the paper states of its station and fleet.
const (
	slot    = 15 * time.Minute
	limitKW = 500

	commuterShare                      = 0.3
	commuterArrival, commuterDeparture = 6.0, 17.0 // hours after midnight
	chargingHours                      = 3.0
	deviationHours                     = 1.0
)

// The paper gives no state of charge. A need is drawn evenly between these shares, which for a commuter means
// arriving 20% to 80% full: the range in which batteries are commonly kept.
const leastNeed, mostNeed = 0.2, 0.8

// MaxVehicles bounds a generated fleet.
const MaxVehicles = 1_000_000

// China keeps one clock all year, so no zone database is needed.
var (
	china    = time.FixedZone("CST", 8*60*60)
	midnight = time.Date(2020, time.April, 1, 0, 0, 0, 0, china)
)

type vehicleType struct{ capacityKWh, share, maxKW float64 }

var vehicleTypes = [...]vehicleType{{8, 0.2, 1.6}, {17, 0.3, 3.4}, {18, 0.3, 3.6}, {48, 0.2, 9.6}}

// Reading is what the paper's "charging time" of a visitor, N(3 h, 1 h), is taken to mean.
type Reading string

// The two readings. Under both, a visitor needs 20% to 80% of its stay at full power.
const (
	// Stay reads it as the time from arrival to departure.
	Stay Reading = "stay"
	// Need reads it as the time needed at full power.
	Need Reading = "need"
)

// Readings lists both, the default first.
func Readings() []Reading { return []Reading{Stay, Need} }

// Fleet draws one day's sessions, on whole slots. Alone at the station, every vehicle could be filled. Fleets of
// one seed share their first vehicles, and their types, arrivals and commuters under both readings, so that
// two of them differ only in what is being compared.
func Fleet(vehicles int, reading Reading, seed uint64) []model.Session {
	random := rand.New(rand.NewPCG(seed, 0x9e3779b97f4a7c15))
	sessions := make([]model.Session, vehicles)
	for i := range sessions {
		sessions[i] = drawSession(random, reading)
		sessions[i].ID = "v" + strconv.Itoa(i+1)
	}
	return sessions
}

func drawSession(random *rand.Rand, reading Reading) model.Session {
	kind := drawType(random)
	fillHours := kind.capacityKWh / kind.maxKW
	need := leastNeed + (mostNeed-leastNeed)*random.Float64()
	around := func(hours float64) float64 { return hours + deviationHours*random.NormFloat64() }

	var arrival, stay time.Duration
	var fullPowerHours float64
	if random.Float64() < commuterShare {
		arrival = max(0, wholeSlots(around(commuterArrival)))
		stay = max(slot, wholeSlots(around(commuterDeparture))-arrival)
		fullPowerHours = need * min(fillHours, stay.Hours())
	} else {
		arrival = slot * time.Duration(random.IntN(int(24*time.Hour/slot)))
		hours := max(slot.Hours(), around(chargingHours))
		if reading == Need {
			fullPowerHours = min(fillHours, hours)
			stay = wholeSlots(fullPowerHours/need + slot.Hours()/2)
		} else {
			stay = wholeSlots(hours)
			fullPowerHours = need * min(fillHours, stay.Hours())
		}
	}
	return model.Session{
		Arrival: midnight.Add(arrival), Departure: midnight.Add(arrival + stay),
		// Whole watt-hours keep the CSV short, and the same on processors that round differently.
		EnergyKWh: math.Round(fullPowerHours*kind.maxKW*1000) / 1000, MaxKW: kind.maxKW,
	}
}

func drawType(random *rand.Rand) vehicleType {
	rest := random.Float64()
	for _, kind := range vehicleTypes {
		if rest -= kind.share; rest < 0 {
			return kind
		}
	}
	return vehicleTypes[len(vehicleTypes)-1]
}

func wholeSlots(hours float64) time.Duration {
	return slot * time.Duration(math.Round(hours/slot.Hours()))
}

// WriteSessions writes a generated fleet as the sessions CSV that every command reads.
func WriteSessions(w io.Writer, sessions []model.Session) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{"id", "arrival", "departure", "energy_kwh", "max_kw"}) // Error reports any failure.
	for i := range sessions {
		s := &sessions[i]
		_ = out.Write([]string{s.ID, s.Arrival.Format(time.RFC3339), s.Departure.Format(time.RFC3339),
			fmt.Sprint(s.EnergyKWh), fmt.Sprint(s.MaxKW)})
	}
	out.Flush()
	return out.Error()
}
