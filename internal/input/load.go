package input

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input/config"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/solar"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// StandardInput is the path that stands for Files.Stdin.
	StandardInput = "-"
	// MaxHorizonYears is twice the longest public data set; more means a mistyped year.
	MaxHorizonYears = 20
)

// Files names the inputs of a run. Any path may be empty.
type Files struct {
	Sessions, Site, Tariff string
	// OrTimetables takes the sessions from the timetables of the site's vehicles where Sessions is empty.
	OrTimetables bool
	// From and To pick the sessions that arrive in a period, To's day or month included.
	From, To Bound
	// MoveToYear and Scale, unless 0, then move those sessions to another year and multiply their drivers.
	MoveToYear int
	Scale      float64
	Stdin      io.Reader
	// FS holds the files instead of the file system.
	FS fs.FS
	// Fetch gets the prices of a tariff that names a URL, for the time that the sessions take.
	Fetch func(ctx context.Context, tariff *model.Tariff, from, to time.Time, parse func([]byte) (model.Series, error)) (model.Series, error)
}

// Inputs are the values of a run, checked against each other.
type Inputs struct {
	// Sessions are in order of arrival, with times in Zone. Lines holds their lines in the file.
	Sessions []model.Session
	Lines    []int
	// Site and Tariff are never nil, and both have a Zone.
	Site   *model.Site
	Tariff *model.Tariff
	Zone   *time.Location
	Notes  []string
	// Changes say how the sessions were moved and scaled. They are among the notes too.
	Changes []string
	// ExtraOutlets counts the sessions that found none of the site's outlets free, and were given one more.
	ExtraOutlets int
	// Files lists every path that was opened.
	Files []string
}

type loader struct {
	*Inputs
	files Files
	opts  Options
	// site is nil where there is no site file.
	site *config.Site
}

// Load reads a run's files. Times that carry no zone are in that of the options, else the site's, else the tariff's.
func Load(files Files, opts Options) (*Inputs, error) {
	return LoadContext(context.Background(), files, opts)
}

// LoadContext is Load with a context for fetching prices. Beside an error it returns the notes so far, since a
// wrong guess may be its cause.
func LoadContext(ctx context.Context, files Files, opts Options) (*Inputs, error) {
	opts.Usage = source.Usage{}
	l := &loader{Inputs: &Inputs{Site: &model.Site{}, Tariff: model.AssumedTariff()}, files: files, opts: opts}
	err := l.load(ctx)
	if err == nil {
		err = checkUsage(opts)
	}
	if err != nil {
		return &Inputs{Notes: l.Notes}, err
	}
	return l.Inputs, nil
}

func (l *loader) load(ctx context.Context) error {
	if err := l.loadSiteAndTariff(); err != nil {
		return err
	}
	l.opts.Zone = cmp.Or(l.opts.Zone, l.Site.Zone, l.Tariff.Zone)
	if zone := l.Tariff.PricesZone; l.opts.Zone == nil && zone != nil {
		l.opts.Zone = zone
		l.Notes = append(l.Notes, fmt.Sprintf("neither site nor tariff names a time zone, so that of the prices was taken, %s; --timezone names another", zone))
	}
	if l.files.Sessions == "" && !l.files.OrTimetables {
		l.site.LayTypicalYears(config.FirstTypicalYear, config.LastTypicalYear)
		l.settleZones(nil)
		return nil
	}
	all, err := l.allSessions()
	if err != nil {
		return err
	}
	if first, last := model.Span(all.List); !first.IsZero() {
		moved := cmp.Or(l.files.MoveToYear, first.Year())
		l.site.LayTypicalYears(min(first.Year(), moved)-1, max(last.Year(), moved+last.Year()-first.Year())+1)
	}
	if err := l.takeSessions(all); err != nil || len(l.Sessions) == 0 {
		return err
	}
	solar.Fill(l.Site, l.Sessions)
	return l.checkSeries(ctx)
}

// allSessions also settles the zones, which a file of sessions may decide.
func (l *loader) allSessions() (*Sessions, error) {
	if l.files.Sessions == "" {
		l.settleZones(nil)
		return l.timetabledSessions()
	}
	file, err := l.read(l.files.Sessions)
	if err != nil {
		return nil, err
	}
	all, err := readSessions(file, l.opts)
	if err != nil {
		return nil, err
	}
	l.Notes = append(l.Notes, all.Messages()...)
	l.settleZones(all.Zone)
	l.matchVehicles(all)
	return all, nil
}

func (l *loader) open(name string) (fs.File, error) {
	if l.files.FS != nil {
		return l.files.FS.Open(filepath.ToSlash(name))
	}
	l.Files = append(l.Files, name)
	return openFile(name)
}

func (l *loader) read(path string) (*source.File, error) {
	if path != StandardInput {
		return source.Opener(l.open).Read(path, l.opts)
	}
	stdin := l.files.Stdin
	if l.files.Stdin = nil; stdin == nil {
		return nil, errors.New("only one file can come from standard input")
	}
	return source.Read("standard input", stdin, l.opts)
}

func (l *loader) loadSiteAndTariff() error {
	r := &config.Reader{Open: l.open}
	l.opts, r.Options = splitLayouts(l.opts, l.files.Sessions != "")
	var site *config.Site
	if l.files.Site != "" {
		file, err := l.read(l.files.Site)
		if err == nil {
			site, err = r.Site(file)
		}
		if err != nil {
			return err
		}
		l.Site, r.Options.Zone = site.Site, cmp.Or(r.Options.Zone, site.Zone)
	}
	if l.files.Tariff != "" {
		file, err := l.read(l.files.Tariff)
		if err == nil {
			l.Tariff, err = r.Tariff(file)
		}
		if err != nil {
			return err
		}
	}
	err := checkPriceLayout(r.Options.Layout, l.Tariff)
	if l.site = site; site != nil && err == nil {
		r.Options.Zone = cmp.Or(r.Options.Zone, l.Tariff.Zone, l.Tariff.PricesZone)
		err = r.AddSeries(site)
	}
	l.Notes = r.Notes
	return err
}

// settleZones gives the site and the tariff a clock where they name none.
func (l *loader) settleZones(ofSessions *time.Location) {
	l.Zone = cmp.Or(l.Site.Zone, l.opts.Zone, ofSessions, time.UTC)
	hasTimedLimits := slices.ContainsFunc(l.Site.Circuits, func(c model.Circuit) bool { return len(c.Timed) > 0 })
	if l.opts.Zone == nil && (followsClock(l.Tariff) || hasTimedLimits) {
		l.Notes = append(l.Notes, fmt.Sprintf("neither site nor tariff names a time zone, so their hours were read in %s; --timezone names another", l.Zone))
	}
	l.Site.Zone, l.Tariff.Zone = l.Zone, cmp.Or(l.Tariff.Zone, l.Zone)
}

// followsClock reports whether a tariff's zone changes its bill.
func followsClock(tariff *model.Tariff) bool {
	return len(tariff.DemandCharges) > 0 || slices.ContainsFunc(tariff.Rates, func(r model.Rate) bool { return r.When != model.Period{} })
}

// takeSessions keeps those of the period, and fits them to the site.
func (l *loader) takeSessions(all *Sessions) error {
	network, err := grid.New(l.Site, model.Unlimited())
	if err != nil {
		return &Error{File: l.files.Site, Err: err}
	}
	from, to := l.files.From.Start(l.Zone), l.files.To.End(l.Zone)
	first, last := model.Span(all.List)
	l.Sessions, l.Lines = all.List[:0], all.Lines[:0]
	raised := 0
	for i, s := range all.List {
		if !arrivesIn(&s, from, to) {
			continue
		}
		if len(l.Site.Chargers) > 0 && s.Charger != "" {
			outlet, err := network.Outlet(s.Charger, s.Phases)
			if err != nil {
				return source.Errorf(all.File, all.Lines[i], "%w %s; add it there, or pass --column charger=none to let vehicles take any free one", err, l.files.Site)
			}
			if all.PowerAssumed[i] && l.opts.DefaultKW == nil && outlet.MaxKW > s.MaxKW {
				s.MaxKW, raised = math.Min(outlet.MaxKW, model.MaxSessionKW), raised+1
			}
		}
		s.Arrival, s.Departure = s.Arrival.In(l.Zone), s.Departure.In(l.Zone)
		if !s.StatedDeparture.IsZero() {
			s.StatedDeparture = s.StatedDeparture.In(l.Zone)
		}
		l.Sessions, l.Lines = append(l.Sessions, s), append(l.Lines, all.Lines[i])
	}
	if raised > 0 {
		l.Notes = append(l.Notes, fmt.Sprintf("%s with no power given may draw all that their charger offers; --default-kw sets a limit", source.Count(raised, "session")))
	}
	if len(l.Sessions) == 0 && len(all.List) > 0 {
		return source.Errorf(all.File, 0, "no session arrives in the period of --from and --to; they run from %s", series.Between(first, last, l.Zone))
	}
	if err := l.reshape(all.File); err != nil {
		return err
	}
	l.Notes = append(l.Notes, l.Changes...)
	l.noteCrowding(all.File)
	return l.checkHorizon(all.File)
}

func (l *loader) checkHorizon(file string) error {
	n := len(l.Sessions)
	first, last := model.Span(l.Sessions)
	if !last.After(first.AddDate(MaxHorizonYears, 0, 0)) {
		return nil
	}
	// The end that lies further from the bulk is the likelier typo.
	middle, line := l.Sessions[(n-1)/2].Arrival, l.Lines[n-1]
	if middle.Sub(first) > last.Sub(middle) {
		line = l.Lines[0]
	}
	return source.Errorf(file, line, "this session stretches the horizon past the limit of %d years, from %s; correct its date, or pick a period with --from and --to",
		MaxHorizonYears, series.Between(first, last, l.Zone))
}

// checkSeries makes sure that prices, building load and solar power are known while vehicles arrive.
func (l *loader) checkSeries(ctx context.Context) error {
	first, last := model.Span(l.Sessions)
	if l.Tariff.PricesURL != "" && len(l.Tariff.Prices) == 0 {
		if err := l.fetchPrices(ctx, first, last); err != nil {
			return &Error{File: l.files.Tariff, Err: err}
		}
	}
	for _, c := range []struct {
		file string
		coverage
	}{
		{l.files.Tariff, coverage{"prices", l.Tariff.Prices, l.Zone}},
		{l.files.Site, coverage{"building_load values", l.Site.BuildingKW, l.Zone}},
		{l.files.Site, coverage{"solar values", l.Site.SolarKW, l.Zone}},
	} {
		if len(c.values) == 0 {
			continue
		}
		note, err := c.check(first, l.Sessions[len(l.Sessions)-1].Arrival, last)
		if err != nil {
			return &Error{File: c.file, Err: err}
		}
		if note != "" {
			l.Notes = append(l.Notes, source.Printable(c.file)+": "+note)
		}
	}
	return nil
}

func (l *loader) fetchPrices(ctx context.Context, from, to time.Time) error {
	if l.files.Fetch == nil {
		return CheckCoverage(l.Tariff, from, to)
	}
	prices, err := l.files.Fetch(ctx, l.Tariff, from, to, func(body []byte) (model.Series, error) {
		part, err := ParseFeed(l.Tariff, body)
		if err != nil {
			return nil, err
		}
		l.Tariff.Currency = cmp.Or(l.Tariff.Currency, part.Currency)
		for _, note := range part.Messages() {
			if !slices.Contains(l.Notes, note) {
				l.Notes = append(l.Notes, note)
			}
		}
		return part.Values, nil
	})
	if _, named := errors.AsType[*Error](err); err != nil && !named {
		err = fmt.Errorf("%s: %w", feedName(l.Tariff.PricesURL), err)
	}
	l.Tariff.Prices = prices
	return err
}
