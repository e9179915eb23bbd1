package storage

import "slices"

// tiePerKWh is the difference in worth below which two times are equally good.
const tiePerKWh = 1e-9

// value is what stored energy is worth from some time on: a concave function, given by its slopes. It is found by
// dynamic programming, from the end of the horizon backwards.
type value struct {
	// pieces follow each other from an empty store upwards, with falling worth.
	pieces []piece
}

// piece is an amount of stored energy, and what each kWh of it is worth.
type piece struct{ kWh, perKWh float64 }

// options are what storage can do in one span. Each is stored energy with its worth: what selling it would earn, or
// what buying it would cost.
type options struct {
	sell, buy [2]piece
}

// before steps back over a span. Energy held at its start can be sold in it, and need not be bought in it.
func (v *value) before(o *options, capacityKWh float64) {
	boughtKWh := 0.0
	for i := range o.sell {
		v.insert(o.sell[i])
		v.insert(o.buy[i])
		boughtKWh += o.buy[i].kWh
	}
	// The dearest needs can be met by buying, even from empty. Nothing beyond the capacity can be held.
	kept := v.pieces[:0]
	for _, p := range v.pieces {
		cut := min(p.kWh, boughtKWh)
		boughtKWh -= cut
		if p.kWh = min(p.kWh-cut, capacityKWh); p.kWh > 0 {
			capacityKWh -= p.kWh
			kept = append(kept, p)
		}
	}
	v.pieces = kept
}

func (v *value) insert(p piece) {
	if p.kWh <= 0 {
		return
	}
	i := 0
	for i < len(v.pieces) && v.pieces[i].perKWh > p.perKWh {
		i++
	}
	if i < len(v.pieces) && v.pieces[i].perKWh == p.perKWh {
		v.pieces[i].kWh += p.kWh
		return
	}
	v.pieces = slices.Insert(v.pieces, i, p)
}

// worthMoreKWh is the stored energy up to which each kWh is worth more than a price.
func (v *value) worthMoreKWh(perKWh float64) float64 {
	kWh := 0.0
	for _, p := range v.pieces {
		if p.perKWh > perKWh {
			kWh += p.kWh
		}
	}
	return kWh
}

// best returns the change of stored energy that pays most in a span with these options, which v follows. Where now
// is as good as later it buys now and sells later, since stored energy may be needed for something unforeseen.
func (v *value) best(o *options, storedKWh float64) (changeKWh float64) {
	for _, p := range o.buy {
		changeKWh += min(max(v.worthMoreKWh(p.perKWh-tiePerKWh)-storedKWh-changeKWh, 0), p.kWh)
	}
	if changeKWh > 0 {
		return changeKWh
	}
	for _, p := range o.sell {
		changeKWh -= min(max(storedKWh+changeKWh-v.worthMoreKWh(p.perKWh-tiePerKWh), 0), p.kWh)
	}
	return changeKWh
}

// market is the site during one span, as storage sees it.
type market struct {
	hours, importPrice, exportPrice float64
	// loadKW is the site's load without storage, and capKW the import that charging may fill up to.
	loadKW, capKW float64
}

// cycling describes storage to a market. The efficiencies are those of charging and of discharging.
type cycling struct {
	chargeKW, dischargeKW, in, out, wearPerKWh float64
}

// options sells to the site's own load before the grid, and buys surplus solar power before imports.
func (m *market) options(c *cycling) options {
	exportPrice := min(m.exportPrice, m.importPrice)
	ownKW, surplusKW := min(max(m.loadKW, 0), c.dischargeKW), min(max(-m.loadKW, 0), c.chargeKW)
	importKW := max(min(m.capKW-max(m.loadKW, 0), c.chargeKW-surplusKW), 0)
	// At a negative price, the energy lost in a cycle must not count as a gain.
	sold := func(kw, price float64) piece {
		return piece{kw * m.hours / c.out, min((price-c.wearPerKWh)*c.out, price/c.in)}
	}
	bought := func(kw, price float64) piece { return piece{kw * m.hours * c.in, price / c.in} }
	return options{
		sell: [2]piece{sold(ownKW, m.importPrice), sold(c.dischargeKW-ownKW, exportPrice)},
		buy:  [2]piece{bought(surplusKW, exportPrice), bought(importKW, m.importPrice)},
	}
}

// kw converts a change of stored energy over some hours to power at the site.
func (c *cycling) kw(changeKWh, hours float64) float64 {
	if changeKWh < 0 {
		return changeKWh * c.out / hours
	}
	return changeKWh / c.in / hours
}
