package ocpp

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// Name is the purpose as a version spells it.
func (p Purpose) Name(version Version) string {
	switch {
	case p == TxProfile:
		return "TxProfile"
	case p == TxDefault:
		return "TxDefaultProfile"
	case p == External:
		return "ChargingStationExternalConstraints"
	case version == V16:
		return "ChargePointMaxProfile"
	}
	return "ChargingStationMaxProfile"
}

// PurposeNamed is the reverse of [Purpose.Name] for either version. It returns 0 for an unknown name.
func PurposeNamed(name string) Purpose {
	for purpose := StationMax; purpose <= External; purpose++ {
		if text(name).is(purpose.Name(V16), purpose.Name(V201)) {
			return purpose
		}
	}
	return 0
}

// wire returns the fields of the profile and of its schedule that both versions share.
func (p *Profile) wire(version Version) (profile, schedule ocppj.Object) {
	periods := make([]ocppj.Object, len(p.Periods))
	for i, period := range p.Periods {
		periods[i] = ocppj.Object{"startPeriod": int64(period.Offset / time.Second), "limit": period.Limit}
		if period.Phases != 0 {
			periods[i]["numberPhases"] = period.Phases
		}
	}
	schedule = ocppj.Object{"chargingRateUnit": p.Unit, "chargingSchedulePeriod": periods}
	if p.Kind != Relative {
		schedule["startSchedule"] = ocppj.Timestamp(p.Start)
	}
	if p.Duration > 0 {
		schedule["duration"] = int64(p.Duration / time.Second)
	}
	profile = ocppj.Object{"stackLevel": p.StackLevel, "chargingProfilePurpose": p.Purpose.Name(version)}
	switch p.Kind {
	case Absolute:
		profile["chargingProfileKind"] = "Absolute"
	case Relative:
		profile["chargingProfileKind"] = "Relative"
	case Daily:
		profile["chargingProfileKind"], profile["recurrencyKind"] = "Recurring", "Daily"
	case Weekly:
		profile["chargingProfileKind"], profile["recurrencyKind"] = "Recurring", "Weekly"
	}
	if !p.ValidFrom.IsZero() {
		profile["validFrom"] = ocppj.Timestamp(p.ValidFrom)
	}
	if !p.ValidTo.IsZero() {
		profile["validTo"] = ocppj.Timestamp(p.ValidTo)
	}
	return profile, schedule
}
