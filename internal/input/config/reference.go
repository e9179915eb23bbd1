package config

import (
	"cmp"
	"path/filepath"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
)

// reference holds the keys with which a site or tariff points to a series. They match the flags.
type reference struct {
	File      string            `yaml:"file"`
	Column    string            `yaml:"column"`
	Columns   map[string]string `yaml:"columns"`
	Unit      string            `yaml:"unit"`
	Timezone  string            `yaml:"timezone"`
	DateOrder string            `yaml:"date_order"`
	Decimal   string            `yaml:"decimal"`
	Encoding  string            `yaml:"encoding"`
	Layout    source.Layout     `yaml:",inline"`
}

// options lays the reference's keys over the run's options. zone is that of the file that refers.
func (ref *reference) options(at *yamldoc.Node, role column.Role, opts source.Options, zone *time.Location) (source.Options, error) {
	own, err := parseZone(at, ref.Timezone)
	if err != nil {
		return opts, err
	}
	opts.Zone, opts.Layout = cmp.Or(own, zone, opts.Zone), ref.Layout.Over(opts.Layout)
	opts.DateOrder, opts.Decimal, opts.Encoding = cmp.Or(ref.DateOrder, opts.DateOrder), cmp.Or(ref.Decimal, opts.Decimal), cmp.Or(ref.Encoding, opts.Encoding)
	opts.Columns, opts.Units = with(source.Merged(opts.Columns, ref.Columns), role, ref.Column), with(opts.Units, role, ref.Unit)
	_, formErr := form.Candidates(ref.Layout.Form)
	return opts, cmp.Or(
		at.Blame(cmp.Or(ref.Layout.Check(), formErr)),
		at.At("date_order").Wrap(source.Options{DateOrder: ref.DateOrder}.Validate()),
		at.At("decimal").Wrap(source.Options{Decimal: ref.Decimal}.Validate()),
		at.At("encoding").Wrap(source.Options{Encoding: ref.Encoding}.Validate()),
		at.At("columns").Wrap(column.CheckSeriesRoles(ref.Columns, role)),
		at.At("unit").Wrap(column.CheckOptions(opts)))
}

func with(settings map[string]string, role column.Role, value string) map[string]string {
	if value == "" {
		return settings
	}
	return source.Merged(settings, map[string]string{string(role): value})
}

// follow reads the file that a reference names, relative to the file that holds the reference.
func (r *Reader) follow(from string, at *yamldoc.Node, name string, opts source.Options) (*source.File, error) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(from), name)
	}
	file, err := r.Open.Read(name, opts)
	if sheet := at.Get("sheet"); err == nil && sheet != nil && file.Workbook == nil {
		r.notef(from, "line %d: sheet does not apply, since the file is not a workbook", sheet.Line)
	}
	return file, at.Wrap(err)
}
