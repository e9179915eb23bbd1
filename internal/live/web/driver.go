package web

import (
	"context"
	"crypto/hmac"
	"net/http"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/access"
	"github.com/evenwatt/evenwatt/internal/live/web/pages"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

// standing is what a visitor of a driver's link is to its outlet.
type standing string

const (
	vacant    standing = "vacant"
	unclaimed standing = "unclaimed"
	mine      standing = "mine"
	taken     standing = "taken"
)

// driverView is all that a link shows. Until a visitor has claimed the session, it says only that there is one, and
// what is needed to answer for it.
type driverView struct {
	wire.Site
	Charger string `json:"charger"`
	// Connector is left out where the charger has only one.
	Connector   int      `json:"connector,omitempty"`
	InService   bool     `json:"in_service"`
	PricePerKWh float64  `json:"price_per_kwh"`
	Standing    standing `json:"standing"`
	// Visit is sent back with a wish, so that a page left open cannot claim the next driver's vehicle.
	Visit  string       `json:"visit,omitempty"`
	Charge *wire.Charge `json:"charge,omitempty"`
	// Preset is the request in force. Version is sent back with a wish that replaces it.
	Preset  *wire.Request `json:"preset,omitempty"`
	Version string        `json:"version,omitempty"`
	// WaitsByHabit is set where the vehicle is held back because such visits usually last long enough.
	WaitsByHabit bool `json:"waits_by_habit,omitempty"`
	// MayRepeat is set where the card can have a standing answer, and Repeats where it has one.
	MayRepeat bool            `json:"may_repeat,omitempty"`
	Repeats   bool            `json:"repeats,omitempty"`
	Battery   *vehicleBattery `json:"battery,omitempty"`
}

type vehicleBattery struct {
	// RoomKWh is the most that the whole session can deliver. Without HasLevel, the battery is taken to be empty.
	RoomKWh       float64 `json:"room_kwh"`
	KWhPerPercent float64 `json:"kwh_per_percent"`
	HasLevel      bool    `json:"has_level"`
}

type linkPath struct {
	Key string `path:"key"`
}

func (h *Handler) addDriverRoutes(api routes) {
	add(api, pageOperation(http.MethodGet, "/d/{key}/view"), h.getDriverView)
	add(api, pageOperation(http.MethodPut, "/d/{key}/wish"), h.putWish)
}

func (h *Handler) driverPage(w http.ResponseWriter, r *http.Request) {
	if h.outletByKey(h.controller.State(), r.PathValue("key")) == nil {
		pages.Page{Name: pages.Driver, Problem: "unknown"}.Write(w, http.StatusNotFound)
		return
	}
	access.GreetDriver(w, r)
	pages.Page{Name: pages.Driver}.Write(w, http.StatusOK)
}

func (h *Handler) linkedOutlet(key string) (*core.State, *core.OutletState, error) {
	state := h.controller.State()
	outlet := h.outletByKey(state, key)
	if outlet == nil {
		return nil, nil, huma.Error404NotFound("this link leads to no charger")
	}
	return state, outlet, nil
}

func (h *Handler) getDriverView(ctx context.Context, in *linkPath) (*answer[*driverView], error) {
	state, outlet, err := h.linkedOutlet(in.Key)
	if err != nil {
		return nil, err
	}
	view := &driverView{
		Site: wire.NewSite(state), Charger: outlet.Charger, PricePerKWh: state.PricePerKWh,
		InService: outlet.Online && outlet.Status != ocpp.Faulted && outlet.Status != ocpp.Unavailable,
		Standing:  h.standing(requestOf(ctx), outlet.Session),
	}
	for i := range state.Outlets {
		if other := &state.Outlets[i]; other != outlet && other.Charger == outlet.Charger {
			view.Connector = outlet.Connector
		}
	}
	if view.Standing == unclaimed || view.Standing == mine {
		view.Visit = h.secret.VisitKey(sessionName(outlet.Session))
		view.describeVehicle(state.Site, outlet.Session)
		view.WaitsByHabit = outlet.Session.Reason.Code == model.ReasonUsuallyStays
	}
	if view.Standing == mine {
		view.Charge = &wire.NewPlannedSession(state, outlet.Session).Charge
	}
	return &answer[*driverView]{view}, nil
}

func (h *Handler) standing(r *http.Request, session *core.SessionState) standing {
	switch {
	case session == nil:
		return vacant
	case session.Claim == "":
		return unclaimed
	case hmac.Equal([]byte(session.Claim), []byte(h.secret.Claim(r, sessionName(session)))):
		return mine
	}
	return taken
}

func sessionName(session *core.SessionState) string { return strconv.FormatInt(session.ID, 10) }

// describeVehicle adds what a driver needs in order to answer well.
func (v *driverView) describeVehicle(site *model.Site, session *core.SessionState) {
	v.Preset, v.Version = wire.NewSession(site, &session.Session).Request, core.RequestVersion(session.Request)
	v.MayRepeat, v.Repeats = session.Driver.MayStand, session.Driver.Standing != nil
	if perPercent := session.Driver.KWhPerPercent; perPercent > 0 {
		v.Battery = &vehicleBattery{RoomKWh: 100 * perPercent, KWhPerPercent: perPercent, HasLevel: session.SoCPercent.Known}
		if session.SoCPercent.Known {
			v.Battery.RoomKWh = session.EnergyKWh + (100-session.SoCPercent.Number)*perPercent
		}
	}
}
