package evenwatt

import (
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Site is a grid connection with its limits and chargers. The zero Site has no limits.
type Site struct {
	site    model.Site
	limitKW *float64
}

// NewSite returns a site with one limit on its total power, where each session has a continuously adjustable
// charger of its own. A limit of 0 allows nothing.
func NewSite(limitKW float64) (*Site, error) {
	if !(limitKW >= 0) {
		return nil, fmt.Errorf("evenwatt: the limit is %g kW; it must be 0 or more", limitKW)
	}
	return &Site{limitKW: &limitKW}, nil
}

// LoadSite reads a site file, with its circuits, chargers, building load and solar power. The zone is for times
// that carry none, and may be nil. The notes tell what was assumed.
//
// Its series should cover the sessions. Unlike the command, [Plan] and [Simulate] do not refuse one that falls short:
// before its start they take its first value, and after its end they repeat its last day.
func LoadSite(path string, zone *time.Location) (site *Site, notes []string, err error) {
	read, notes, err := input.LoadSite(path, input.Options{Zone: zone})
	if err != nil {
		return nil, nil, wrap(err)
	}
	return &Site{site: *read}, notes, nil
}

// layout returns a copy of the site, and the limit on its total.
func (s *Site) layout() (model.Site, float64) {
	switch {
	case s == nil:
		return model.Site{}, model.Unlimited()
	case s.limitKW == nil:
		return s.site, model.Unlimited()
	}
	return s.site, *s.limitKW
}
