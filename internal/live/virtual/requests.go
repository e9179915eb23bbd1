package virtual

import (
	"encoding/json"
	"math"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// stateNames are 1.6's statuses. 2.0.1 uses the same for a transaction's charging state.
var stateNames = map[ocpp.State]string{
	ocpp.Available: "Available", ocpp.Occupied: "Preparing", ocpp.Finishing: "Finishing",
	ocpp.Charging: "Charging", ocpp.SuspendedByCharger: "SuspendedEVSE", ocpp.SuspendedByVehicle: "SuspendedEV",
}

// NextRequest returns [Charger.Next] as an OCPP call, or no action where there is nothing to send.
func (c *Charger) NextRequest() (action string, request ocppj.Object) {
	event, ok := c.Next()
	switch {
	case !ok:
		return "", nil
	case c.config.Version == ocpp.V16:
		return request16(event)
	}
	return request201(event, c.outbox[0].transaction)
}

func request16(event ocpp.Event) (string, ocppj.Object) {
	switch e := event.(type) {
	case ocpp.Boot:
		return "BootNotification", ocppj.Object{"chargePointVendor": e.Vendor, "chargePointModel": e.Model, "firmwareVersion": e.Firmware}
	case ocpp.Status:
		return "StatusNotification", ocppj.Object{
			"connectorId": e.Outlet, "status": stateNames[e.State], "errorCode": "NoError", "timestamp": ocppj.Timestamp(e.At),
		}
	case ocpp.Start:
		return "StartTransaction", ocppj.Object{
			"connectorId": e.Outlet, "idTag": e.Tag, "meterStart": int64(e.EnergyWh.Number), "timestamp": ocppj.Timestamp(e.At),
		}
	case ocpp.Meter:
		request := ocppj.Object{"connectorId": e.Outlet, "meterValue": meterValues(ocpp.V16, "Sample.Periodic", e.Readings...)}
		if e.Transaction != "" {
			request["transactionId"] = json.Number(e.Transaction)
		}
		return "MeterValues", request
	case ocpp.Stop:
		return "StopTransaction", ocppj.Object{
			"transactionId": json.Number(e.Transaction), "meterStop": int64(e.EnergyWh.Number),
			"timestamp": ocppj.Timestamp(e.At), "reason": e.Reason,
		}
	}
	return "Heartbeat", ocppj.Object{}
}

func request201(event ocpp.Event, t *transaction) (string, ocppj.Object) {
	register := func(context string, at time.Time, energyWh ocpp.Value) []ocppj.Object {
		return meterValues(ocpp.V201, context, ocpp.Reading{At: at, EnergyWh: energyWh})
	}
	switch e := event.(type) {
	case ocpp.Boot:
		station := ocppj.Object{"vendorName": e.Vendor, "model": e.Model, "firmwareVersion": e.Firmware}
		return "BootNotification", ocppj.Object{"reason": "PowerUp", "chargingStation": station}
	case ocpp.Status:
		if t != nil {
			return t.event("Updated", "ChargingStateChanged", e.At, ocppj.Object{"chargingState": stateNames[e.State]}, ocppj.Object{})
		}
		connector := "Occupied"
		if e.State == ocpp.Available {
			connector = "Available"
		}
		return "StatusNotification", ocppj.Object{
			"evseId": e.Outlet, "connectorId": 1, "connectorStatus": connector, "timestamp": ocppj.Timestamp(e.At),
		}
	case ocpp.Start:
		return t.event("Started", "Authorized", e.At, ocppj.Object{}, ocppj.Object{
			"idToken":    ocppj.Object{"idToken": e.Tag, "type": "ISO14443"},
			"meterValue": register("Transaction.Begin", e.At, e.EnergyWh),
		})
	case ocpp.Meter:
		if t == nil {
			return "MeterValues", ocppj.Object{"evseId": e.Outlet, "meterValue": meterValues(ocpp.V201, "Sample.Periodic", e.Readings...)}
		}
		return t.event("Updated", "MeterValuePeriodic", e.Readings[0].At, ocppj.Object{},
			ocppj.Object{"meterValue": meterValues(ocpp.V201, "Sample.Periodic", e.Readings...)})
	case ocpp.Stop:
		trigger := map[string]string{"EVDisconnected": "EVDeparted", "Remote": "RemoteStop", "DeAuthorized": "Deauthorized", "Reboot": "ResetCommand"}
		return t.event("Ended", trigger[e.Reason], e.At, ocppj.Object{"stoppedReason": e.Reason},
			ocppj.Object{"meterValue": register("Transaction.End", e.At, e.EnergyWh)})
	case ocpp.Needs:
		return "NotifyEVChargingNeeds", ocppj.Object{"evseId": e.Outlet, "chargingNeeds": chargingNeeds(&e)}
	}
	return "Heartbeat", ocppj.Object{}
}

// event completes a TransactionEvent.
func (t *transaction) event(kind, trigger string, at time.Time, info, request ocppj.Object) (string, ocppj.Object) {
	info["transactionId"] = t.id
	request["eventType"], request["triggerReason"], request["timestamp"] = kind, trigger, ocppj.Timestamp(at)
	request["transactionInfo"], request["seqNo"] = info, t.acknowledged
	request["evse"] = ocppj.Object{"id": t.outlet, "connectorId": 1}
	return "TransactionEvent", request
}

func chargingNeeds(needs *ocpp.Needs) ocppj.Object {
	const acVolts, dcVolts = 400, 500
	result := ocppj.Object{
		"requestedEnergyTransfer": [...]string{"DC", "AC_single_phase", "AC_two_phase", "AC_three_phase"}[needs.Phases],
		"departureTime":           ocppj.Timestamp(needs.Departure),
	}
	if needs.Phases == 0 {
		result["dcChargingParameters"] = ocppj.Object{
			"energyAmount": needs.EnergyWh.Number, "evMaxPower": needs.MaxW.Number,
			"evMaxCurrent": math.Ceil(needs.MaxW.Number / dcVolts), "evMaxVoltage": dcVolts,
		}
	} else {
		result["acChargingParameters"] = ocppj.Object{
			"energyAmount": needs.EnergyWh.Number, "evMinCurrent": needs.MinAmps.Number,
			"evMaxCurrent": needs.MaxAmps.Number, "evMaxVoltage": acVolts,
		}
	}
	return result
}

func meterValues(version ocpp.Version, context string, readings ...ocpp.Reading) []ocppj.Object {
	values := make([]ocppj.Object, len(readings))
	for i, reading := range readings {
		var samples []ocppj.Object
		add := func(value ocpp.Value, measurand, unit, phase string) {
			if !value.Known {
				return
			}
			number := math.Round(value.Number*100) / 100
			sample := ocppj.Object{"measurand": measurand, "context": context}
			if version == ocpp.V16 {
				sample["value"], sample["unit"] = strconv.FormatFloat(number, 'f', -1, 64), unit
			} else {
				sample["value"], sample["unitOfMeasure"] = number, ocppj.Object{"unit": unit}
			}
			if phase != "" {
				sample["phase"] = phase
			}
			samples = append(samples, sample)
		}
		add(reading.EnergyWh, "Energy.Active.Import.Register", "Wh", "")
		add(reading.PowerW, "Power.Active.Import", "W", "")
		add(reading.SoCPercent, "SoC", "Percent", "")
		for line, amps := range reading.Amps {
			add(amps, "Current.Import", "A", "L"+strconv.Itoa(line+1))
		}
		values[i] = ocppj.Object{"timestamp": ocppj.Timestamp(reading.At), "sampledValue": samples}
	}
	return values
}
