// Package config reads the files that describe a site and its tariff.
package config

import (
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
)

// Reader reads site and tariff files, and the series that they refer to.
type Reader struct {
	Options source.Options
	Open    source.Opener
	// Notes collects what was guessed, skipped or left out, each with its file's name.
	Notes []string
}

func (r *Reader) notef(file, format string, args ...any) {
	r.Notes = append(r.Notes, source.Printable(file+": "+fmt.Sprintf(format, args...)))
}

// parseZone returns nil for a zone that is left out.
func parseZone(in *yamldoc.Node, name string) (*time.Location, error) {
	if name == "" {
		return nil, nil
	}
	zone, err := source.LoadZone(name)
	return zone, in.At("timezone").Wrap(err)
}

// inRange checks a key of a mapping. A nil value is left out, and fine.
func inRange(in *yamldoc.Node, key string, value *float64, least, most float64) error {
	if value != nil && (*value < least || *value > most) {
		return in.At(key).Errorf("%s is %.10g; it must be from %.10g to %.10g", key, *value, least, most)
	}
	return nil
}

func valueOr(value *float64, otherwise float64) float64 {
	if value == nil {
		return otherwise
	}
	return *value
}
