package feeder

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
)

const purpose = "share a feeder"

// verdict is the coordinator's question. It settles the round before, from that round's totals.
type verdict struct {
	LimitKW float64 `json:"limit_kw"`
	// Level sets each site's target, by its own demand. It is nil while the sites are to keep to their shares.
	Level *float64 `json:"level,omitempty"`
	// Grant is the part of its raise that each site may take. It is nil unless what the sites hold fits.
	Grant *float64 `json:"grant,omitempty"`
	// Oversold is set when the fixed shares would overload the feeder.
	Oversold bool `json:"oversold,omitempty"`
}

// report is a site's answer, or the total of all.
type report struct {
	// bound counts sites that are still held by a promise to another cohort. They report nothing else.
	bound   float64
	shareKW float64
	// heldKW is what the site promises to stay within for Hold, and raiseKW what it would like on top.
	heldKW, raiseKW float64
	demand          demand
}

const reportLength = 4 + tierCount

func (r *report) vector() []float64 {
	return append([]float64{r.bound, r.shareKW, r.heldKW, r.raiseKW}, r.demand[:]...)
}

func reportOf(vector []float64) report {
	return report{vector[0], vector[1], vector[2], vector[3], demand(vector[4:])}
}

// judge settles a round. Absent sites may be using their shares, so only a complete cohort may use more than its
// own shares add up to.
func judge(total *report, sites int, complete bool, limitKW float64) verdict {
	v := verdict{LimitKW: limitKW}
	if total.bound != 0 || slices.Min(total.vector()) < 0 {
		return v
	}
	errorKW := secagg.RoundingError(sites)
	v.Oversold = total.shareKW-errorKW > limitKW
	budgetKW := limitKW
	if !complete {
		budgetKW = min(limitKW, total.shareKW-errorKW)
	}
	if freeKW := budgetKW - total.heldKW - errorKW; freeKW >= 0 {
		v.Grant = new(min(freeKW/(total.raiseKW+errorKW), 1))
	}
	// Targets leave room for the rounding of every tier, so that sites which hold their targets get their grant.
	v.Level = new(total.demand.level(max(budgetKW-float64(tierCount+3)*errorKW, 0)))
	return v
}
