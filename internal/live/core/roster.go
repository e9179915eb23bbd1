package core

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The kinds of stored document about vehicles. One that was deleted holds null.
const (
	vehicleKind      = "vehicle"
	vehicleVisitKind = "vehicle_visit"
	standingKind     = "standing_answer"
)

// Origin says where a vehicle is described.
type Origin string

// The origins.
const (
	FromFile Origin = "file"
	FromAPI  Origin = "api"
	// Edited is a vehicle of the site file that was changed through the API.
	Edited Origin = "edited"
)

// roster lays the vehicles that came through the API over those of the site file.
type roster struct {
	edits map[string]edit
	// merged and origins hold for the site mergedFor. They are replaced, never changed in place.
	merged    *model.Fleet
	origins   map[string]Origin
	mergedFor *model.Site
}

// edit is a vehicle that came through the API. Its JSON is a stored form.
type edit struct {
	Vehicle model.Vehicle `json:"vehicle"`
	// Replaces is the site file's entry at the time, if there was one.
	Replaces *model.Vehicle `json:"replaces,omitempty"`
}

// over returns the edited vehicle. Where the site file's entry has changed since, that is the later word, and only
// the tags that the edit added are kept.
func (e edit) over(inFile *model.Vehicle) model.Vehicle {
	if inFile == nil || reflect.DeepEqual(inFile, e.Replaces) {
		return e.Vehicle
	}
	v := *inFile
	v.Tags = slices.Clone(v.Tags)
	for _, tag := range e.Vehicle.Tags {
		if !v.HasTag(tag) && (e.Replaces == nil || !e.Replaces.HasTag(tag)) && len(v.Tags) < model.MaxVehicleTags {
			v.Tags = append(v.Tags, tag)
		}
	}
	return v
}

// vehicles returns the fleet in force. Its address changes whenever it does.
func (c *Core) vehicles() *model.Fleet {
	r := &c.fleet.roster
	if r.mergedFor == c.site {
		return r.merged
	}
	r.merged, r.origins, r.mergedFor = &model.Fleet{}, map[string]Origin{}, c.site
	c.forgetAwaited()
	for _, v := range c.site.Fleet.Vehicles {
		if _, isEdited := r.edits[v.ID]; !isEdited && r.merged.Add(v) == nil {
			r.origins[v.ID] = FromFile
		}
	}
	for _, id := range slices.Sorted(maps.Keys(r.edits)) {
		inFile, origin := c.site.Fleet.ByID(id), Edited
		v := r.edits[id].over(inFile)
		switch {
		case inFile == nil && r.edits[id].Replaces != nil:
			continue // It has been taken out of the file.
		case inFile == nil:
			origin = FromAPI
		case reflect.DeepEqual(inFile, &v):
			origin = FromFile
		}
		// The file may since have given a tag or the bay to another.
		v.Tags = slices.DeleteFunc(slices.Clone(v.Tags), func(tag string) bool { return r.merged.ByTag(tag) != nil })
		if other := r.merged.ByBay(v.Bay); other != nil && other.Bay == v.Bay {
			v.Bay = model.Bay{}
		}
		if r.merged.Add(v) == nil {
			r.origins[id] = origin
		}
	}
	return r.merged
}

// PutVehicles adds vehicles, or replaces those with their ids. After an error nothing has changed.
type PutVehicles struct{ Vehicles []model.Vehicle }

func (e PutVehicles) apply(c *Core) error {
	isPut, trial := map[string]bool{}, &model.Fleet{}
	for i := range e.Vehicles {
		isPut[e.Vehicles[i].ID] = true
	}
	others := slices.DeleteFunc(slices.Clone(c.vehicles().Vehicles), func(v model.Vehicle) bool { return isPut[v.ID] })
	for _, v := range append(others, e.Vehicles...) {
		if err := cmp.Or(trial.Add(v), c.site.CheckBay(v.Bay)); err != nil && isPut[v.ID] {
			return fmt.Errorf("%w: vehicle %q: %w", ErrInvalid, v.ID, err)
		}
	}
	for _, v := range e.Vehicles {
		c.fleet.edits[v.ID] = edit{v, c.site.Fleet.ByID(v.ID)}
		c.storeDocument(vehicleKind, v.ID, c.fleet.edits[v.ID], new(""))
	}
	c.fleet.mergedFor = nil
	return nil
}

// AdoptTag gives a card or Autocharge id to a vehicle, which is made if it is new.
type AdoptTag struct{ Vehicle, Tag string }

func (e AdoptTag) apply(c *Core) error {
	v := *cmp.Or(c.vehicles().ByID(e.Vehicle), &model.Vehicle{ID: e.Vehicle})
	if !v.HasTag(e.Tag) {
		v.Tags = append(slices.Clone(v.Tags), e.Tag)
	}
	return PutVehicles{[]model.Vehicle{v}}.apply(c)
}

// DeleteVehicle takes back all that the API has said of a vehicle. One that the site file lists is then as it is there.
type DeleteVehicle struct{ ID string }

func (e DeleteVehicle) apply(c *Core) error {
	switch _, isEdited := c.fleet.edits[e.ID]; {
	case c.vehicles().ByID(e.ID) == nil:
		return fmt.Errorf("%w: there is no vehicle %q", ErrNotFound, e.ID)
	case !isEdited:
		return fmt.Errorf("%w: vehicle %q is listed in the site file; take it out there", ErrInvalid, e.ID)
	}
	delete(c.fleet.edits, e.ID)
	c.storeDocument(vehicleKind, e.ID, nil, new(""))
	c.fleet.mergedFor = nil
	return nil
}

func (f *fleet) restore(document store.Document) error {
	switch document.Kind {
	case vehicleKind:
		f.mergedFor = nil
		return restoreInto(f.edits, document)
	case vehicleVisitKind:
		return restoreInto(f.visits, document)
	}
	return restoreInto(f.standing, document)
}

func restoreInto[Value any](values map[string]Value, document store.Document) error {
	var value *Value
	err := json.Unmarshal([]byte(document.JSON), &value)
	if err == nil && value != nil {
		values[document.Name] = *value
	}
	return err
}
