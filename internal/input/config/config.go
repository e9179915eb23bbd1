// Package config reads the files that describe a site and its tariff.
package config

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
)

// Reader reads site and tariff files, and the series that they refer to.
type Reader struct {
	Options source.Options
	// Open is nil where a file may not refer to others.
	Open source.Opener
	// Notes collects what was guessed, skipped or left out, each with its file's name.
	Notes []string
}

func (r *Reader) notef(file, format string, args ...any) {
	r.Notes = append(r.Notes, source.Printable(file+": "+fmt.Sprintf(format, args...)))
}

// reference holds the keys with which a site or tariff points to a series.
type reference struct {
	File      string `yaml:"file"`
	Column    string `yaml:"column"`
	Unit      string `yaml:"unit"`
	Timezone  string `yaml:"timezone"`
	DateOrder string `yaml:"date_order"`
	Sheet     string `yaml:"sheet"`
}

// options lays the reference's keys over the run's options. zone is that of the file that refers.
func (ref *reference) options(at *yamldoc.Node, role column.Role, opts source.Options, zone *time.Location) (source.Options, error) {
	own, err := parseZone(at, ref.Timezone)
	if err != nil {
		return opts, err
	}
	opts.Zone = cmp.Or(own, zone, opts.Zone)
	opts.DateOrder, opts.Sheet = cmp.Or(ref.DateOrder, opts.DateOrder), ref.Sheet
	opts.Columns, opts.Units = with(opts.Columns, role, ref.Column), with(opts.Units, role, ref.Unit)
	return opts, cmp.Or(at.At("date_order").Wrap(opts.Validate()), at.At("unit").Wrap(column.CheckOptions(opts)))
}

func with(settings map[string]string, role column.Role, value string) map[string]string {
	if value == "" {
		return settings
	}
	changed := map[string]string{}
	maps.Copy(changed, settings)
	changed[string(role)] = value
	return changed
}

// follow reads the file that a reference names, relative to the file that holds the reference.
func (r *Reader) follow(from string, at *yamldoc.Node, name string, opts source.Options) (*source.File, error) {
	if r.Open == nil {
		return nil, at.Errorf("%s names a file, and no file can be read here", at.Key)
	}
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(from), name)
	}
	file, err := r.Open.Read(name, opts)
	return file, at.Wrap(err)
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
