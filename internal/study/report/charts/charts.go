// Package charts draws a report's charts: markup for the page, and the data and scripts that fill it in the browser.
package charts

import (
	_ "embed" // for the markup, style and scripts
	"errors"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/assets/uplot"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

var (
	//go:embed charts.html
	markup string
	//go:embed charts.css
	style string
	//go:embed common.js
	commonScript string
	//go:embed clock.js
	clockScript string
	//go:embed heatmap.js
	heatmapScript string
	//go:embed timeline.js
	timelineScript string
	//go:embed curve.js
	curveScript string

	templates = template.Must(template.New("charts").Funcs(template.FuncMap{"colour": Colour}).Parse(markup))
)

// Colour is a policy's colour in every chart, as "#rrggbb".
func Colour(name string) string {
	switch name {
	case policy.Smart, study.PlanName:
		return "#0b7a6b"
	case policy.FCFS:
		return "#d9822b"
	case policy.EDF:
		return "#3b78c3"
	case policy.LLF:
		return "#b5527f"
	case policy.Equal:
		return "#8a8f2a"
	case policy.Uncontrolled:
		return "#7d8a92"
	case sim.Hindsight:
		return "#17232b"
	}
	return "#7a4fb5"
}

// Set gathers the charts of one page. The zero value is empty.
type Set struct {
	// data is described for the scripts in data.d.ts.
	data struct {
		Timeline *timeline `json:"timeline,omitempty"`
		Sizing   *sizing   `json:"sizing,omitempty"`
	}
	err error
}

// AddTo gives the page what its charts need, and reports any failure in making them.
func (s *Set) AddTo(p *page.Page) error {
	// The function keeps the scripts' names out of the page's globals, and lets them be strict.
	own := "(function () {\n" + commonScript + clockScript + heatmapScript + timelineScript + curveScript + "})();"
	p.Style, p.Script, p.Data = template.CSS(uplot.CSS()+style), template.JS(uplot.JS()+own), s.data
	return s.err
}

func (s *Set) render(name string, data any) template.HTML {
	var html strings.Builder
	s.err = errors.Join(s.err, templates.ExecuteTemplate(&html, name, data))
	return template.HTML(html.String())
}

// BarPanel compares the policies on one measure.
type BarPanel struct {
	Title, Unit string
	// LeastRange keeps differences that do not matter from filling the panel.
	LeastRange float64
	Bars       []Bar
}

// Bar is one policy's value. A hatched one is not to be taken at face value.
type Bar struct {
	Policy, Text string
	Value        float64
	Hatched      bool
}

// Bars draws panels side by side.
func (s *Set) Bars(panels ...BarPanel) template.HTML {
	hatched := slices.ContainsFunc(panels, func(p BarPanel) bool { return slices.ContainsFunc(p.Bars, func(b Bar) bool { return b.Hatched }) })
	return s.render("bars", map[string]any{"Panels": panels, "Hatched": hatched})
}

// Extent is where a bar begins and how long it is, in percent of its panel. Negative values run left from 0.
func (p BarPanel) Extent(bar Bar) [2]float64 {
	low, high := 0.0, 0.0
	for _, b := range p.Bars {
		if finite(b.Value) {
			low, high = min(low, b.Value), max(high, b.Value)
		}
	}
	high = max(high, low+p.LeastRange)
	if !finite(bar.Value) || high == low {
		return [2]float64{}
	}
	percent := func(value float64) float64 { return math.Round(1000*value/(high-low)) / 10 }
	return [2]float64{percent(min(bar.Value, 0) - low), percent(math.Abs(bar.Value))}
}

func finite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }

type sizing struct {
	TargetPercent float64 `json:"targetPercent"`
	Curves        []curve `json:"curves"`
}

type curve struct {
	Policy  string    `json:"policy"`
	Colour  string    `json:"colour"`
	KW      []float64 `json:"kw"`
	Percent []float64 `json:"percent"`
}

// Curves draws the energy that each policy delivers against the size of the connection.
func (s *Set) Curves(sized []study.Sized, targetShare float64) template.HTML {
	s.data.Sizing = &sizing{TargetPercent: 100 * targetShare}
	for _, answer := range sized {
		c := curve{Policy: answer.Policy, Colour: Colour(answer.Policy)}
		for _, point := range answer.Curve {
			c.KW, c.Percent = append(c.KW, point.LimitKW), append(c.Percent, 100*point.DeliveredShare())
		}
		s.data.Sizing.Curves = append(s.data.Sizing.Curves, c)
	}
	return s.render("curve", nil)
}
