package admm

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

var errNotFinite = errors.New("the fleet's sums are not finite")

// coordinator steers a fleet from its sums alone.
type coordinator struct {
	*matrix
	grid     *Grid
	fleet    Fleet
	settings Settings
	signal   Signal
	rounds   int
	// sums is room for a step's answer. load, travel and, with storage, discharge are its arrays.
	sums, load, travel, discharge []float64
	// active indexes the rows that take part in this epoch, and screened the others.
	active, screened []int
	// paying and travels are scratch space.
	paying  []payingWindow
	travels []travel
	// These are the signal's arrays.
	cellPrice, cellWeight, scale, dischargeScale []float64

	// The problem's own sizes, which make every constant a pure number.
	typicalPrice, typicalKW, needKWh float64
	// residual is the fixed-point residual: the length of the last step, which is 0 only at the optimum.
	residual float64
	// marginLeft, from 0 to 1, scales all margins.
	marginLeft float64
	// lastGain is the last proof that narrowed the gap by stallDecay.
	lastProof, lastGain proof
}

// newCoordinator takes the first round, which surveys the fleet.
func newCoordinator(ctx context.Context, grid *Grid, fleet Fleet, settings Settings) (*coordinator, error) {
	c := &coordinator{grid: grid, fleet: fleet, settings: settings, marginLeft: 1}
	cells := grid.cells()
	answer := make([]float64, c.signal.SumCount(&grid.Terms))
	if err := c.ask(ctx, answer); err != nil {
		return nil, err
	}
	if !all(answer, finite) {
		return nil, errNotFinite
	}
	count, maxKW := answer[surveyCount*cells:][:cells], answer[surveyMaxKW*cells:][:cells]
	var allCount, allKW float64
	for cell := range count {
		count[cell] = math.Round(count[cell])
		maxKW[cell] += settings.SumError
		allCount += count[cell]
		allKW += maxKW[cell]
	}
	c.sums = make([]float64, restart.shape(&grid.Terms).arrays*cells+proofSingles)
	var dischargeKW []float64
	if grid.Storage {
		dischargeKW = answer[surveyDischargeKW*cells:][:cells]
		floats.AddConst(settings.SumError, dischargeKW)
		c.discharge, c.dischargeScale = c.sums[restartDischarge*cells:][:cells], make([]float64, cells)
	}
	c.matrix, c.needKWh = newMatrix(grid, count, maxKW, dischargeKW), answer[len(answer)-surveySingles+surveyNeedKWh]
	c.load, c.travel = c.sums[:cells], c.sums[restartTravel*cells:][:cells]
	c.cellPrice, c.cellWeight, c.scale = make([]float64, cells), make([]float64, cells), make([]float64, cells)
	copy(c.load, answer)
	c.active, c.screened = make([]int, 0, len(c.rows)), make([]int, 0, len(c.rows))
	c.paying = make([]payingWindow, 0, len(c.rows)-c.limitRows)
	c.travels = make([]travel, 0, len(c.rows))
	c.measureRows()

	c.typicalKW = 1
	if allCount > 0 && allKW > 0 {
		c.typicalKW = allKW / allCount
	}
	for _, price := range grid.Price {
		c.typicalPrice += math.Abs(price) / float64(len(grid.Price))
	}
	c.typicalPrice += grid.Wear * c.typicalKW / 2
	if c.typicalPrice < 1e-6*grid.ShortfallPrice {
		c.typicalPrice = 0.1 * grid.ShortfallPrice // Energy is free, so only shortfalls give a scale.
	}
	for j := range c.terms {
		c.terms[j].rho = firstRho * c.typicalPrice / c.typicalKW
	}
	if settings.Start == nil {
		return c, nil
	}
	return c, c.startFrom(settings.Start)
}

func (c *coordinator) ask(ctx context.Context, room []float64) error {
	c.rounds++
	return c.fleet.Answer(ctx, &c.signal, room[:c.signal.SumCount(&c.grid.Terms)])
}

func (c *coordinator) measureRows() {
	for j := range c.rows {
		c.rows[j].used = c.use(&c.rows[j], c.load)
	}
}

func (c *coordinator) priceCells() {
	clear(c.cellPrice)
	for j := range c.rows {
		if r := &c.rows[j]; r.dual != 0 {
			spread(c.entries[r.from:r.to], r.dual, c.cellPrice)
		}
	}
}
