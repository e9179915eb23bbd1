// Package report turns a study's results into what people and programs read: text, JSON, CSV and a page.
package report

import (
	"fmt"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// lineWidth is where sentences wrap in a terminal.
const lineWidth = 80

// Subject is what a study was about.
type Subject struct {
	*sim.Scenario
	// LimitKW is the limit on the total that the network was given. It may be model.Unlimited.
	LimitKW float64
	// Zone is the clock that times are shown on.
	Zone *time.Location
	// The sources name the inputs for a reader; each may be empty.
	SessionsSource, SiteSource, TariffSource string
	// Notes say what was assumed or skipped in reading them.
	Notes []string
	// Changes say how the sessions were moved and scaled.
	Changes []string
	// ExtraOutlets counts the sessions that found none of the site's outlets free, and were given one more.
	ExtraOutlets int
}

func (s *Subject) title(kind string) string {
	if name := s.Network.Site().Name; name != "" {
		return kind + ": " + name
	}
	return kind
}

// scope says how much was studied, as in "954 sessions asking for 8,901 kWh, 1 Mar 2019 to 31 Mar 2019".
func (s *Subject) scope() string {
	if len(s.Sessions) == 0 {
		return "No sessions"
	}
	requestedKWh := 0.0
	for i := range s.Sessions {
		requestedKWh += s.Sessions[i].EnergyKWh
	}
	from, to := model.Span(s.Sessions)
	days := from.In(s.Zone).Format("2 Jan 2006")
	if last := to.Add(-1).In(s.Zone).Format("2 Jan 2006"); last != days {
		days += " to " + last
	}
	return fmt.Sprintf("%s asking for %s kWh, %s", counted(len(s.Sessions), "session"), amount(requestedKWh), days)
}

func (s *Subject) newPage(kind string) *page.Page {
	return &page.Page{Title: s.title(kind), Subtitle: s.scope(), Letter: strings.HasPrefix(s.Zone.String(), "America/")}
}

func (s *Subject) heading(kind string) string {
	return paragraph(s.title(kind)) + paragraph(s.scope())
}

func (s *Subject) moment(at time.Time) string { return at.In(s.Zone).Format("2006-01-02 15:04") }

func (s *Subject) money(value float64) string {
	return strings.TrimSpace(s.Tariff.Currency + " " + table.Number(value, cents(value)))
}

func (s *Subject) price(perKWh float64) string {
	return strings.TrimSpace(s.Tariff.Currency + " " + table.Number(perKWh, 3))
}

// delivered writes the share of the energy that a run delivered. Crumbs do not count where no one is short.
func (s *Subject) delivered(m *sim.Measures) string {
	if m.FullyServed == len(s.Sessions) && m.DeliveredShare() > 0.9995 {
		return share(1)
	}
	return share(m.DeliveredShare())
}

// cents is the number of decimals that a sum of money deserves in a sentence.
func cents(value float64) int {
	if value > -1000 && value < 1000 {
		return 2
	}
	return 0
}

// amount writes kW, kWh or hours to about three figures or more.
func amount(value float64) string {
	switch {
	case value >= 1000:
		return table.Number(value, 0)
	case value >= 1 || value == 0:
		return strings.TrimSuffix(table.Number(value, 1), ".0")
	}
	return table.Number(value, 2)
}

// share writes a share of the energy. Only all of it reads 100%.
func share(value float64) string {
	text := table.Percent(value, 1)
	if text != "100.0%" {
		return text
	}
	if value < 1-1e-6 {
		return table.Percent(min(value, 0.9999), 2)
	}
	return "100%"
}

func counted(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return table.Count(count) + " " + noun + "s"
}

// duration writes a time span as in "15 min" or "32.5 h".
func duration(span time.Duration) string {
	switch {
	case span < time.Minute:
		return amount(span.Seconds()) + " s"
	case span < time.Hour:
		return amount(span.Minutes()) + " min"
	}
	return amount(span.Hours()) + " h"
}

// paragraph wraps text for a terminal, and ends it with a line break.
func paragraph(text string) string {
	var wrapped strings.Builder
	column := 0
	for word := range strings.FieldsSeq(table.Printable(text)) {
		switch {
		case column == 0:
		case column+1+len(word) > lineWidth:
			wrapped.WriteByte('\n')
			column = 0
		default:
			wrapped.WriteByte(' ')
			column++
		}
		wrapped.WriteString(word)
		column += len(word)
	}
	return wrapped.String() + "\n"
}

// blocks joins the parts of a text that are not empty, with a blank line between them.
func blocks(parts ...string) string {
	var kept []string
	for _, part := range parts {
		if strings.TrimSpace(part) != "" {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, "\n")
}
