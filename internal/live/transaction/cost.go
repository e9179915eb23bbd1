package transaction

import (
	"cmp"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// book sets a session's energy, and prices the difference over the time since the last reading.
func (u *Update) book(s *Session, energyKWh float64, at time.Time) {
	since := model.Later(s.ReadAt, s.Started)
	if extraKWh := energyKWh - s.EnergyKWh; extraKWh >= 0 {
		s.Cost += extraKWh * u.Tariff.MeanPrice(model.Earlier(since, at), at)
		u.Totals.DeliveredKWh += extraKWh
	} else {
		s.Cost *= energyKWh / s.EnergyKWh
	}
	s.EnergyKWh, s.ReadAt = energyKWh, model.Later(since, at)

	// The uncontrolled cost is that of the same energy at full power from the start.
	end := s.ReadAt
	if hours := s.EnergyKWh / cmp.Or(s.UnmanagedKW, s.PeakKW, u.charger.MaxKW); hours < end.Sub(s.Started).Hours() {
		end = s.Started.Add(time.Duration(hours * float64(time.Hour)))
	}
	s.UncontrolledCost = s.EnergyKWh * u.Tariff.MeanPrice(s.Started, end)
}
