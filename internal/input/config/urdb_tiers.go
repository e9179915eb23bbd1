package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/model"
)

type urdbTier struct {
	Rate       number  `json:"rate"`
	Adjustment number  `json:"adj"`
	Sell       *number `json:"sell"`
	// Max is where the tier ends, in Unit. Publishers write 1e38 for no end, which is no number that we take elsewhere.
	Max  json.Number `json:"max"`
	Unit string      `json:"unit"`
}

type urdbTiers []urdbTier

// UnmarshalJSON takes a list of tiers, or the bulk download's object around one.
func (t *urdbTiers) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return json.Unmarshal(data, (*[]urdbTier)(t))
	}
	var wrapped map[string][]urdbTier
	if err := json.Unmarshal(data, &wrapped); err != nil || len(wrapped) > 1 {
		return cmp.Or(err, errors.New("a period has more than one list of tiers"))
	}
	for _, tiers := range wrapped {
		*t = tiers
	}
	return nil
}

// price is that of the first tier.
func (t urdbTiers) price() float64 {
	if len(t) == 0 {
		return 0
	}
	return float64(t[0].Rate + t[0].Adjustment)
}

// urdbTierUnits are the units of a tier's end that can be billed.
var urdbTierUnits = map[string]model.Tier{
	"": {}, "kw": {}, "kwh": {}, "kwh daily": {PerDay: true}, "kwh/kw": {PerKW: true}, "kwh/kw daily": {PerDay: true, PerKW: true},
}

// higher returns the tiers above the first, with extra added to each price. It stops, and is not whole, at a tier
// that has no end or an end in an unknown unit.
func (t urdbTiers) higher(extra float64) (tiers []model.Tier, whole bool) {
	for i := 1; i < len(t); i++ {
		tier, known := urdbTierUnits[strings.ToLower(t[i-1].Unit)]
		end, err := strconv.ParseFloat(string(t[i-1].Max), 64)
		if !known || err != nil || end <= 0 || i > maxTiers {
			return tiers, false
		}
		tier.Above, tier.Price = min(end, maxThreshold), t[i:].price()+extra
		tiers = append(tiers, tier)
	}
	return tiers, true
}

func (t urdbTiers) partlyRead() bool {
	_, whole := t.higher(0)
	return !whole
}

const meanMonthDays = 365.25 / 12

// isPerDay is true of a demand unit like "kW daily", whose price is paid for each day of the month.
func isPerDay(unit string) bool { return strings.HasSuffix(strings.ToLower(unit), " daily") }

func isPerOtherPower(unit string) bool {
	power, _, _ := strings.Cut(unit, " ")
	return power != "" && !strings.EqualFold(power, "kW")
}

func (t urdbTiers) demandCharge(name, unit string) model.DemandCharge {
	days := 1.0
	if isPerDay(unit) {
		days = meanMonthDays
	}
	tiers, _ := t.higher(0)
	for i := range tiers {
		// A demand's tier ends at so many kW, whatever unit it names.
		tiers[i] = model.Tier{Above: tiers[i].Above, Price: days * tiers[i].Price}
	}
	return tieredCharge(name, days*t.price(), tiers)
}

// flag is a boolean, which may be written as a number.
type flag bool

// UnmarshalJSON takes anything but false, 0 and null as true.
func (f *flag) UnmarshalJSON(data []byte) error {
	*f = flag(!slices.Contains([]string{"false", "0", "0.0", "null", ""}, strings.ToLower(strings.Trim(string(data), `"`))))
	return nil
}

// ratchet reads the look-back, or else the older ratchet by month, which names no range. It may return nil.
func (u *urdbRate) ratchet() (*model.Ratchet, error) {
	ratchet := &model.Ratchet{LookBackMonths: usualLookBack}
	if u.LookBackRange != nil && *u.LookBackRange > 0 {
		ratchet.LookBackMonths = min(int(*u.LookBackRange), maxLookBack)
	}
	for month, counts := range u.LookBackMonths[:min(len(u.LookBackMonths), 12)] {
		if counts {
			ratchet.Months |= 1 << (month + 1)
		}
	}
	for month := range ratchet.Shares {
		var share number
		if u.LookBackShare != nil {
			share = *u.LookBackShare
		}
		if share == 0 && month < len(u.RatchetShares) && u.RatchetShares[month] != nil {
			share = *u.RatchetShares[month]
		}
		if share < 0 || share > 100 {
			return nil, fmt.Errorf("the ratchet or look-back is %g; it must be a share from 0 to 1", share)
		}
		// The keys are named percentages, and some entries hold one.
		if share > 1 {
			share /= 100
		}
		ratchet.Shares[month] = float64(share)
	}
	if ratchet.Shares == [12]float64{} {
		return nil, nil
	}
	return ratchet, nil
}

func (u *urdbRate) addRatchet(tariff *model.Tariff) error {
	ratchet, err := u.ratchet()
	setRatchet(tariff, ratchet)
	return err
}
