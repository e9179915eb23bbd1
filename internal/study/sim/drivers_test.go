package sim

import (
	"fmt"
	"testing"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

func TestPoliciesAreToldOnlyWhatDriversTell(t *testing.T) {
	// Power is cheap from 22:00, so only a vehicle known to stay that long waits.
	truthful, hasty := visit(18, 30, 20), visit(18, 30, 20)
	hasty.StatedDeparture, hasty.StatedEnergyKWh = at(21), 20
	for drivers, want := range map[Drivers][2]float64{
		DriversDefault: {0, 20}, DriversExact: {0, 0}, DriversStated: {20, 20}, DriversSilent: {20, 20},
	} {
		s := scene(t, nil, 99, truthful, hasty)
		s.Drivers = drivers
		r := replayed(t, s, policy.Smart)
		for i, kwh := range want {
			near(t, fmt.Sprintf("drivers %q: session %d's energy by 22:00", drivers, i), kwhBy(r, i, at(22)), kwh, 0.05)
		}
		near(t, "hindsight's bill", replayed(t, s, Hindsight).Bill, 4, 0.01)
	}
}

func TestAVehicleStopsAtItsTrueNeedWhateverWasAskedFor(t *testing.T) {
	for _, statedKWh := range []float64{5, 50} {
		session := visit(8, 18, 20)
		session.StatedDeparture, session.StatedEnergyKWh = at(12), statedKWh
		s := scene(t, nil, 99, session)
		s.Drivers = DriversStated
		near(t, fmt.Sprint("energy after asking for ", statedKWh), replayed(t, s, policy.Smart).MeteredKWh, 20, 1e-6)
	}
}

func TestADriverSpeaksAlwaysOrNever(t *testing.T) {
	const drivers = 1000
	s := &Scenario{Drivers: DriversExact, SilentShare: 0.7}
	for i := range 2 * drivers {
		session := visit(8, 18, 20)
		session.Driver = fmt.Sprint("d", i%drivers)
		s.Sessions = append(s.Sessions, session)
	}
	told, silent := s.Statements(), 0.0
	for i := range drivers {
		if told[i] != told[i+drivers] {
			t.Fatalf("driver %d speaks on one visit only", i)
		}
		if told[i] == (model.Request{}) {
			silent++
		}
	}
	near(t, "the silent share", silent/drivers, 0.7, 0.05)
}
