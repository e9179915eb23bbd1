package paper

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

func (r *Results) drawFigure1(w io.Writer) error {
	return r.drawSweep(w, &r.byFleet, "vehicles", func(s setup) int { return s.vehicles })
}

func (r *Results) drawFigure2(w io.Writer) error {
	return r.drawSweep(w, &r.byChargers, fmt.Sprintf("chargers, for %d vehicles", queuingFleet), func(s setup) int { return s.chargers })
}

// drawSweep draws the paper's three panels, and the energy delivered beside them.
func (r *Results) drawSweep(w io.Writer, e *experiment, axis string, x func(setup) int) error {
	c := chart{policies: []string{policy.FCFS, policy.EDF, r.BPCS, policy.Smart}}
	mostWear := 0.0
	var ticks plot.ConstantTicks
	for _, point := range e.points {
		mostWear = max(mostWear, r.values(point.under(policy.FCFS), wear).mean())
		ticks = append(ticks, plot.Tick{Value: float64(x(point)), Label: table.Count(x(point))})
	}
	for _, panel := range []struct {
		title, unit string
		read        measure
	}{
		{"(a) Cost of charging", cmp.Or(r.Tariff.Currency, "cost"), totalCost},
		{"(b) Battery wear", "% of the most under fcfs", func(o outcome) float64 { return 100 * o.wear / mostWear }},
		{"(c) Charging time", "slots used per vehicle", slotsUsed},
		{"(d) Energy delivered", "% of what was asked", func(o outcome) float64 { return 100 * deliveredShare(o) }},
	} {
		p := newPanel(panel.title, axis, panel.unit)
		p.X.Tick.Marker = ticks
		for _, name := range c.policies {
			var line curve
			for _, point := range e.points {
				line.add(sample{float64(x(point))}, r.values(point.under(name), panel.read))
			}
			if err := line.drawOn(p, name); err != nil {
				return err
			}
		}
		// From zero, so that a difference looks as large as it is.
		p.Y.Min = min(p.Y.Min, 0)
		leaveMargin(p)
		c.panels = append(c.panels, p)
	}
	return c.writePNG(w)
}

// drawCostAgainstWear draws a point for each σ, and the two bounds that no schedule passes.
func (r *Results) drawCostAgainstWear(w io.Writer) error {
	p := newPanel("Cost against wear, at the σ beside each point", "wear, % against fcfs", "cost per kWh, % against fcfs")
	c := chart{panels: []*plot.Plot{p}, policies: []string{r.BPCS, policy.Smart, hindsightBounds}}
	percent := func(s setup, read measure) sample {
		changes := r.change(s, read)
		for i := range changes {
			// Against a cost of nothing there is no percentage to draw.
			if changes[i] *= 100; math.IsNaN(changes[i]) || math.IsInf(changes[i], 0) {
				changes[i] = 0
			}
		}
		return changes
	}
	for _, name := range []string{r.BPCS, policy.Smart} {
		var line curve
		for _, point := range r.byWear.points {
			line.add(percent(point.under(name), wear), percent(point.under(name), costPerKWh))
		}
		if err := line.drawOn(p, name); err != nil {
			return err
		}
		labels, err := plotter.NewLabels(plotter.XYLabels{XYs: line.XYs, Labels: r.wearLabels(line.XYs)})
		if err != nil {
			return err
		}
		align := text.XLeft
		labels.Offset = vg.Point{X: 5, Y: 3}
		if name == policy.Smart {
			align, labels.Offset = text.XRight, vg.Point{X: -5, Y: -10}
		}
		for i := range labels.TextStyle {
			labels.TextStyle[i].Font, labels.TextStyle[i].Color, labels.TextStyle[i].XAlign = sans(8), styleOf(name).color, align
		}
		p.Add(labels)
	}
	anyPoint := r.byWear.points[0]
	cornerX, cornerY := percent(anyPoint.under(leastWear), wear).mean(), percent(anyPoint.under(leastCost), costPerKWh).mean()
	corner, err := plotter.NewLine(plotter.XYs{{X: cornerX, Y: p.Y.Max}, {X: cornerX, Y: cornerY}, {X: p.X.Max, Y: cornerY}})
	if err != nil {
		return err
	}
	corner.LineStyle = styleOf(hindsightBounds).line()
	p.Add(corner)
	leaveMargin(p)
	return c.writePNG(w)
}

// wearLabels names each point's σ. Where points crowd together, only the highest σ is named.
func (r *Results) wearLabels(points plotter.XYs) []string {
	const roomShare = 0.05
	low, high, _, _ := plotter.XYRange(points)
	labels, lastX := make([]string, len(points)), math.Inf(1)
	for i, point := range slices.Backward(points) {
		if math.Abs(point.X-lastX) > roomShare*(high-low) {
			labels[i], lastX = fmt.Sprintf("%.2g", r.byWear.points[i].wear), point.X
		}
	}
	return labels
}
