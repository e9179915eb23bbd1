package billing

// Bill is what a meter has seen, and what that costs in the tariff's currency.
type Bill struct {
	// Month is like 2026-01, or empty in a total.
	Month                string
	ImportKWh, ExportKWh float64
	// EnergyCost is net of what exports earn.
	EnergyCost, DemandCost float64
	// PeakKW is the highest mean import over a demand window.
	PeakKW float64
}

// Cost is the whole bill.
func (b Bill) Cost() float64 { return b.EnergyCost + b.DemandCost }

// Bills returns a bill for each month that the meter has seen, in order. The running window's peak is not yet in it.
func (m *Meter) Bills() []Bill {
	bills := make([]Bill, 0, len(m.months))
	for _, month := range m.monthsInOrder() {
		a := m.months[month]
		bill := Bill{Month: monthName(month), ImportKWh: a.importKWh, ExportKWh: a.exportKWh, EnergyCost: a.energyCost + m.tierCost(month), PeakKW: a.peakKW}
		for i := range m.tariff.DemandCharges {
			bill.DemandCost += m.tariff.DemandCharges[i].Cost(m.billedKW(month, i))
		}
		bills = append(bills, bill)
	}
	return bills
}

// Total adds bills up. Its peak is the highest of theirs.
func Total(bills []Bill) Bill {
	var total Bill
	for _, bill := range bills {
		total.ImportKWh += bill.ImportKWh
		total.ExportKWh += bill.ExportKWh
		total.EnergyCost += bill.EnergyCost
		total.DemandCost += bill.DemandCost
		total.PeakKW = max(total.PeakKW, bill.PeakKW)
	}
	return total
}
