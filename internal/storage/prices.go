package storage

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// prices is the tariff over the horizon, from the present demand window on.
type prices struct {
	window time.Time
	tariff *model.Tariff
	price  profile
	// paidKW is the import that raises no demand charge.
	paidKW profile
}

// update reports whether a new window has begun, or a new tariff has come.
func (p *prices) update(o *Observation) bool {
	window, known := o.From.Truncate(model.DemandWindow), 0
	if o.Tariff == p.tariff {
		if window.Equal(p.window) {
			return false
		}
		if window.Equal(p.window.Add(model.DemandWindow)) {
			known = copy(p.price[:], p.price[1:])
		}
	}
	p.window, p.tariff = window, o.Tariff
	for w := range horizon {
		start := window.Add(time.Duration(w) * model.DemandWindow)
		if p.paidKW[w] = o.paidKW(start); w >= known {
			p.price[w] = o.Tariff.MeanPrice(start, start.Add(model.DemandWindow))
		}
	}
	return true
}
