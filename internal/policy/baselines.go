package policy

import "context"

// inOrder serves vehicles at full power, lowest rank first, until the limits are reached.
type inOrder func(s *Situation, v *Vehicle) float64

func (rank inOrder) Wish(_ context.Context, s *Situation, wishes *Wishes) error {
	for i := range s.Vehicles {
		v := &s.Vehicles[i]
		wishes.Each[i] = Wish{UpToKW: v.MaxKW, Rank: rank(s, v)}
	}
	return nil
}

func byArrival(s *Situation, v *Vehicle) float64 { return v.Arrival.Sub(s.From).Hours() }

func hoursLeft(s *Situation, v *Vehicle) float64 { return v.Departure.Sub(s.From).Hours() }

// laxityHours is how long a vehicle could wait and still finish at full power.
func laxityHours(s *Situation, v *Vehicle) float64 { return hoursLeft(s, v) - v.NeedKWh/v.MaxKW }
