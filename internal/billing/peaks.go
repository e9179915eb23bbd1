package billing

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Peaks are a month's highest mean imports over a demand window. Live sites store its JSON.
type Peaks struct {
	// Month is like 2026-01.
	Month string  `json:"month"`
	KW    float64 `json:"kw"`
	// ByCharge has the peak within the periods of each named demand charge.
	ByCharge map[string]float64 `json:"by_charge"`
}

// TakeUnsaved returns the peaks of each month in which one has risen since the last call.
func (m *Meter) TakeUnsaved() []Peaks {
	var unsaved []Peaks
	for month, account := range m.months {
		if account.unsaved {
			account.unsaved = false
			unsaved = append(unsaved, Peaks{monthName(month), account.peakKW, account.byName(m.tariff)})
		}
	}
	slices.SortFunc(unsaved, func(a, b Peaks) int { return strings.Compare(a.Month, b.Month) })
	return unsaved
}

// Restore takes up a month's stored peaks. Ratchets look back, so earlier months matter too.
func (m *Meter) Restore(peaks Peaks) error {
	first, err := time.Parse("2006-01", peaks.Month)
	if err != nil {
		return fmt.Errorf("stored peaks: %q is not a month like 2026-01", peaks.Month)
	}
	account := m.account(first.Year()*12 + int(first.Month()) - 1)
	account.peakKW = peaks.KW
	account.assign(m.tariff, peaks.ByCharge)
	return nil
}

// SetTariff changes the tariff from now on. Demand charges keep their peaks by name.
func (m *Meter) SetTariff(tariff *model.Tariff) {
	for month, account := range m.months {
		account.energyCost, account.rateKWh = account.energyCost+m.tierCost(month), nil
		account.assign(tariff, account.byName(m.tariff))
	}
	m.tariff, m.tiered, m.month = tariff, tariff.HasTiersOrRatchets(), tariff.Month(m.window)
}

func (a *account) byName(tariff *model.Tariff) map[string]float64 {
	byName := map[string]float64{}
	maps.Copy(byName, a.retiredKW)
	for i, kw := range a.chargeKW {
		byName[tariff.DemandCharges[i].Name] = kw
	}
	return byName
}

func (a *account) assign(tariff *model.Tariff, byName map[string]float64) {
	a.chargeKW, a.retiredKW = make([]float64, len(tariff.DemandCharges)), maps.Clone(byName)
	for i := range tariff.DemandCharges {
		name := tariff.DemandCharges[i].Name
		a.chargeKW[i] = byName[name]
		delete(a.retiredKW, name)
	}
}

func monthName(month int) string { return fmt.Sprintf("%04d-%02d", month/12, month%12+1) }
