package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxURDBBytes allows the 500 tariffs that OpenEI sends at most.
const maxURDBBytes = 32 << 20

// urdbRate is a tariff of OpenEI's Utility Rate Database. Keys match in any case, so this also reads the
// spelling of its bulk download.
type urdbRate struct {
	Name     string `json:"name"`
	RateName string `json:"rateName"`

	Energy         []urdbTiers `json:"energyratestructure"`
	BulkEnergy     []urdbTiers `json:"energyRateStrux"`
	EnergyWeekdays schedule    `json:"energyweekdayschedule"`
	EnergyWeekends schedule    `json:"energyweekendschedule"`
	BulkWeekdays   schedule    `json:"energyWeekdaySched"`
	BulkWeekends   schedule    `json:"energyWeekendSched"`

	FlatDemand       []urdbTiers `json:"flatdemandstructure"`
	BulkFlatDemand   []urdbTiers `json:"flatDemandStrux"`
	FlatDemandMonths []number    `json:"flatdemandmonths"`

	Demand             []urdbTiers `json:"demandratestructure"`
	BulkDemand         []urdbTiers `json:"demandRateStrux"`
	DemandWeekdays     schedule    `json:"demandweekdayschedule"`
	DemandWeekends     schedule    `json:"demandweekendschedule"`
	BulkDemandWeekdays schedule    `json:"demandWeekdaySched"`
	BulkDemandWeekends schedule    `json:"demandWeekendSched"`

	LookBackShare  *number   `json:"lookbackpercent"`
	LookBackRange  *number   `json:"lookbackrange"`
	LookBackMonths []flag    `json:"lookbackmonths"`
	RatchetShares  []*number `json:"demandratchetpercentage"`

	FuelAdjustments []number `json:"fueladjustmentsmonthly"`
	DemandWindow    number   `json:"demandwindow"`

	FlatDemandUnit     string `json:"flatdemandunit"`
	BulkFlatDemandUnit string `json:"flatDemandUnits"`
	DemandUnit         string `json:"demandrateunit"`
	BulkDemandUnit     string `json:"demandRateUnits"`
	// AnyDemandUnit holds for both kinds of charge, where they name none.
	AnyDemandUnit string `json:"demandunits"`
}

// schedule holds a period's index for each month and hour.
type schedule [][]number

// number may also be written as text.
type number float64

// UnmarshalJSON refuses null, which would otherwise pass for a price of 0.
func (n *number) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(strings.Trim(string(data), `" `), 64)
	if err != nil || !(math.Abs(value) <= maxMoney) {
		return fmt.Errorf("%.40s stands where a price or a period's number should", data)
	}
	*n = number(value)
	return nil
}

// unmodelledParts names what a tariff can hold and a bill here leaves out, by the start of its keys.
var unmodelledParts = []struct{ keyPrefix, name string }{
	{"fixed", "the fixed charge"}, {"mincharge", "the minimum charge"}, {"minmonthlycharge", "the minimum charge"},
	{"annualmincharge", "the annual minimum charge"}, {"demandreact", "the reactive power charge"},
	{"coincidentratestru", "the coincident demand charge"}, {"energyattrs", "the other energy attributes"},
	{"energykeyvals", "the other energy attributes"}, {"demandattrs", "the other demand attributes"},
	{"demandkeyvals", "the other demand attributes"}, {"dgrules", "the rules for own generation"}, {"usenetmetering", "net metering"},
}

var urdbKey = regexp.MustCompile(`(?i)"(?:energyratestru|energyweekdaysched|flatdemandstru|demandratestru|eiaid")`)

func isURDB(file *source.File) bool { return file.IsJSON() && urdbKey.MatchString(head(file)) }

func (r *Reader) urdbTariff(file *source.File) (*model.Tariff, error) {
	item, count, err := firstURDBItem(file)
	if err != nil {
		return nil, err
	}
	var rate urdbRate
	var parts map[string]any
	if err := cmp.Or(json.Unmarshal(item, &rate), json.Unmarshal(item, &parts)); err != nil {
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			err = fmt.Errorf("%s cannot be a JSON %s", cmp.Or(mismatch.Field, "a tariff"), mismatch.Value)
		}
		return nil, source.Errorf(file.Name, 0, "the URDB tariff cannot be read: %w", err)
	}
	rate.adoptBulkKeys()
	if count > 1 {
		r.notef(file.Name, "of %d tariffs the first was read, %s", count, source.Quote(rate.Name))
	}
	tariff := &model.Tariff{Currency: "USD"}
	if err := cmp.Or(rate.addRates(tariff), rate.addFlatDemand(tariff), rate.addTimedDemand(tariff), rate.addRatchet(tariff)); err != nil {
		return nil, &source.Error{File: file.Name, Err: err}
	}
	if left := rate.leftOut(parts); len(left) > 0 {
		r.notef(file.Name, "not modelled, and so not in the bill: %s", strings.Join(left, "; "))
	}
	return tariff, nil
}

func firstURDBItem(file *source.File) (item json.RawMessage, count int, err error) {
	if len(file.Text) > maxURDBBytes {
		return nil, 0, source.Errorf(file.Name, 0, "the URDB file is larger than the limit of %d MiB; save the one tariff", maxURDBBytes>>20)
	}
	text := file.JSON()
	data := []byte(text)
	var answer struct {
		Items []json.RawMessage `json:"items"`
	}
	if strings.HasPrefix(strings.TrimSpace(text), "[") {
		err = json.Unmarshal(data, &answer.Items)
	} else {
		err = json.Unmarshal(data, &answer)
	}
	if err != nil {
		line := 0
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line = (&source.LineCounter{Text: text}).At(syntax.Offset)
		}
		return nil, 0, source.Errorf(file.Name, line, "the JSON cannot be read: %w", err)
	}
	if len(answer.Items) == 0 {
		return data, 1, nil
	}
	return answer.Items[0], len(answer.Items), nil
}

func (u *urdbRate) adoptBulkKeys() {
	u.Name = cmp.Or(u.Name, u.RateName)
	u.FlatDemandUnit = cmp.Or(u.FlatDemandUnit, u.BulkFlatDemandUnit, u.AnyDemandUnit)
	u.DemandUnit = cmp.Or(u.DemandUnit, u.BulkDemandUnit, u.AnyDemandUnit)
	if u.Energy == nil {
		u.Energy, u.EnergyWeekdays, u.EnergyWeekends = u.BulkEnergy, u.BulkWeekdays, u.BulkWeekends
	}
	if u.Demand == nil {
		u.Demand, u.DemandWeekdays, u.DemandWeekends = u.BulkDemand, u.BulkDemandWeekdays, u.BulkDemandWeekends
	}
	if u.FlatDemand == nil {
		u.FlatDemand = u.BulkFlatDemand
	}
}

// stretch is a run of hours in one of a tariff's periods.
type stretch struct {
	when   model.Period
	period int
	// extra is the month's fuel adjustment.
	extra float64
}

// stretches turns two schedules into runs of hours, joining the months in which a run is the same.
func stretches(what string, weekdays, weekends schedule, periods []urdbTiers, extras []number) ([]stretch, error) {
	const saturdayAndSunday = 1<<time.Saturday | 1<<time.Sunday
	var all []stretch
	for kind, months := range []schedule{weekdays, weekends} {
		if len(months) != 12 || slices.ContainsFunc(months, func(hours []number) bool { return len(hours) != 24 }) {
			return nil, fmt.Errorf("the %s schedules must have 12 months of 24 hours, for weekdays and for weekends", what)
		}
		for month, hours := range months {
			for from, to := 0, 0; from < 24; from = to {
				for to < 24 && hours[to] == hours[from] {
					to++
				}
				run := stretch{when: model.Period{Days: [...]uint8{0x7f &^ saturdayAndSunday, saturdayAndSunday}[kind], FromMinute: 60 * from, ToMinute: 60 * to}, period: int(hours[from])}
				if err := checkPeriod(what, run.period, periods); err != nil {
					return nil, err
				}
				if month < len(extras) {
					run.extra = float64(extras[month])
				}
				i := slices.IndexFunc(all, func(other stretch) bool {
					other.when.Months = 0
					return other == run
				})
				if i < 0 {
					i, all = len(all), append(all, run)
				}
				all[i].when.Months |= 1 << (month + 1)
			}
		}
	}
	return all, nil
}

func checkPeriod(what string, period int, periods []urdbTiers) error {
	if period < 0 || period >= len(periods) {
		return fmt.Errorf("the %s schedule names period %d, but there are %d, counted from 0", what, period, len(periods))
	}
	if price := periods[period].price(); price < 0 && what != "energy" {
		return fmt.Errorf("%s period %d has the price %g, which cannot be planned for", what, period, price)
	}
	return nil
}

func (u *urdbRate) addRates(tariff *model.Tariff) error {
	if len(u.Energy) == 0 {
		return errors.New("the URDB tariff has no energy rates (energyratestructure); ask OpenEI for detail=full")
	}
	runs, err := stretches("energy", u.EnergyWeekdays, u.EnergyWeekends, u.Energy, u.FuelAdjustments)
	for _, run := range runs {
		tiers, _ := u.Energy[run.period].higher(run.extra)
		tariff.Rates = append(tariff.Rates, model.Rate{When: run.when, PricePerKWh: u.Energy[run.period].price() + run.extra, Tiers: tiers})
	}
	return err
}

func (u *urdbRate) addFlatDemand(tariff *model.Tariff) error {
	const allMonths = 1<<13 - 2
	if len(u.FlatDemand) == 0 {
		return nil
	}
	if u.FlatDemandMonths == nil && len(u.FlatDemand) == 1 {
		u.FlatDemandMonths = make([]number, 12)
	}
	if len(u.FlatDemandMonths) != 12 {
		return errors.New("flatdemandmonths must have 12 months")
	}
	months := make([]uint16, len(u.FlatDemand))
	for month, period := range u.FlatDemandMonths {
		if err := checkPeriod("flat demand", int(period), u.FlatDemand); err != nil {
			return err
		}
		months[int(period)] |= 1 << (month + 1)
	}
	for period, set := range months {
		charge := u.FlatDemand[period].demandCharge("flat demand", u.FlatDemandUnit)
		if set != allMonths {
			charge.Name, charge.When = fmt.Sprintf("flat demand, season %d", period+1), []model.Period{{Months: set}}
		}
		if set != 0 && charge.PricePerKW > 0 {
			tariff.DemandCharges = append(tariff.DemandCharges, charge)
		}
	}
	return nil
}

func (u *urdbRate) addTimedDemand(tariff *model.Tariff) error {
	if len(u.Demand) == 0 {
		return nil
	}
	runs, err := stretches("demand", u.DemandWeekdays, u.DemandWeekends, u.Demand, nil)
	when := make([][]model.Period, len(u.Demand))
	for _, run := range runs {
		when[run.period] = append(when[run.period], run.when)
	}
	for period, tiers := range u.Demand {
		charge := tiers.demandCharge(fmt.Sprintf("demand, period %d", period+1), u.DemandUnit)
		if charge.When = when[period]; len(charge.When) > 0 && charge.PricePerKW > 0 {
			tariff.DemandCharges = append(tariff.DemandCharges, charge)
		}
	}
	return err
}

func (u *urdbRate) leftOut(parts map[string]any) []string {
	var left []string
	for key, value := range parts {
		for _, part := range unmodelledParts {
			if lower := strings.ToLower(key); strings.HasPrefix(lower, part.keyPrefix) && !strings.Contains(lower, "unit") && isSet(value) {
				left = append(left, fmt.Sprintf("%s (%.40s)", part.name, key))
			}
		}
	}
	slices.Sort(left)
	var units []string
	if len(u.FlatDemand) > 0 {
		units = append(units, u.FlatDemandUnit)
	}
	if len(u.Demand) > 0 {
		units = append(units, u.DemandUnit)
	}
	sells := func(tiers urdbTiers) bool { return len(tiers) > 0 && tiers[0].Sell != nil && *tiers[0].Sell != 0 }
	for _, part := range []struct {
		present bool
		name    string
	}{
		{slices.ContainsFunc(slices.Concat(u.Energy, u.FlatDemand, u.Demand), urdbTiers.partlyRead), "tiers above one that has no max, or a max per hp or kVA"},
		{slices.ContainsFunc(u.Energy, sells), "sell rates"},
		{slices.ContainsFunc(units, isPerOtherPower), "a demand unit other than kW (taken as kW)"},
		{slices.ContainsFunc(units, isPerDay), fmt.Sprintf("the length of each month, for a demand charge per day (taken as %.1f days)", meanMonthDays)},
		{u.DemandWindow != 0 && float64(u.DemandWindow) != model.DemandWindow.Minutes(), fmt.Sprintf("the demand window of %g min (taken as 15)", u.DemandWindow)},
	} {
		if part.present {
			left = append(left, part.name)
		}
	}
	return left
}

// isSet reports whether a JSON value holds anything but zeros.
func isSet(value any) bool {
	if list, ok := value.([]any); ok {
		return slices.ContainsFunc(list, isSet)
	}
	if _, ok := value.(map[string]any); ok {
		return true
	}
	return value != nil && value != 0.0 && value != false && value != ""
}
