package policy

import "github.com/evenwatt/evenwatt/internal/model"

func freeChargers(s *Situation, wishes *Wishes) {
	if s.Station.Waiting == 0 && float64(s.Station.FreeChargers) > K("free", 2)*float64(len(s.history.between(s.From.Add(-trendSpan), s.From))) {
		return
	}
	wishes.SoftCapKW = model.Unlimited()
	for i := range s.Vehicles {
		wishes.Each[i].UpToKW = s.Vehicles[i].MaxKW
	}
}
