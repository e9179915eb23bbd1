// Package input turns users' files into domain values: sessions, a site, a tariff and their series. Every error
// names the file, the line where there is one, and the cause; whatever was guessed or skipped comes back as notes.
package input

import (
	"cmp"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/config"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/sessions"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

type (
	// Options settle what a file leaves open.
	Options = source.Options
	// Error is a fault in a file.
	Error = source.Error
	// Sessions are a file's usable rows, and the record of how it was read.
	Sessions = sessions.Sessions
	// Series is a file's values over time, and the record of how it was read.
	Series = series.Series
)

// DefaultKW is the power of a vehicle whose row gives none.
const DefaultKW = sessions.DefaultKW

// LoadZone finds a zone by its IANA name, or makes one from an offset such as +08:00.
func LoadZone(name string) (*time.Location, error) { return source.LoadZone(name) }

// ParseRole checks a key of Options.Columns or Options.Units.
func ParseRole(name string) (column.Role, error) { return column.ParseRole(name) }

// FormIDs lists the publishers' forms that Layout.Form can name.
func FormIDs() []string { return form.IDs() }

// CheckOptions refuses options that make no sense, before any file is read.
func CheckOptions(opts Options) error { return cmp.Or(opts.Validate(), column.CheckOptions(opts)) }

// ReadSessions reads sessions in any supported form. The name is for messages.
func ReadSessions(name string, r io.Reader, opts Options) (*Sessions, error) {
	file, err := source.Read(name, r, opts)
	if err != nil {
		return nil, err
	}
	return readSessions(file, opts)
}

func readSessions(file *source.File, opts Options) (*Sessions, error) {
	if kind := kindOfDocument(file); kind == KindSite || kind == KindTariff {
		return nil, source.Errorf(file.Name, 0, "this is a %s file, not a table of sessions", kind)
	}
	frame, err := column.Open(file, opts)
	if err != nil {
		return nil, err
	}
	s, err := sessions.Read(frame)
	if err != nil {
		return nil, err
	}
	if s.Unusable != nil {
		return nil, s.Unusable
	}
	return s, nil
}

// ParsePrices reads a price series in any supported form.
func ParsePrices(name string, data []byte, opts Options) (*Series, error) {
	file, err := source.New(name, data, opts)
	if err != nil {
		return nil, err
	}
	return series.ReadPrices(file, opts)
}

// ParseFeed reads what a tariff's URL served, in the way that the tariff file asks.
func ParseFeed(tariff *model.Tariff, body []byte) (*Series, error) {
	prices, err := ParsePrices(feedName(tariff.PricesURL), body, config.FeedOptions(tariff))
	if err != nil {
		return nil, err
	}
	return prices, config.CheckCurrency(tariff, prices)
}

// feedName leaves out the parts of a URL that may hold a secret.
func feedName(url string) string {
	_, rest, _ := strings.Cut(url, "://")
	host := rest[:strings.IndexAny(rest+"/", "/?#")]
	return "prices from " + host[strings.LastIndex(host, "@")+1:]
}

// LoadSite reads a site file and the series that it refers to. A site that names no zone gets that of the options.
func LoadSite(path string, opts Options) (*model.Site, []string, error) {
	file, err := source.Opener(openFile).Read(path, opts)
	if err != nil {
		return nil, nil, err
	}
	return readSite(&config.Reader{Options: opts, Open: openFile}, file)
}

func readSite(r *config.Reader, file *source.File) (*model.Site, []string, error) {
	site, err := r.Site(file)
	if err == nil {
		err = r.AddSeries(site)
	}
	if err != nil {
		return nil, nil, err
	}
	site.LayTypicalYears(config.FirstTypicalYear, config.LastTypicalYear)
	site.Zone = cmp.Or(site.Zone, r.Options.Zone)
	return site.Site, r.Notes, nil
}

// LoadTariff reads a tariff file, a URDB tariff or a price series. It fetches no URL. A tariff that names no zone
// gets that of the options.
func LoadTariff(path string, opts Options) (*model.Tariff, []string, error) {
	file, err := source.Opener(openFile).Read(path, opts)
	if err != nil {
		return nil, nil, err
	}
	return readTariff(&config.Reader{Options: opts, Open: openFile}, file)
}

func readTariff(r *config.Reader, file *source.File) (*model.Tariff, []string, error) {
	tariff, err := r.Tariff(file)
	if err != nil {
		return nil, nil, err
	}
	if tariff.Zone = cmp.Or(tariff.Zone, r.Options.Zone); tariff.Zone == nil && tariff.PricesZone == nil && followsClock(tariff) {
		r.Notes = append(r.Notes, source.Printable(file.Name)+": the tariff names no time zone, so its hours are in UTC; --timezone names one")
	}
	return tariff, r.Notes, nil
}

func openFile(name string) (fs.File, error) { return os.Open(name) }
