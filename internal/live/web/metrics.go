package web

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

// metrics needs no token, as scrapers expect, and so holds totals only: nothing about one charger or driver.
func (h *Handler) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { sampler(out).state(h.controller.State()) }),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// sampler writes the samples of one scrape.
type sampler chan<- prometheus.Metric

func (s sampler) state(state *core.State) {
	s.gauge("charging_kw", "Power that vehicles draw.", state.ChargingKW, nil)
	s.gauge("base_kw", "The building's load less solar power.", state.BaseKW, nil)
	s.gauge("limit_kw", "The most that the site may import now.", state.LimitKW, nil)
	s.gauge("month_peak_kw", "This month's highest quarter-hour mean of import.", state.MonthPeakKW, nil)
	s.gauge("price_per_kwh", "The import price now; a placeholder while the site has no prices.", state.PricePerKWh, nil)
	for i := range state.Circuits {
		s.circuit(&state.Circuits[i])
	}
	s.outlets(state.Outlets)

	warnings := map[core.WarningCode]float64{}
	for _, warning := range state.Warnings {
		warnings[warning.Code]++
	}
	for code, count := range warnings {
		s.gauge("warnings", "Warnings in force.", count, prometheus.Labels{"code": string(code)})
	}

	counters := &state.Counters
	s.gauge("decision_seconds", "How long the last decision took.", counters.DecisionSeconds, nil)
	s.counter("decisions_total", "Runs of the policy.", float64(counters.Decisions))
	s.counter("fallbacks_total", "Runs in which the simple policy took over.", float64(counters.Fallbacks))
	s.counter("profiles_sent_total", "Charging profiles sent.", float64(counters.ProfilesSent))
	s.counter("profiles_failed_total", "Charging profiles refused or never confirmed.", float64(counters.ProfilesFailed))
	s.counter("sessions_started_total", "Sessions started.", float64(counters.SessionsStarted))
	s.counter("delivered_kwh_total", "Energy delivered.", counters.DeliveredKWh)
}

func (s sampler) circuit(c *core.CircuitState) {
	circuit := prometheus.Labels{"circuit": c.ID}
	s.gauge("circuit_kw", "Power through a circuit.", c.KW, circuit)
	s.gauge("circuit_max_kw", "A circuit's limit on power now.", c.MaxKW, circuit)
	s.gauge("circuit_max_amps", "A circuit's limit on each line now.", c.MaxAmps, circuit)
	for i := range c.Amps {
		line := prometheus.Labels{"circuit": c.ID, "line": strconv.Itoa(i + 1)}
		s.gauge("circuit_amps", "Current on a line of a circuit.", c.Amps[i], line)
		s.gauge("circuit_entitled_amps", "Current on a line if every charger drew the most that it may.", c.EntitledAmps[i], line)
	}
}

func (s sampler) outlets(outlets []core.OutletState) {
	statuses := map[string]float64{"unseen": 0, "offline": 0, "available": 0, "charging": 0, "faulted": 0}
	var sessions, shortfallKWh float64
	for i := range outlets {
		statuses[wire.Status(&outlets[i])]++
		if session := outlets[i].Session; session != nil {
			sessions++
			shortfallKWh += session.ShortfallKWh
		}
	}
	for status, count := range statuses {
		s.gauge("outlets", "Outlets by status.", count, prometheus.Labels{"status": status})
	}
	s.gauge("sessions", "Sessions under way.", sessions, nil)
	s.gauge("short_kwh", "Energy that the plan cannot deliver by departure.", shortfallKWh, nil)
}

// gauge leaves out a limit that does not exist.
func (s sampler) gauge(name, help string, value float64, labels prometheus.Labels) {
	if value != model.Unlimited() {
		s.sample(prometheus.NewDesc("evenwatt_"+name, help, nil, labels), prometheus.GaugeValue, value)
	}
}

func (s sampler) counter(name, help string, value float64) {
	s.sample(prometheus.NewDesc("evenwatt_"+name, help, nil, nil), prometheus.CounterValue, value)
}

// sample drops what Prometheus cannot hold, such as a circuit whose id is not UTF-8.
func (s sampler) sample(description *prometheus.Desc, kind prometheus.ValueType, value float64) {
	if metric, err := prometheus.NewConstMetric(description, kind, value); err == nil {
		s <- metric
	}
}
