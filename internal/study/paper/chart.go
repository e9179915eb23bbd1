package paper

import (
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// chart is panels in rows of two, under one legend.
type chart struct {
	panels   []*plot.Plot
	policies []string
}

// curve is means with one standard deviation of y either side.
type curve struct {
	plotter.XYs
	plotter.YErrors
}

func (c *curve) add(x, y sample) {
	deviation := y.deviation()
	if math.IsNaN(deviation) {
		deviation = 0
	}
	c.XYs = append(c.XYs, plotter.XY{X: x.mean(), Y: y.mean()})
	c.YErrors = append(c.YErrors, struct{ Low, High float64 }{deviation, deviation})
}

func (c *curve) drawOn(p *plot.Plot, name string) error {
	line, points, err := plotter.NewLinePoints(c.XYs)
	if err != nil {
		return err
	}
	bars, err := plotter.NewYErrorBars(c)
	if err != nil {
		return err
	}
	s := styleOf(name)
	line.LineStyle, points.GlyphStyle = s.line(), s.glyph
	bars.Color, bars.Width, bars.CapWidth = s.color, 0.6, 4
	p.Add(bars, line, points)
	return nil
}

const hindsightBounds = "the most that hindsight could save"

// style tells the policies apart without colour too, and where FCFS and EDF coincide.
type style struct {
	color  color.Color
	dashes []vg.Length
	glyph  draw.GlyphStyle
}

func styleOf(name string) style {
	of := func(rgb uint32, shape draw.GlyphDrawer, radius vg.Length, dashes ...vg.Length) style {
		ink := color.RGBA{R: uint8(rgb >> 16), G: uint8(rgb >> 8), B: uint8(rgb), A: 0xff}
		return style{ink, dashes, draw.GlyphStyle{Color: ink, Radius: radius, Shape: shape}}
	}
	switch name {
	case policy.FCFS:
		return of(0xd9822b, draw.BoxGlyph{}, 4)
	case policy.EDF:
		return of(0x3b78c3, draw.CrossGlyph{}, 4.5, 4, 4)
	case policy.Smart:
		return of(0x0b7a6b, draw.CircleGlyph{}, 2.2)
	case hindsightBounds:
		return of(0x17232b, nil, 0, 2, 3)
	}
	return of(0x7a4fb5, draw.PyramidGlyph{}, 4)
}

func (s style) line() draw.LineStyle {
	return draw.LineStyle{Color: s.color, Width: 1.3, Dashes: s.dashes}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newPanel(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(12), 6
	p.X.Label.Text, p.Y.Label.Text = x, y
	soft := color.RGBA{R: 0x56, G: 0x66, B: 0x70, A: 0xff}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
		axis.Label.TextStyle.Color, axis.Tick.Label.Color, axis.Color, axis.Tick.Color = soft, soft, soft, soft
		axis.Label.Padding, axis.Padding, axis.Tick.Length = 4, 0, 4
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 0xcc}
	p.Add(grid)
	return p
}

// roundTicks marks three to seven multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	const mostSteps = 7
	power := math.Floor(math.Log10((high - low) / mostSteps))
	step := math.Pow(10, power)
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > mostSteps {
			step *= factor
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	var ticks []plot.Tick
	for i := range mostSteps + 1 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high {
			ticks = append(ticks, plot.Tick{Value: value, Label: table.Number(value, decimals)})
		}
	}
	return ticks
}

func leaveMargin(p *plot.Plot) {
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		margin := max(0.04*(axis.Max-axis.Min), 1e-3)
		if axis.Max += margin; axis.Min != 0 {
			axis.Min -= margin
		}
	}
}

func (c chart) writePNG(w io.Writer) error {
	const width, rowHeight, legendHeight, gap = 720, 225, 26, 14
	tiles := draw.Tiles{
		Rows: (len(c.panels) + 1) / 2, Cols: min(len(c.panels), 2),
		PadX: 2 * gap, PadY: gap, PadTop: legendHeight + gap/2, PadBottom: gap / 2, PadLeft: gap / 2, PadRight: gap,
	}
	image := vgimg.NewWith(vgimg.UseWH(width, legendHeight+rowHeight*vg.Length(max(float64(tiles.Rows), 1.6))), vgimg.UseDPI(144))
	canvas := draw.New(image)
	rows := slices.Collect(slices.Chunk(c.panels, 2))
	for i, row := range plot.Align(rows, tiles, canvas) {
		for j, place := range row {
			rows[i][j].Draw(place)
		}
	}
	c.drawLegend(canvas, canvas.Max.Y-legendHeight/2)
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
	return err
}

// drawLegend centres one row of keys; plot.Legend can only stack them inside a panel, over its data.
func (c chart) drawLegend(canvas draw.Canvas, y vg.Length) {
	const keyWidth, space, gap = 26, 6, 22
	label := text.Style{Color: color.Black, Font: sans(11), YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
	x := canvas.Center().X + gap/2
	for _, name := range c.policies {
		x -= (keyWidth + space + label.Width(name) + gap) / 2
	}
	for _, name := range c.policies {
		s := styleOf(name)
		canvas.StrokeLine2(s.line(), x, y, x+keyWidth, y)
		canvas.DrawGlyph(s.glyph, vg.Point{X: x + keyWidth/2, Y: y})
		canvas.FillText(label, vg.Point{X: x + keyWidth + space, Y: y + 1}, name)
		x += keyWidth + space + label.Width(name) + gap
	}
}
