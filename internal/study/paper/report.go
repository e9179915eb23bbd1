package paper

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html"
	"html/template"
	"io"

	"github.com/evenwatt/evenwatt/internal/study/report/page"
)

// Page has all the figures and tables.
func (r *Results) Page() (*page.Page, error) {
	report := &page.Page{
		Title: "Chai, He and Lu (2020), repeated", Subtitle: r.subtitle(), Finding: r.finding(),
		Style:    "table { font-size: 0.85rem; } th, td { padding: 6px 7px; }",
		Sections: []page.Section{r.claimsSection()},
	}
	for _, c := range r.claims() {
		if c.figure == 1 {
			report.Figures = append(report.Figures, page.Figure{
				Label: c.what, Value: signed(c.bpcs.mean()) + "%",
				Detail: fmt.Sprintf("published %s%%; reproduced: %s", signed(c.published), c.verdict()),
			})
		}
	}
	for _, part := range []struct {
		section page.Section
		draw    func(io.Writer) error
	}{{r.fleetSection(), r.drawFigure1}, {r.chargersSection(), r.drawFigure2}, {r.wearSection(), r.drawCostAgainstWear}} {
		var png bytes.Buffer
		if err := part.draw(&png); err != nil {
			return nil, err
		}
		part.section.HTML = template.HTML(fmt.Sprintf(`<figure><img src="data:image/png;base64,%s" alt="%s"></figure>`,
			base64.StdEncoding.EncodeToString(png.Bytes()), html.EscapeString(part.section.Title+", drawn from the figures in the table below")))
		report.Sections = append(report.Sections, part.section)
	}
	report.Sections = append(report.Sections, r.assumptionsSection(), page.Section{
		Title: "Assumptions", Facts: r.facts(),
		Notes: []string{"Chai Zhifu, He Gaoqi and Lu Xingjian: ADMM-based coordinated EV charging scheduling algorithm. " +
			"Journal of Chongqing University 43(7), 2020, 101-110. DOI 10.11835/j.issn.1000-582X.2020.201."},
	})
	return report, nil
}

func (r *Results) facts() []page.Fact {
	visitors := "That is read as their stay, of which they need %.0f%% to %.0f%% at full power."
	if r.Reading == Need {
		visitors = "That is read as the time they need at full power, which is %.0f%% to %.0f%% of their stay."
	}
	return []page.Fact{
		{Name: "Station", Value: fmt.Sprintf("%d kW, slots of %.0f minutes, chargers adjustable without steps. "+
			"Vehicles arrive during one day, which runs on until the last has left.", limitKW, slot.Minutes())},
		{Name: "Vehicles", Value: "The paper's four types, of 8 to 48 kWh and 1.6 to 9.6 kW."},
		{Name: "Commuters", Value: fmt.Sprintf("%.0f%% of the fleet, present from about 06:00 to about 17:00. "+
			"We draw their need evenly from %.0f%% to %.0f%% of the battery.", 100*commuterShare, 100*leastNeed, 100*mostNeed)},
		{Name: "Visitors", Value: fmt.Sprintf(`The rest, arriving at any time with a "charging time" of 3 h ± 1 h. `+visitors, 100*leastNeed, 100*mostNeed)},
		{Name: "Queue", Value: "First in, first out. A charger is handed on when its vehicle is full or leaves; waiting does not move a departure."},
		{Name: "Tariff", Value: r.Tariff.Name + ", energy prices only. The paper names none."},
		{Name: "Wear", Value: fmt.Sprintf("The sum of power squared, weighed by σ = %.3g. The paper gives no σ.", r.Wear)},
		{Name: "Charging time", Value: "As a result, the number of slots in which a vehicle draws power."},
	}
}
