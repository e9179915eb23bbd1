package model

import (
	"cmp"
	"errors"
)

// LiveBattery says how live control reaches a battery. With neither way set, it is left to itself.
type LiveBattery struct {
	SunSpec *BatteryAddress `yaml:"sunspec"`
	MQTT    *BatteryTopics  `yaml:"mqtt"`
}

// BatteryAddress is a device on Modbus TCP.
type BatteryAddress struct {
	// Address is host:port.
	Address string `yaml:"address"`
	// UnitID is nil for the usual, 1.
	UnitID *uint8 `yaml:"unit_id"`
}

// BatteryTopics are on the site's broker.
type BatteryTopics struct {
	StateTopic    string `yaml:"state_topic"`
	SetpointTopic string `yaml:"setpoint_topic"`
}

// IsDriven reports whether live control gives the battery setpoints.
func (l *LiveBattery) IsDriven() bool { return l.SunSpec != nil || l.MQTT != nil }

// Validate says which key is wrong, if one is.
func (l *LiveBattery) Validate(site *LiveSite) error {
	switch topics := l.MQTT; {
	case l.SunSpec != nil && topics != nil:
		return errors.New("a battery takes only one of sunspec and mqtt")
	case l.SunSpec != nil:
		return checkModbusAddress(l.SunSpec.Address)
	case topics == nil:
		return nil
	case site.MQTT == nil:
		return errors.New("mqtt needs a broker: add mqtt with its url at the top of the site file")
	case topics.StateTopic == "" || topics.SetpointTopic == "" || topics.StateTopic == topics.SetpointTopic:
		return errors.New("mqtt needs a state_topic and a different setpoint_topic")
	default:
		return cmp.Or(CheckTopic(topics.StateTopic), CheckTopic(topics.SetpointTopic))
	}
}
