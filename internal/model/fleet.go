package model

import (
	"fmt"
	"slices"
)

// MaxVehicles bounds a fleet.
const MaxVehicles = 10_000

// Shortage says who goes without when power is short. A higher priority comes first in either case.
type Shortage string

// The ways to meet a shortage.
const (
	// ShareShortage spreads it over the vehicles. It is the default.
	ShareShortage Shortage = "share"
	// FillMost puts it on as few vehicles as it can.
	FillMost Shortage = "fill"
)

// Validate also accepts a key that is left out.
func (s Shortage) Validate() error {
	return oneOf("when_short", string(s), string(ShareShortage), string(FillMost))
}

// Fleet is the vehicles that a site knows. Its zero value is empty and ready to use.
type Fleet struct {
	// Vehicles grows only through Add.
	Vehicles []Vehicle
	// File is the table that they were read from, or empty.
	File string

	byID, byTag map[string]int
	byBay       map[Bay]int
}

// Add refuses a vehicle that is not valid, or whose id, tag or bay is another's.
func (f *Fleet) Add(v Vehicle) error {
	if err := v.Validate(); err != nil {
		return err
	}
	switch {
	case len(f.Vehicles) == MaxVehicles:
		return fmt.Errorf("the fleet has more than the limit of %d vehicles", MaxVehicles)
	case f.ByID(v.ID) != nil:
		return fmt.Errorf("id %q is used twice", v.ID)
	case at(f, f.byBay, v.Bay) != nil:
		return fmt.Errorf("bay %q is that of %q already; give each its connector, or tell them apart by tags", v.Bay.Charger, at(f, f.byBay, v.Bay).ID)
	}
	for _, tag := range v.Tags {
		if other := f.ByTag(tag); other != nil {
			return fmt.Errorf("tags holds %q, which belongs to %q", tag, other.ID)
		}
	}
	if f.byID == nil {
		f.byID, f.byTag, f.byBay = map[string]int{}, map[string]int{}, map[Bay]int{}
	}
	f.byID[v.ID] = len(f.Vehicles)
	for _, tag := range v.Tags {
		f.byTag[TagKey(tag)] = len(f.Vehicles)
	}
	if v.Bay.Charger != "" {
		f.byBay[v.Bay] = len(f.Vehicles)
	}
	f.Vehicles = append(f.Vehicles, v)
	return nil
}

func at[Key comparable](f *Fleet, index map[Key]int, key Key) *Vehicle {
	if i, found := index[key]; found {
		return &f.Vehicles[i]
	}
	return nil
}

// ByID returns a vehicle, or nil.
func (f *Fleet) ByID(id string) *Vehicle { return at(f, f.byID, id) }

// ByTag returns the vehicle that has a card or Autocharge id, or nil.
func (f *Fleet) ByTag(tag string) *Vehicle { return at(f, f.byTag, TagKey(tag)) }

// ByBay returns the vehicle whose own outlet this is, or nil.
func (f *Fleet) ByBay(bay Bay) *Vehicle {
	if v := at(f, f.byBay, bay); v != nil {
		return v
	}
	return at(f, f.byBay, Bay{Charger: bay.Charger})
}

// CheckBay refuses a bay that the site does not have. A site that lists no chargers has every bay.
func (s *Site) CheckBay(bay Bay) error {
	if bay.Charger == "" || len(s.Chargers) == 0 {
		return nil
	}
	i := slices.IndexFunc(s.Chargers, func(c Charger) bool { return c.ID == bay.Charger })
	if i < 0 {
		return fmt.Errorf("bay is %q, but the site has no such charger", bay.Charger)
	}
	if connectors := max(s.Chargers[i].Connectors, 1); bay.Connector > connectors {
		return fmt.Errorf("connector is %d, but %q has only %d", bay.Connector, bay.Charger, connectors)
	}
	return nil
}
