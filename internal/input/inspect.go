package input

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/config"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/sessions"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/vehicles"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Kind is what a file holds.
type Kind string

// The kinds of file.
const (
	KindSessions Kind = "sessions"
	KindPrices   Kind = "prices"
	KindLoad     Kind = "load"
	KindTariff   Kind = "tariff"
	KindSite     Kind = "site"
)

// Inspection is a file of any kind, with the record of how it was read. Of its values, that of its kind is set.
type Inspection struct {
	source.Reading
	Kind Kind
	// Zone is the clock to show times on.
	Zone     *time.Location
	Sessions []model.Session
	Series   *Series
	Tariff   *model.Tariff
	Site     *model.Site
}

// Inspect reads one file. An empty kind is found from the content. Of files, it uses all but the three paths.
func Inspect(path string, kind Kind, files Files, opts Options) (*Inspection, error) {
	_, opts = splitLayouts(opts, false)
	opts.Usage = source.Usage{}
	l := &loader{Inputs: &Inputs{}, files: files, opts: opts}
	file, err := l.read(path)
	if err != nil {
		return nil, err
	}
	found := &Inspection{Kind: cmp.Or(kind, kindOfDocument(file)), Reading: source.NewReading(file, "YAML")}
	if file.IsJSON() {
		found.Format = "JSON"
	}
	reader := &config.Reader{Options: opts, Open: l.open}
	var ownZone *time.Location
	switch found.Kind {
	case KindSite:
		if found.Site, found.Notes, err = readSite(reader, file); err == nil {
			ownZone, err = found.Site.Zone, checkPriceLayout(opts.Layout, nil)
		}
	case KindTariff:
		if found.Tariff, found.Notes, err = readTariff(reader, file); err == nil {
			ownZone, err = cmp.Or(found.Tariff.Zone, found.Tariff.PricesZone), checkPriceLayout(opts.Layout, found.Tariff)
		}
	case KindPrices:
		found.Series, err = series.ReadPrices(file, opts)
	default:
		ownZone, err = found.readTable(file, files, opts)
	}
	if err != nil {
		return nil, err
	}
	if err := checkUsage(opts); err != nil {
		return nil, &Error{File: file.Name, Err: err}
	}
	for i, note := range found.Notes {
		found.Notes[i] = strings.TrimPrefix(note, file.Name+": ")
	}
	if found.Series != nil {
		found.Reading, ownZone = found.Series.Reading, found.Series.Zone
	}
	found.Zone = cmp.Or(opts.Zone, ownZone, time.UTC)
	return found, nil
}

// kindOfDocument is empty for a table.
func kindOfDocument(file *source.File) Kind {
	switch {
	case config.IsSite(file):
		return KindSite
	case config.IsTariff(file):
		return KindTariff
	case series.IsMarketDocument(file):
		return KindPrices
	}
	return ""
}

func kindOfTable(f *column.Frame) Kind {
	isMapped := func(role column.Role) bool {
		_, inColumns := column.Given(f.Options.Columns, role)
		_, inUnits := column.Given(f.Options.Units, role)
		return inColumns || inUnits
	}
	switch {
	case isMapped(column.Price):
		return KindPrices
	case isMapped(column.Load) || f.Options.Counter != nil:
		return KindLoad
	case f.Known.Kind == form.Solar:
		return KindLoad
	case f.Known.Kind != "":
		return Kind(f.Known.Kind)
	case isMapped(column.Arrival) || isMapped(column.Departure) || isMapped(column.Energy):
		return KindSessions
	case sessions.Resembles(f) && !f.Options.SpeaksOfSeries() && !f.IsUnfolded && !isMapped(column.Start):
		return KindSessions
	}
	return kindOfSeries(f)
}

func kindOfSeries(f *column.Frame) Kind {
	switch {
	case series.ResemblesLoad(f) && !series.NamesPrice(f):
		return KindLoad
	case series.ResemblesPrices(f):
		return KindPrices
	case series.Resembles(f):
		f.Notef("no header says what the values are, so they were taken for prices; --kind load says otherwise")
		return KindPrices
	}
	return KindSessions
}

func (i *Inspection) readTable(file *source.File, files Files, opts Options) (ownZone *time.Location, err error) {
	f, err := column.Open(file, opts)
	if err != nil {
		return nil, err
	}
	isGuessed := i.Kind == ""
	if isGuessed && vehicles.Resembles(f.Columns) {
		return nil, source.Errorf(file.Name, 0, "this is a table of vehicles; name it under vehicles in a site file, and inspect that")
	}
	if isGuessed {
		i.Kind = kindOfTable(f)
	}
	if i.Kind != KindSessions {
		return nil, i.readSeries(f)
	}
	all, err := sessions.Read(f)
	if err != nil {
		return nil, err
	}
	if isGuessed && errors.Is(all.Unusable, sessions.ErrMeterData) {
		if f, err = column.Open(file, opts); err != nil {
			return nil, err
		}
		i.Kind = kindOfSeries(f)
		return nil, i.readSeries(f)
	}
	if opts.SpeaksOfSeries() {
		return nil, source.Errorf(file.Name, 0, "--time-marks, --day-rows and --counter describe a series, and these are sessions")
	}
	if all.Unusable != nil && (opts.Strict || !errors.Is(all.Unusable, sessions.ErrNoDeparture)) {
		return nil, all.Unusable
	}
	i.Reading, i.Sessions = all.Reading, all.List
	if all.Unusable != nil {
		i.Notef("%v", errors.Unwrap(all.Unusable))
	}
	zone := cmp.Or(opts.Zone, all.Zone, time.UTC)
	if files.From != (Bound{}) || files.To != (Bound{}) {
		i.Sessions = Select(all.List, files.From.Start(zone), files.To.End(zone))
		i.Notef("%d of the %d usable sessions arrive in the period of --from and --to; only they are counted", len(i.Sessions), len(all.List))
	}
	return all.Zone, nil
}

func (i *Inspection) readSeries(f *column.Frame) (err error) {
	if i.Kind == KindPrices {
		i.Series, err = series.Prices(f)
	} else {
		i.Series, err = series.Load(f)
	}
	return err
}
