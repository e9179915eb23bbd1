package web

import (
	"context"
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
)

func (h *Handler) addMeterRoutes(api routes) {
	add(api, operation(http.MethodGet, "/meters", "get-meters", "Each meter's last reading, and what its check has found"), h.getMeters)
	add(api, operation(http.MethodPost, "/meter", "push-meter", "Report a meter's reading"), h.pushMeter)
}

type meterList struct {
	Meters []wire.MeterView `json:"meters"`
}

func (h *Handler) getMeters(context.Context, *none) (*answer[meterList], error) {
	return &answer[meterList]{meterList{wire.NewMeterViews(h.controller.State())}}, nil
}

type meterReading struct {
	KW     float64   `json:"kw" doc:"Through the meter, chargers included. Import is positive, as is a solar meter's production."`
	Amps   []float64 `json:"amps,omitempty" maxItems:"3" doc:"On each line, from L1."`
	LineKW []float64 `json:"line_kw,omitempty" maxItems:"3" doc:"Each line's power, which gives its current a sign."`
}

type meterPush struct {
	Meter string `query:"meter" doc:"solar, or circuit: and a sub-panel's id. The grid meter, if left out."`
	Body  meterReading
}

func (h *Handler) pushMeter(_ context.Context, in *meterPush) (*none, error) {
	reading := meter.Reading{KW: in.Body.KW, Amps: threeLines(in.Body.Amps), LineKW: threeLines(in.Body.LineKW)}
	for key, values := range map[string][]float64{"amps": in.Body.Amps, "line_kw": in.Body.LineKW} {
		if values == nil || len(values) == 3 {
			continue
		}
		if lines := h.controller.State().Site.Supply.Lines(); len(values) != lines {
			message := fmt.Sprintf("%s needs a number for each of the %d lines", key, lines)
			return nil, huma.Error422UnprocessableEntity(message, &huma.ErrorDetail{Message: message, Location: "body." + key})
		}
	}
	return nil, h.controller.Tell(core.MeterRead{Meter: in.Meter, Reading: reading})
}

func threeLines(values []float64) *[3]float64 {
	if values == nil {
		return nil
	}
	var lines [3]float64
	copy(lines[:], values)
	return &lines
}
