package config

import (
	"cmp"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

type powerKeys struct {
	Reference   reference `yaml:",inline"`
	KW          *float64  `yaml:"kw"`
	Scale       *float64  `yaml:"scale"`
	TypicalYear *bool     `yaml:"typical_year"`
}

// The years over which a typical year is laid where no sessions say which are needed.
const (
	FirstTypicalYear = 2010
	LastTypicalYear  = 2050
)

// LayTypicalYears repeats each of the site's typical years from the first calendar year to the last.
func (s *Site) LayTypicalYears(first, last int) {
	if s == nil {
		return
	}
	for _, values := range s.typical {
		*values = series.LayOver(*values, first, last)
	}
}

// addPower reads a building's load or solar power into a series of the site.
func (r *Reader) addPower(site *Site, into *model.Series, node *yamldoc.Node, read func(*column.Frame) (*series.Series, error)) error {
	if node == nil {
		return nil
	}
	var keys powerKeys
	if node.IsScalar() {
		keys.Reference.File = node.Text
	} else if err := node.Decode(&keys); err != nil {
		return err
	}
	if err := cmp.Or(inRange(node, "kw", keys.KW, 0, series.MaxLoadKW), inRange(node, "scale", keys.Scale, 0, 1e6)); err != nil {
		return err
	}
	if _, err := strconv.ParseFloat(node.Text, 64); err == nil || (keys.KW == nil) == (keys.Reference.File == "") {
		return node.Errorf("%s needs either a file or a constant power, like {kw: 12}", node.Key)
	}
	if keys.KW != nil {
		*into = model.Series{{Start: time.Date(cell.FirstYear-1, 1, 1, 0, 0, 0, 0, time.UTC), End: time.Date(cell.LastYear+2, 1, 1, 0, 0, 0, 0, time.UTC), Value: *keys.KW}}
	} else {
		s, err := r.readPower(site, node, &keys.Reference, read)
		if err != nil {
			return err
		}
		if keys.TypicalYear != nil && *keys.TypicalYear || keys.TypicalYear == nil && s.IsTypical {
			site.typical = append(site.typical, into)
			s.Notef("the values were taken as a typical year, and laid over the period studied by month and day")
		}
		*into, r.Notes = s.Values, append(r.Notes, s.Messages()...)
		if lowest, highest := s.Range(); max(highest, -lowest)*valueOr(keys.Scale, 1) > series.MaxLoadKW {
			return node.Errorf("%s reaches %.4g kW, past the limit of %g; correct its unit, or bring it down with scale",
				node.Key, max(highest, -lowest)*valueOr(keys.Scale, 1), series.MaxLoadKW)
		}
	}
	for i := range *into {
		(*into)[i].Value *= valueOr(keys.Scale, 1)
	}
	return nil
}

func (r *Reader) readPower(site *Site, node *yamldoc.Node, ref *reference, read func(*column.Frame) (*series.Series, error)) (*series.Series, error) {
	opts := r.Options
	opts.Layout = source.Layout{} // The flags describe the prices.
	opts, err := ref.options(node, column.Load, opts, site.Zone)
	if err != nil {
		return nil, err
	}
	file, err := r.follow(site.file, node, ref.File, opts)
	if err != nil {
		return nil, err
	}
	frame, err := column.Open(file, opts)
	if err != nil {
		return nil, err
	}
	return read(frame)
}
