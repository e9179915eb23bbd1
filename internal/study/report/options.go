package report

import (
	"math"
	"strings"

	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

func (s *Sizing) optionName(o *sizing.Option) string {
	return map[sizing.Kind]string{
		sizing.Unmanaged:      "No load management",
		sizing.Managed:        called(s.Advice.Policy, true),
		sizing.KeepConnection: "…on the present connection",
		sizing.BatteryInstead: "…on that, with a battery",
		sizing.BatteryToSave:  "…with a battery for the bill",
		sizing.FewerOutlets:   "Few points, used in turn",
	}[o.Kind]
}

func (s *Sizing) optionRemark(o *sizing.Option) string {
	switch {
	case o == s.Advice.Recommended:
		return "recommended"
	case o.Fit == sizing.Overloads:
		return "overloads " + o.Result.Overloads.Worst.Limit.String()
	case o.Kind == sizing.Unmanaged:
		return "baseline"
	}
	return map[sizing.Fit]string{sizing.NoMargin: "too little margin", sizing.FallsShort: "falls short", sizing.NeedsMoves: "needs swapping"}[o.Fit]
}

// payback is against the baseline, or for a battery against the managed site without it. It says nothing for an
// option that does not do the job.
func (s *Sizing) payback(o *sizing.Option) float64 {
	if o.Kind == sizing.Unmanaged || o.Fit == sizing.FallsShort || !s.Advice.Prices.Any() {
		return math.NaN()
	}
	if o.BatteryKWh > 0 {
		if s.Advice.Prices.PerBatteryKWh == nil {
			return math.NaN()
		}
		return o.Costs.PaybackYears(s.Advice.Managed().Costs)
	}
	return o.Costs.PaybackYears(s.Advice.Baseline().Costs)
}

// optionTable shows what each option is, and costTable what it costs.
func (s *Sizing) optionTable() *table.Table {
	t := table.New(table.Text("option"), table.Numbers("points", ""), table.Numbers("supply", ""), table.Numbers("battery", "kWh"),
		table.Numbers("energy", "delivered"), table.Text(""))
	hasBattery := false
	for _, o := range s.Advice.Options {
		battery := table.None
		if o.BatteryKWh > 0 {
			battery, hasBattery = amount(o.BatteryKWh), true
		}
		t.Add(s.optionName(o), table.Count(o.Outlets), amps(o.Connection), battery, s.delivered(&o.Result.Measures), s.optionRemark(o))
		if o == s.Advice.Recommended {
			t.Mark()
		}
	}
	keepColumns(t, true, true, true, hasBattery)
	return t
}

func (s *Sizing) costTable() *table.Table {
	currency, prices := s.Tariff.Currency, &s.Advice.Prices
	yearly := strings.TrimSpace(currency + " a year")
	t := table.New(table.Text("option"), table.Numbers("to buy", currency), table.Numbers("paying off", yearly), table.Numbers("connection fee", yearly),
		table.Numbers("electricity", yearly), table.Numbers("in all", yearly), table.Numbers("pays back", ""))
	for _, o := range s.Advice.Options {
		payback := table.None
		if years := s.payback(o); !math.IsNaN(years) {
			payback = paybackWords(years)
		}
		c := o.Costs
		t.Add(s.optionName(o), table.Number(c.Investment(), 0), table.Number(c.Repayment, 0), table.Number(c.Fee, 0),
			table.Number(c.Electricity, 0), table.Number(c.Yearly(), 0), payback)
		if o == s.Advice.Recommended {
			t.Mark()
		}
	}
	keepColumns(t, true, prices.Any(), prices.Any(), prices.PerKWYear != nil, true, prices.Any(), prices.Any())
	return t
}

func (s *Sizing) optionRecord(o *sizing.Option) record {
	fuse, c := math.NaN(), o.Costs
	if o.Connection.FuseAmps > 0 {
		fuse = o.Connection.FuseAmps
	}
	return append(record{
		{"option", string(o.Kind)}, {"fit", string(o.Fit)}, {"chargers", o.Outlets}, {"connection_kw", o.Connection.KW},
		{"connection_amps", o.Connection.Amps}, {"fuse_amps", fuse}, {"added_kw", o.AddedKW}, {"battery_kwh", o.BatteryKWh}, {"battery_kw", o.BatteryKW},
		{"delivered_kwh", o.Result.DeliveredKWh}, {"charger_cost", c.Outlets}, {"connection_cost", c.Connection}, {"battery_cost", c.Battery},
		{"investment", c.Investment()}, {"yearly_repayment", c.Repayment}, {"yearly_fee", c.Fee}, {"yearly_electricity", c.Electricity},
		{"yearly_cost", c.Yearly()}, {"payback_years", s.payback(o)}, {"months", monthRecords(o.Result)},
	}, s.storageFields(o.Result)...)
}

func (s *Sizing) adviceRecord() record {
	a := s.Advice
	if a == nil {
		return nil
	}
	var options []record
	for _, o := range a.Options {
		options = append(options, s.optionRecord(o))
	}
	recommendation := append(record{
		{"policy", a.Policy}, {"drivers", driversKey(a.Drivers)}, {"need_kw", a.Need.LimitKW}, {"margin_percent", 100 * a.Margin.Share},
		{"design_kw", a.DesignKW}, {"design_amps", a.DesignKW / a.Fuses.KWPerAmp}, {"chargers_for_all", a.Outlets.ForAll},
	}, s.optionRecord(a.Recommended)...)
	return record{{"recommendation", recommendation}, {"options", options}}
}
