package web_test

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

// phone is a driver's browser at one outlet's link.
type phone struct {
	*client
	link, visit string
}

func (r *rig) scan(charger string) *phone {
	p := &phone{client: r.visitor(), link: r.driverPath(charger)}
	p.want(http.StatusOK, "GET "+p.link, nil)
	p.visit = decode[struct{ Visit string }](p.view()).Visit
	return p
}

func (p *phone) view() reply { return p.want(http.StatusOK, "GET "+p.link+"/view", nil) }

func (p *phone) ask(status int, departure string, kwh float64) reply {
	p.rig.Helper()
	return p.want(status, "PUT "+p.link+"/wish", object{"visit": p.visit, "request": object{"departure": departure, "energy_kwh": kwh}})
}

func (p *phone) chargeNow(status int) reply {
	p.rig.Helper()
	return p.want(status, "PUT "+p.link+"/wish", object{"visit": p.visit})
}

func TestPhotoOfTheCodeNeitherShowsNorChangesAClaimedSession(t *testing.T) {
	r := newRig(t, smallSite)
	path := r.plugIn("A1", "secret-card")
	driver, other := r.scan("A1"), r.scan("A1")
	other.view().has(`"standing":"unclaimed"`).lacks("secret-card", "delivered", "started")

	driver.ask(http.StatusOK, morning, 20).has(`"standing":"mine"`, `"source":"driver"`, `"finish"`, `"expected_cost"`).lacks("secret-card")
	other.ask(http.StatusForbidden, morning, 1).lacks(morning)
	other.chargeNow(http.StatusForbidden)
	other.view().has(`"standing":"taken"`).lacks(morning, "delivered", "visit", "secret-card")
	if session := r.session("A1"); session.Request.EnergyKWh != 20 || session.Mode != "smart" || !session.Claimed {
		t.Errorf("the session is now %+v", session)
	}
	driver.chargeNow(http.StatusOK).has(`"mode":"boost"`)

	r.operator.want(http.StatusOK, "DELETE "+path+"/claim", nil)
	other.ask(http.StatusOK, morning, 5)
	driver.chargeNow(http.StatusForbidden)
}

func TestClaimEndsWithItsSession(t *testing.T) {
	r := newRig(t, smallSite)
	r.plugIn("B1", "first")
	first := r.scan("B1")
	first.ask(http.StatusOK, morning, 20)
	r.pass(time.Minute)
	r.unplug("B1", 0.1)
	first.view().has(`"standing":"vacant"`).lacks(morning)
	first.chargeNow(http.StatusConflict)

	r.plugIn("B1", "second")
	first.chargeNow(http.StatusConflict)
	r.scan("B1").ask(http.StatusOK, morning, 7)
	first.view().has(`"standing":"taken"`)
}

func TestDriverCannotUndoAPauseOrBeUsedByAnotherSite(t *testing.T) {
	r := newRig(t, smallSite)
	path := r.plugIn("A1", "card")
	driver := r.scan("A1")
	(&phone{r.visitor(), driver.link, driver.visit}).chargeNow(http.StatusBadRequest).has("cookie")
	(&phone{driver.with("Sec-Fetch-Site", "cross-site"), driver.link, driver.visit}).chargeNow(http.StatusForbidden)
	driver.ask(http.StatusUnprocessableEntity, evening, 5)
	if r.session("A1").Claimed {
		t.Error("a refused wish claimed the session")
	}
	r.operator.want(http.StatusOK, "PUT "+path+"/mode", object{"mode": "paused"})
	driver.chargeNow(http.StatusConflict)
	driver.ask(http.StatusOK, morning, 5).has(`"mode":"paused"`)
}

func TestLinksDifferByOutletAndSite(t *testing.T) {
	r, elsewhere := newRig(t, smallSite), newRig(t, smallSite)
	keys := map[string]bool{}
	for _, link := range append(r.links().Drivers, elsewhere.links().Drivers...) {
		_, key, _ := strings.Cut(link.URL, "/d/")
		if keys[key] || len(key) < 22 {
			t.Errorf("the key %q is short or used twice", key)
		}
		keys[key] = true
	}
	r.scan("twin").view().has(`"connector":1`)
	r.scan("A1").view().has(`"in_service":false`).lacks("connector")
	r.visitor().want(http.StatusOK, "GET "+r.driverPath("A1")+"/code.svg", nil).has("<svg", `d="M4 4h1v1h-1z`)
	for _, path := range []string{"/d/A1", elsewhere.driverPath("A1")} {
		for _, suffix := range []string{"", "/view", "/code.svg"} {
			r.visitor().want(http.StatusNotFound, "GET "+path+suffix, nil).lacks("Test depot")
		}
	}
}
