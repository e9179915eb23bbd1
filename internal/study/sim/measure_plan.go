package sim

import "github.com/evenwatt/evenwatt/internal/plan"

// MeasurePlan bills a plan whose slots are the scenario's. Of the result, only the costs, peaks, storage and slots are set.
func MeasurePlan(scenario *Scenario, planned *plan.Result) *Result {
	books, edges := newBooks(scenario), planned.Frame.Edges
	books.beginBy(edges[0])
	books.keepsRows = true
	batteryKW := make([]float64, len(books.storedKWh))
	for t, kw := range planned.TotalKW() {
		for b := range batteryKW {
			batteryKW[b] = planned.BatteryKW(b)[t]
			kw -= batteryKW[b]
		}
		if kw != 0 || len(batteryKW) > 0 {
			books.chargeAndStore(edges[t], edges[t+1], kw, batteryKW)
		}
	}
	for i := range planned.Vehicles {
		if v := &planned.Vehicles[i]; v.Storage != nil {
			for j, kw := range planned.KW(i) {
				books.giveBack(max(-kw, 0) * planned.Frame.Grid.Hours[int(v.First)+j])
			}
		}
	}
	result := &Result{}
	books.close(result)
	return result
}
