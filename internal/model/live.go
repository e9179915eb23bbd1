package model

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// LiveSite holds the top-level keys of a site file that only live control reads.
type LiveSite struct {
	// Tags lists the cards that may charge; with none listed, all may.
	Tags []string `yaml:"tags"`
	// Meter is the meter at the grid connection, or nil.
	Meter *Meter `yaml:"meter"`
	// Meters are those on sub-panels and on the solar inverter.
	Meters []Meter `yaml:"meters"`
	// MQTT and Section14a may be nil.
	MQTT       *MQTT       `yaml:"mqtt"`
	Section14a *Section14a `yaml:"section_14a"`
	// FailsafeAfter is how long a plan outlives the controller; 0 stands for the default.
	FailsafeAfter time.Duration `yaml:"failsafe_after"`
	// UnseenChargers says what a charger that has never connected is counted at: "share" (the default) or "full".
	UnseenChargers string `yaml:"unseen_chargers"`
	// KeepReadingsDays is how long meter readings are stored; 0 stands for the default.
	KeepReadingsDays int `yaml:"keep_readings_days"`
}

// UnseenAtFull is the value of UnseenChargers for a site whose chargers may be at work before they connect.
const UnseenAtFull = "full"

// Failsafe is FailsafeAfter with its default, which is shorter where plans rest on a meter that only a living
// controller watches.
func (l *LiveSite) Failsafe() time.Duration {
	if l.Meter != nil || len(l.Meters) > 0 {
		return cmp.Or(l.FailsafeAfter, 4*time.Minute)
	}
	return cmp.Or(l.FailsafeAfter, 10*time.Minute)
}

// Retention is KeepReadingsDays with its default.
func (l *LiveSite) Retention() time.Duration {
	return time.Duration(cmp.Or(l.KeepReadingsDays, 90)) * 24 * time.Hour
}

// Validate says which key is wrong, if one is.
func (l *LiveSite) Validate() error {
	const maxDays = 36500
	if after := l.FailsafeAfter; after != 0 && (after < 20*time.Second || after > time.Hour || after%(2*time.Second) != 0) {
		return fmt.Errorf("failsafe_after is %v; it must be an even number of seconds from 20s to 1h", after)
	}
	if l.KeepReadingsDays < 0 || l.KeepReadingsDays > maxDays {
		return fmt.Errorf("keep_readings_days is %d; it must be from 1 to %d", l.KeepReadingsDays, maxDays)
	}
	if slices.Contains(l.Tags, "") {
		return errors.New("tags holds an empty tag")
	}
	if err := oneOf("unseen_chargers", l.UnseenChargers, "share", UnseenAtFull); err != nil || l.Meter == nil {
		return err
	}
	return l.Meter.Validate()
}

// LiveCharger holds a charger's keys that only live control reads.
type LiveCharger struct {
	// Password is checked by Basic auth; ${NAME} stands for an environment variable. Without one, none is asked.
	Password string `yaml:"password"`
	// OCPP pins the version, "1.6" or "2.0.1".
	OCPP string `yaml:"ocpp"`
	// RateUnit is "A" or "W", for a charger that does not truly say which it takes.
	RateUnit string `yaml:"rate_unit"`
	// Profiles pins the strategy. Left out, it is chosen by the charger's make and by what it is seen to do.
	Profiles Strategy `yaml:"profiles"`
	// MaxWritesPerDay caps the profiles sent in any 24 hours, but for cuts. 0 stands for the make's own cap, if any.
	MaxWritesPerDay int `yaml:"max_writes_per_day"`
	// RelativeProfiles is for a charger that obeys a profile only if it counts from the start of the transaction.
	RelativeProfiles bool `yaml:"relative_profiles"`
	// CannotPause is for a charger that ends the transaction at a limit of 0. Its minimum is always reserved.
	CannotPause bool `yaml:"cannot_pause"`
	// FailsOpen is for a charger that forgets its limits when its link drops. It then counts at full power.
	FailsOpen bool `yaml:"fails_open"`
	// Backend is the server that bills the charger, or nil.
	Backend *Backend `yaml:"-"`
}

// Validate says which key is wrong, if one is.
func (l *LiveCharger) Validate() error {
	const leastWrites, mostWrites = 5, 2000
	if n := l.MaxWritesPerDay; n != 0 && (n < leastWrites || n > mostWrites) {
		return fmt.Errorf("max_writes_per_day is %d; it must be from %d to %d", n, leastWrites, mostWrites)
	}
	return cmp.Or(oneOf("ocpp", l.OCPP, "1.6", "2.0.1"), oneOf("rate_unit", l.RateUnit, "A", "W"), l.Profiles.Validate())
}

// oneOf also accepts a key that is left out.
func oneOf(key, value string, allowed ...string) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s is %q; it must be one of %s", key, value, strings.Join(allowed, ", "))
}
