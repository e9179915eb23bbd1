package input_test

import (
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/input"
)

func TestDriversAndStatedEnergy(t *testing.T) {
	const stay = "2024-03-13T18:00Z,2024-03-14T07:00Z,12.5,"
	for _, c := range []struct {
		headers, cells, driver string
		statedKWh              float64
	}{
		{"driver,stated_energy_kwh", "d1,20", "d1", 20},
		{"driver,stated_energy_kwh", ",", "", 0},
		{"User_type,User_ID,Shared_ID", "Private,A-4,S1", "A-4", 0},
		{"id_tag,requested_energy (Wh)", "04AB,9000", "04AB", 9},
		{"RFID,Driver Postal Code,User ID", "04AB,94301,7", "7", 0},
		{"Driver Postal Code,Vehicle Model", "94301,Leaf", "", 0},
		{"User ID", "0", "", 0},
		{"vehicle_id", "van-1", "van-1", 0},
		{"Ladekarte", "K7", "K7", 0},
	} {
		s := read(t, "arrival,departure,energy_kwh,"+c.headers+"\n"+stay+c.cells, input.Options{Strict: true}).List[0]
		if s.Driver != c.driver || s.StatedEnergyKWh != c.statedKWh || s.EnergyKWh != 12.5 {
			t.Errorf("%s: read %+v", c.headers, s)
		}
	}
	dirty := "arrival,departure,energy_kwh,stated_energy_kwh\n" + stay + "plenty"
	wantNote(t, read(t, dirty, input.Options{}).Notes, "line 2", "stated energy")
	_, err := input.ReadSessions("s.csv", strings.NewReader(dirty), input.Options{Strict: true})
	wantError(t, err, "line 2", "stated energy")
}

func TestADriversFirstStatementCounts(t *testing.T) {
	const inputs = `[{'WhPerMile': 250, 'kWhRequested': 20, 'requestedDeparture': '2024-03-14T06:00Z', 'userID': 7}, ` +
		`{'WhPerMile': 250, 'kWhRequested': 30, 'requestedDeparture': '2024-03-14T08:00Z', 'userID': 7}]`
	for _, file := range []string{
		`[{"connectionTime": "2024-03-13T18:00Z", "disconnectTime": "2024-03-14T07:00Z", "kWhDelivered": 12.5, "userID": "007", "userInputs": ` +
			strings.ReplaceAll(inputs, "'", `"`) + "}]",
		"connectionTime,disconnectTime,kWhDelivered,userID,userInputs\n2024-03-13T18:00Z,2024-03-14T07:00Z,12.5,007,\"" + inputs + `"`,
	} {
		s := read(t, file, input.Options{}).List[0]
		if s.Driver != "007" || s.StatedEnergyKWh != 20 || !s.StatedDeparture.Equal(at(t, "2024-03-14T06:00Z")) {
			t.Errorf("read %+v", s)
		}
	}
}
