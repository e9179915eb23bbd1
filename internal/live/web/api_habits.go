package web

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"time"
)

func (h *Handler) addHabitRoutes(api routes) {
	add(api, operation(http.MethodGet, "/habits", "get-habits", "What the forecasts of stays rest on"), h.getHabits)
	add(api, operation(http.MethodPost, "/habits/forget", "forget-habits", "Take a card or a vehicle's id off all remembered visits"), h.forgetDriver)
}

type habits struct {
	Visits         int       `json:"visits" doc:"The ended sessions that are remembered."`
	Drivers        int       `json:"drivers" doc:"The cards and known vehicles among them."`
	Since          time.Time `json:"since,omitzero" doc:"When the first began."`
	KeepDays       int       `json:"keep_days"`
	ServicePercent float64   `json:"service_percent" doc:"The site's setting."`
	Estimated      *float64  `json:"estimated_percent,omitempty" doc:"The energy that those visits got, of what full power from arrival would have given. It is an estimate: a site cannot measure what a vehicle left without."`
}

func (h *Handler) getHabits(context.Context, *none) (*answer[habits], error) {
	site, known := h.controller.State().Site, h.controller.Habits()
	body := habits{
		Visits: known.Visits, Drivers: known.Drivers, KeepDays: int(known.Retention.Hours() / 24),
		ServicePercent: cmp.Or(site.Care.ServicePercent, 100),
	}
	if known.NeedKWh > 0 {
		body.Since, body.Estimated = site.Local(known.Since).Truncate(time.Second), new(math.Round(1000*(1-known.MissedKWh/known.NeedKWh))/10)
	}
	return &answer[habits]{body}, nil
}

// driverToForget is a body and not a path, to keep the card out of access logs.
type driverToForget struct {
	Body struct {
		Driver string `json:"driver" minLength:"1" maxLength:"255" doc:"A card, or a known vehicle's id."`
	}
}

type forgotten struct {
	Visits int `json:"visits" doc:"How many bore that id. They now count as anybody's."`
}

func (h *Handler) forgetDriver(ctx context.Context, in *driverToForget) (*answer[forgotten], error) {
	visits, err := h.controller.ForgetDriver(ctx, in.Body.Driver)
	if err != nil {
		return nil, err
	}
	return &answer[forgotten]{forgotten{visits}}, nil
}
