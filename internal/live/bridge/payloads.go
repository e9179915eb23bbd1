package bridge

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/device"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The limit of the topic set/limit.
const ownSource, ownLimitID = "mqtt", "limit"

// maxLimitKW is the most that the API takes too. Home Assistant's control cannot show more.
const maxLimitKW = 1e6

var errLimitTooHigh = fmt.Errorf("the limit must be at most %d kW", int(maxLimitKW))

func isOff(payload string) bool { return strings.EqualFold(payload, "off") }

func siteEvent(command, payload string, state *core.State) (core.Event, error) {
	switch levels := strings.Split(command, "/"); {
	case command == "limit":
		return limitEvent(ownSource, ownLimitID, payload, state.Now)
	case len(levels) == 3 && levels[0] == "limits":
		return limitEvent(model.LimitSource(levels[1]), levels[2], payload, state.Now)
	case command == "section_14a":
		return signalEvent(payload)
	}
	return nil, errUnknownCommand
}

func limitEvent(source model.LimitSource, id, payload string, now time.Time) (core.Event, error) {
	if err := model.CheckLimitName(source, id); err != nil || isOff(payload) {
		return core.ClearLimit{Source: source, ID: id}, err
	}
	var terms struct {
		KW           *float64  `json:"kw"`
		From         time.Time `json:"from"`
		Until        time.Time `json:"until"`
		Minutes      *float64  `json:"minutes"`
		Circuit      string    `json:"circuit"`
		ChargersOnly bool      `json:"chargers_only"`
	}
	if kw, err := strconv.ParseFloat(payload, 64); err == nil {
		terms.KW = &kw
	} else if err := decode(payload, &terms); err != nil {
		return nil, err
	}
	switch {
	case terms.KW == nil:
		return nil, errors.New("the limit needs kw")
	case *terms.KW > maxLimitKW:
		return nil, errLimitTooHigh
	case terms.Minutes != nil && (!terms.Until.IsZero() || *terms.Minutes <= 0 || *terms.Minutes > model.MaxStay.Minutes()):
		return nil, errors.New("minutes must be above 0 and within a year, and takes the place of until")
	case terms.Minutes != nil:
		terms.Until = model.Later(terms.From, now).Add(time.Duration(*terms.Minutes * float64(time.Minute)))
	}
	return core.SetLimit{Limit: model.Limit{
		Source: source, ID: id, MaxKW: *terms.KW, From: terms.From, Until: terms.Until, Circuit: terms.Circuit, ChargersOnly: terms.ChargersOnly,
	}}, nil
}

func signalEvent(payload string) (core.Event, error) {
	if !strings.HasPrefix(payload, "{") {
		isOn, err := device.Parse([]byte(payload)).IsOn("")
		return core.Dim{Input: core.ByMQTT, IsOn: isOn}, err
	}
	var terms struct {
		KW    *float64  `json:"kw"`
		Until time.Time `json:"until"`
	}
	err := decode(payload, &terms)
	if terms.KW != nil && *terms.KW > maxLimitKW {
		err = errLimitTooHigh
	}
	return core.Dim{Input: core.ByMQTT, IsOn: true, MaxKW: terms.KW, Until: terms.Until}, err
}

func outletEvent(command, payload string, state *core.State, outlet *core.OutletState) (event core.Event, err error) {
	session := outlet.Session
	if session == nil {
		return nil, errors.New("no vehicle is charging at this outlet")
	}
	// Home Assistant sets a request's two parts one at a time, so each keeps the other.
	request := model.Request{Source: model.SourceOperator, EnergyKWh: session.Request.EnergyKWh}
	if session.Request.Departure.After(state.Now) {
		request.Departure = session.Request.Departure
	}
	switch command {
	case "mode":
		return core.SetMode{Session: session.ID, Mode: model.Mode(strings.ToLower(payload))}, nil
	case "energy_kwh":
		if request.EnergyKWh, err = strconv.ParseFloat(payload, 64); err != nil {
			err = fmt.Errorf("%.40q is not a number", payload)
		}
	case "departure":
		request.Departure, err = parseDeparture(payload, state.Site.Local(state.Now))
	case "request":
		request, err = parseRequest(payload, state.Site.Local(state.Now))
	default:
		err = errUnknownCommand
	}
	if request == (model.Request{Source: model.SourceOperator}) {
		request = model.Request{}
	}
	return core.SetRequest{Session: session.ID, Request: request}, err
}

func parseRequest(payload string, now time.Time) (request model.Request, err error) {
	if isOff(payload) {
		return request, nil
	}
	var terms struct {
		Departure string  `json:"departure"`
		EnergyKWh float64 `json:"energy_kwh"`
	}
	if err := decode(payload, &terms); err != nil {
		return request, err
	}
	departure, err := parseDeparture(terms.Departure, now)
	return model.Request{Source: model.SourceOperator, Departure: departure, EnergyKWh: terms.EnergyKWh}, err
}

// parseDeparture takes a time of day as the next one on now's clock, and "off" or nothing as no departure.
func parseDeparture(text string, now time.Time) (time.Time, error) {
	if t, err := time.Parse(time.RFC3339, text); err == nil || text == "" || isOff(text) {
		return t, nil
	}
	for _, layout := range []string{"15:04", time.TimeOnly} {
		clock, err := time.Parse(layout, text)
		for day := now.Day(); err == nil; day++ {
			if t := time.Date(now.Year(), now.Month(), day, clock.Hour(), clock.Minute(), clock.Second(), 0, now.Location()); t.After(now) {
				return t, nil
			}
		}
	}
	return time.Time{}, fmt.Errorf("the departure is %.40q; it must be like 07:30 or 2026-03-02T07:30:00+01:00", text)
}

// decode refuses an unknown key, which is likely a misspelt one.
func decode(payload string, into any) error {
	if !strings.HasPrefix(payload, "{") || !json.Valid([]byte(payload)) {
		return fmt.Errorf("%.40q is not a JSON object, or another payload that this topic takes", payload)
	}
	decoder := json.NewDecoder(strings.NewReader(payload))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if wrong, is := errors.AsType[*json.UnmarshalTypeError](err); is {
		return fmt.Errorf("%s cannot be this %s", wrong.Field, wrong.Value)
	}
	if wrong, is := errors.AsType[*time.ParseError](err); is {
		return fmt.Errorf("the time is %.40q; it must be like 2026-03-02T07:30:00+01:00", wrong.Value)
	}
	return err
}
