package qzr

// start spreads each need evenly over its stay, with both duals at 0. The paper names no starting point.
func start(problem *Problem, rho float64) ([]station, []vehicle) {
	stations := make([]station, len(problem.Hours))
	vehicles := make([]vehicle, len(problem.Vehicles))
	for i, given := range problem.Vehicles {
		slots := len(given.MaxKW)
		v := vehicle{
			Vehicle:  given,
			stations: stations[given.First:][:slots], hours: problem.Hours[given.First:][:slots],
			q: make([]float64, slots), z: make([]float64, slots),
			theta: make([]float64, slots), pull: make([]float64, slots),
		}
		mostKWh := 0.0
		for t, hours := range v.hours {
			mostKWh += hours * v.MaxKW[t]
		}
		share := 1.0
		if mostKWh > v.EnergyKWh {
			share = v.EnergyKWh / mostKWh
		}
		for t, maxKW := range v.MaxKW {
			v.z[t] = share * maxKW
			v.pull[t] = rho * v.z[t] // so that η = 0 meets the need, as findEta expects of the round before
			v.stations[t].n++
			v.stations[t].p += maxKW
			v.stations[t].sumZ += v.z[t]
		}
		vehicles[i] = v
	}
	for t := range stations {
		s := &stations[t]
		// All vehicles at full power is a finite stand-in for a limit that cannot bind.
		s.p = min(s.p, problem.LimitKW[t])
		s.r = max(0, s.p-s.sumZ)
	}
	return stations, vehicles
}
