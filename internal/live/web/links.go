package web

import (
	"context"
	"fmt"
	"image/color"
	"net/http"
	"strings"

	"github.com/boombuler/barcode/qr"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/access"
	"github.com/evenwatt/evenwatt/internal/model"
)

// linkIndex finds an outlet's place in a state by the key of its link. It holds for one reading of the site file.
type linkIndex struct {
	site   *model.Site
	places map[string]int
}

// outletByKey returns the outlet that a driver's link leads to, or nil.
func (h *Handler) outletByKey(state *core.State, key string) *core.OutletState {
	index := h.links.Load()
	if index == nil || index.site != state.Site || len(index.places) != len(state.Outlets) {
		index = &linkIndex{site: state.Site, places: make(map[string]int, len(state.Outlets))}
		for i := range state.Outlets {
			index.places[h.secret.OutletKey(state.Outlets[i].Charger, state.Outlets[i].Connector)] = i
		}
		h.links.Store(index)
	}
	if place, found := index.places[key]; found {
		return &state.Outlets[place]
	}
	return nil
}

type links struct {
	OCPPURL string       `json:"ocpp_url" doc:"Chargers connect to this, followed by their id."`
	Drivers []driverLink `json:"drivers" doc:"Empty for the read-only token."`
}

type driverLink struct {
	Charger   string `json:"charger"`
	Connector int    `json:"connector"`
	URL       string `json:"url" doc:"The driver's page. With /code.svg after it, its QR code."`
}

func (h *Handler) getLinks(ctx context.Context, _ *none) (*answer[links], error) {
	base, outlets := h.baseURL(requestOf(ctx)), h.controller.State().Outlets
	if h.role(requestOf(ctx)) != access.Operator {
		outlets = nil // A driver's link can change a session.
	}
	all := links{OCPPURL: "ws" + strings.TrimPrefix(base, "http") + "/ocpp/", Drivers: make([]driverLink, len(outlets))}
	for i := range outlets {
		o := &outlets[i]
		all.Drivers[i] = driverLink{o.Charger, o.Connector, base + "/d/" + h.secret.OutletKey(o.Charger, o.Connector)}
	}
	return &answer[links]{all}, nil
}

func (h *Handler) driverCode(w http.ResponseWriter, r *http.Request) {
	key := r.PathValue("key")
	if h.outletByKey(h.controller.State(), key) == nil {
		http.NotFound(w, r)
		return
	}
	// Level Q still reads with a quarter of the label scratched or dirty.
	code, err := qr.Encode(h.baseURL(r)+"/d/"+key, qr.Q, qr.Auto)
	if err != nil {
		writeProblem(w, http.StatusBadRequest, "the server's address is too long for a QR code")
		return
	}
	const quietZone = 4
	size := code.Bounds().Dx()
	var path strings.Builder
	for y := range size {
		for x := range size {
			if color.GrayModel.Convert(code.At(x, y)) == (color.Gray{}) {
				fmt.Fprintf(&path, "M%d %dh1v1h-1z", x+quietZone, y+quietZone)
			}
		}
	}
	w.Header().Set("Content-Type", "image/svg+xml")
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %[1]d %[1]d" shape-rendering="crispEdges">`+
		`<rect width="%[1]d" height="%[1]d" fill="#fff"/><path d="%[2]s"/></svg>`, size+2*quietZone, path.String())
}
