package billing

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// bookTiered notes under which tiered rates an import fell.
func (m *Meter) bookTiered(month *account, from, to time.Time, kw float64) {
	for from.Before(to) {
		rate, until := m.tariff.RateAt(from)
		until = model.Earlier(until, to)
		if rate >= 0 && len(m.tariff.Rates[rate].Tiers) > 0 {
			if month.rateKWh == nil {
				month.rateKWh = make([]float64, len(m.tariff.Rates))
			}
			month.rateKWh[rate] += kw * until.Sub(from).Hours()
		}
		from = until
	}
}

// tierCost is what tiers add to a month's energy at the base prices. The month's whole import decides the tiers,
// and each rate has its share of each tier.
func (m *Meter) tierCost(month int) float64 {
	a, cost := m.months[month], 0.0
	days := float64(time.Date(month/12, calendarMonth(month)+1, 0, 0, 0, 0, 0, time.UTC).Day())
	for i, kwh := range a.rateKWh {
		if rate := &m.tariff.Rates[i]; kwh > 0 {
			meanPrice := model.TieredCost(a.importKWh, rate.PricePerKWh, rate.Tiers, days, a.peakKW) / a.importKWh
			cost += kwh * (meanPrice - rate.PricePerKWh) * (1 + m.tariff.TaxShare)
		}
	}
	return cost
}

// billedKW is a month's peak within a charge's periods, or what the charge's ratchet holds it to.
func (m *Meter) billedKW(month, index int) float64 {
	kw, charge := 0.0, &m.tariff.DemandCharges[index]
	if account := m.months[month]; account != nil {
		kw = account.chargeKW[index]
	}
	ratchet := charge.Ratchet
	if ratchet == nil || !charge.InSeason(calendarMonth(month)) {
		return kw
	}
	for before := month - ratchet.LookBackMonths; before < month; before++ {
		account := m.months[before]
		if account == nil || ratchet.Months != 0 && ratchet.Months&(1<<calendarMonth(before)) == 0 {
			continue
		}
		peakKW := account.chargeKW[index]
		// A winter charge is held up by the summer's peak too.
		if charge.AllHours() {
			peakKW = account.peakKW
		}
		kw = max(kw, ratchet.Shares[month%12]*peakKW)
	}
	return kw
}

func calendarMonth(month int) time.Month { return time.Month(month%12 + 1) }
