package web_test

import (
	"net/http"
	"testing"
	"time"
)

func TestVehiclesThroughTheAPI(t *testing.T) {
	r := newRig(t, smallSite+"vehicles: [{id: listed, tags: [taken]}]")
	api := r.operator
	van := object{"name": "=Van", "tags": []string{"04a2b3c4"}, "departs": []object{{"days": "weekdays", "at": "7:00", "energy_kwh": 20}}}
	saved := api.want(http.StatusOK, "PUT /api/v1/vehicles/van%2F1", van).has(`"id":"van/1"`, `"days":"mon-fri","at":"07:00"`, `"origin":"api"`)
	api.want(http.StatusOK, "PUT /api/v1/vehicles/van%2F1", saved.text).has(saved.text)
	for fault, body := range map[string]object{
		`belongs to \"listed\"`: {"tags": []string{"TAKEN"}},
		"no such charger":       {"bay": "Z9"},
		"time of day":           {"departs": []object{{"at": "noonish", "energy_kwh": 1}}},
		"unexpected property":   {"battery": 50},
	} {
		api.want(http.StatusUnprocessableEntity, "PUT /api/v1/vehicles/other", body).has(fault)
	}
	api.want(http.StatusUnprocessableEntity, "DELETE /api/v1/vehicles/listed", nil).has("site file")

	r.plugIn("A1", "04A2B3C4")
	if s := r.session("A1"); s.Vehicle != "van/1" || s.Request.Source != "timetable" || s.Request.Departure.Format(time.RFC3339) != morning {
		t.Errorf("the session is %+v", s)
	}
	api.want(http.StatusOK, "GET /api/v1/readiness", nil).has(`"vehicle":"van/1"`, `"verdict":"on_track"`, `"request_percent":100`)

	exported := api.want(http.StatusOK, "GET /api/v1/fleet", nil).has("'=Van")
	api.want(http.StatusNoContent, "DELETE /api/v1/vehicles/van%2F1", nil)
	if s := r.session("A1"); s.Vehicle != "" || s.Request != nil {
		t.Errorf("without its vehicle, the session is %+v", s)
	}
	api.want(http.StatusUnprocessableEntity, "POST /api/v1/fleet", exported.text+"bad,,,,,-1\n").has("line 4", "battery_kwh")
	api.want(http.StatusNotFound, "GET /api/v1/vehicles/van%2F1", nil)
	api.want(http.StatusOK, "POST /api/v1/fleet", exported.text).has(`"vehicles":2`)
	api.want(http.StatusOK, "GET /api/v1/vehicles/van%2F1", nil).has(saved.text)

	r.pass(10 * time.Minute)
	r.unplug("A1", 1.5)
	r.plugIn("A1", "04a2b3c4")
	r.pass(10 * time.Minute)
	r.unplug("A1", 1)
	api.want(http.StatusOK, "GET /api/v1/totals", nil).has(`"key":"van/1","name":"=Van","sessions":2,"delivered_kwh":2.5`)
	api.want(http.StatusOK, "GET /api/v1/totals?by=tag", nil).has(`"key":"04A2B3C4","name":"=Van","sessions":2`)
}

func TestADriverReplacesOnlyARequestThatTheyHaveSeen(t *testing.T) {
	r := newRig(t, smallSite)
	session, link, phone := r.plugIn("A1", "card"), r.driverPath("A1"), r.visitor()
	phone.want(http.StatusOK, "GET "+link, nil)
	look := func() object { return decode[object](phone.want(http.StatusOK, "GET "+link+"/view", nil)) }
	wish := object{"visit": look()["visit"], "request": object{"departure": morning, "energy_kwh": 5}}
	r.operator.want(http.StatusOK, "PUT "+session+"/request", object{"departure": morning, "energy_kwh": 30})
	phone.want(http.StatusPreconditionFailed, "PUT "+link+"/wish", wish)
	if s := r.session("A1"); s.Request.EnergyKWh != 30 || s.Claimed {
		t.Errorf("after the refusal, the session is %+v", s)
	}
	wish["seen"] = look()["version"]
	phone.want(http.StatusOK, "PUT "+link+"/wish", wish).has(`"source":"driver"`)
}
