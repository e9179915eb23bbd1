package sizing

import "math"

// Prices are what things cost to buy, in the tariff's currency. One that is nil was not given, and counts as nothing.
type Prices struct {
	PerOutlet, PerBatteryKWh *float64
	// A new or larger connection costs PerUpgrade once, and PerAddedKW for each kW added. Each kW of any connection,
	// old or new, costs PerKWYear a year.
	PerAddedKW, PerUpgrade, PerKWYear *float64
	// Purchases are paid off in equal parts over Years, with interest.
	Years, InterestShare float64
}

// HasConnection reports whether a larger connection has a price.
func (p *Prices) HasConnection() bool {
	return p.PerAddedKW != nil || p.PerUpgrade != nil || p.PerKWYear != nil
}

// Any reports whether anything has a price.
func (p *Prices) Any() bool { return p.HasConnection() || p.PerOutlet != nil || p.PerBatteryKWh != nil }

// annuity is the share of a purchase that is paid each year.
func (p *Prices) annuity() float64 {
	if p.InterestShare == 0 {
		return 1 / p.Years
	}
	return p.InterestShare / (1 - math.Pow(1+p.InterestShare, -p.Years))
}

// Costs are an option's, each in whole units of the currency so that printed sums add up.
type Costs struct {
	// These are paid once.
	Outlets, Connection, Battery float64
	// These are paid each year. Electricity is what the option adds to the site's bill.
	Electricity, Fee, Repayment float64
}

// Investment is all that is bought.
func (c Costs) Investment() float64 { return c.Outlets + c.Connection + c.Battery }

// Running is what is paid each year besides the purchases.
func (c Costs) Running() float64 { return c.Electricity + c.Fee }

// Yearly is the whole cost of a year.
func (c Costs) Yearly() float64 { return c.Running() + c.Repayment }

// PaybackYears is how long lower running costs take to earn back what c costs more to buy than another option.
// It is 0 where c costs no more to buy and no more in all, and infinite where it never pays back.
func (c Costs) PaybackYears(other Costs) float64 {
	extra, saved := c.Investment()-other.Investment(), other.Running()-c.Running()
	switch {
	case extra <= 0 && c.Yearly() <= other.Yearly():
		return 0
	case extra <= 0 || saved <= 0:
		return math.Inf(1)
	}
	return extra / saved
}

func cost(price *float64, amount float64) float64 {
	if price == nil {
		return 0
	}
	return math.Round(*price * amount)
}

func (a *adviser) costs(o *Option) Costs {
	p, advice := &a.brief.Prices, a.advice
	c := Costs{
		Outlets: cost(p.PerOutlet, float64(max(o.Outlets-advice.Outlets.Present, 0))), Battery: cost(p.PerBatteryKWh, o.BatteryKWh),
		Electricity: math.Round(advice.Coverage.YearlyBill(o.Result.EnergyCost, o.Result.DemandCost)),
		Fee:         cost(p.PerKWYear, math.Round(o.Connection.KW)),
	}
	if o.AddedKW > 0 {
		c.Connection = cost(p.PerUpgrade, 1) + cost(p.PerAddedKW, o.AddedKW)
	}
	c.Repayment = math.Round(p.annuity() * c.Investment())
	return c
}
