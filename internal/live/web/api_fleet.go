package web

import (
	"context"
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/vehicles"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

// These hold a vehicle with the longest timetable, and a spreadsheet of the largest fleet.
const maxVehicleBytes, maxFleetBytes = 256 << 10, 4 << 20

func (h *Handler) addFleetRoutes(api routes) {
	add(api, operation(http.MethodGet, "/readiness", "get-readiness", "Who will be ready to leave, who will not, and why"), h.getReadiness)
	add(api, operation(http.MethodGet, "/totals", "get-totals", "Finished sessions, added up by vehicle or by tag"), h.getTotals)
	add(api, operation(http.MethodPut, "/sessions/{id}/priority", "set-priority", "Give one session a priority of its own"), h.setPriority)
	add(api, operation(http.MethodGet, "/vehicles", "list-vehicles", "The known vehicles, and the unknown tags seen lately"), h.listVehicles)
	add(api, operation(http.MethodGet, "/vehicles/{id}", "get-vehicle", "One known vehicle"), h.getVehicle)
	add(api, operation(http.MethodDelete, "/vehicles/{id}", "delete-vehicle", "Remove a vehicle, or return it to how the site file has it"), h.deleteVehicle)
	add(api, operation(http.MethodPost, "/vehicles/{id}/tags", "adopt-tag", "Give a tag to a vehicle, which is made if it is new"), h.adoptTag)

	put := operation(http.MethodPut, "/vehicles/{id}", "put-vehicle", "Add a vehicle, or replace it")
	put.MaxBodyBytes = maxVehicleBytes
	add(api, put, h.putVehicle)

	upload := operation(http.MethodPost, "/fleet", "import-fleet", "Add or replace the vehicles of a CSV or xlsx file; others stay")
	upload.MaxBodyBytes, upload.BodyReadTimeout, upload.Middlewares = maxFleetBytes, readTimeout, huma.Middlewares{oneAtATime()}
	add(api, upload, h.importFleet)

	export := operation(http.MethodGet, "/fleet", "export-fleet", "The known vehicles as a CSV that a site file can name")
	export.Responses = textResponse("text/csv", "One row for each line of a timetable.")
	add(api, export, h.exportFleet)
}

func (h *Handler) getReadiness(context.Context, *none) (*answer[*wire.Readiness], error) {
	return &answer[*wire.Readiness]{wire.NewReadiness(h.controller.State())}, nil
}

type totalsQuery struct {
	Period
	By     store.Grouping `query:"by" default:"vehicle" enum:"vehicle,tag"`
	Limit  int            `query:"limit" default:"1000" minimum:"1" maximum:"10000"`
	Offset int            `query:"offset" minimum:"0"`
}

func (h *Handler) getTotals(ctx context.Context, in *totalsQuery) (*answer[*wire.Groups], error) {
	groups, err := h.controller.Records().TotalsBy(ctx, in.By, store.SessionFilter(in.Period), in.Limit, in.Offset)
	return &answer[*wire.Groups]{wire.NewGroups(h.controller.State(), in.By, groups)}, err
}

type newPriority struct {
	Priority float64 `json:"priority" minimum:"0" maximum:"100" doc:"Higher comes first when power is short. With 0 it has its vehicle's again, or else 1."`
}

func (h *Handler) setPriority(ctx context.Context, in *sessionChange[newPriority]) (*sessionAnswer, error) {
	return h.sessionAfter(ctx, in.ID, h.controller.Do(ctx, core.SetPriority{Session: in.ID, Priority: in.Body.Priority}))
}

func (h *Handler) listVehicles(context.Context, *none) (*answer[*wire.Fleet], error) {
	return &answer[*wire.Fleet]{wire.NewFleet(h.controller.State())}, nil
}

type vehiclePath struct {
	ID string `path:"id"`
}

// vehicleChange is a body sent to a vehicle.
type vehicleChange[Body any] struct {
	ID   string `path:"id"`
	Body Body
}

func (h *Handler) getVehicle(_ context.Context, in *vehiclePath) (*answer[wire.Vehicle], error) {
	return h.vehicleAfter(in.ID, nil)
}

// vehicleAfter answers with the vehicle as a change has left it, or with the change's error.
func (h *Handler) vehicleAfter(id string, changeErr error) (*answer[wire.Vehicle], error) {
	if changeErr != nil {
		return nil, changeErr
	}
	state := h.controller.State()
	v := state.Fleet.Vehicles.ByID(id)
	if v == nil {
		return nil, fmt.Errorf("%w: there is no vehicle %q", core.ErrNotFound, id)
	}
	return &answer[wire.Vehicle]{wire.NewVehicle(state, v)}, nil
}

type newVehicle struct {
	vehicles.Entry
	Origin string `json:"origin,omitempty" doc:"Ignored, so that an answer can be sent back."`
}

func (h *Handler) putVehicle(ctx context.Context, in *vehicleChange[newVehicle]) (*answer[wire.Vehicle], error) {
	if in.Body.ID != "" && in.Body.ID != in.ID {
		return nil, fmt.Errorf("%w: id is %q in the body, but %q in the path", core.ErrInvalid, in.Body.ID, in.ID)
	}
	in.Body.ID = in.ID
	v, err := in.Body.Vehicle()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", core.ErrInvalid, err)
	}
	return h.vehicleAfter(v.ID, h.controller.Do(ctx, core.PutVehicles{Vehicles: []model.Vehicle{v}}))
}

func (h *Handler) deleteVehicle(ctx context.Context, in *vehiclePath) (*none, error) {
	return nil, h.controller.Do(ctx, core.DeleteVehicle{ID: in.ID})
}

type newTag struct {
	Tag string `json:"tag"`
}

func (h *Handler) adoptTag(ctx context.Context, in *vehicleChange[newTag]) (*answer[wire.Vehicle], error) {
	return h.vehicleAfter(in.ID, h.controller.Do(ctx, core.AdoptTag{Vehicle: in.ID, Tag: in.Body.Tag}))
}

type fleetUpload struct {
	Name     string `query:"name" default:"the file" maxLength:"200" doc:"The file's name, for messages."`
	Sheet    string `query:"sheet" doc:"Of a workbook; the one that looks most like a fleet if left out."`
	Encoding string `query:"encoding" doc:"Of a CSV that is not in Unicode, such as windows-1252."`
	RawBody  []byte `contentType:"application/octet-stream"`
}

type fleetImported struct {
	Vehicles int      `json:"vehicles"`
	Notes    []string `json:"notes" doc:"What was guessed or left out."`
}

func (h *Handler) importFleet(ctx context.Context, in *fleetUpload) (*answer[fleetImported], error) {
	opts := source.Options{Layout: source.Layout{Sheet: in.Sheet}, Encoding: in.Encoding}
	file, err := source.New(in.Name, in.RawBody, opts)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", core.ErrInvalid, err)
	}
	table, err := vehicles.Read(file, h.controller.State().Site, opts)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", core.ErrInvalid, err)
	}
	imported := fleetImported{len(table.Fleet.Vehicles), append([]string{}, table.Messages()...)}
	return &answer[fleetImported]{imported}, h.controller.Do(ctx, core.PutVehicles{Vehicles: table.Fleet.Vehicles})
}

func (h *Handler) exportFleet(context.Context, *none) (*huma.StreamResponse, error) {
	return &huma.StreamResponse{Body: func(out huma.Context) {
		out.SetHeader("Content-Type", "text/csv; charset=utf-8")
		out.SetHeader("Content-Disposition", `attachment; filename="fleet.csv"`)
		h.abortOn(vehicles.WriteCSV(out.BodyWriter(), h.controller.State().Fleet.Vehicles.Vehicles))
	}}, nil
}
