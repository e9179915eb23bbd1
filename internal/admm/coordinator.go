package admm

import (
	"context"
	"errors"
	"math"
)

// coordinator runs sharing ADMM in its primal-dual form, from sums alone.
type coordinator struct {
	*matrix
	grid     *Grid
	fleet    Fleet
	settings Settings
	signal   Signal
	sums     []float64
	rounds   int

	// These have a value for each cell.
	load, cellPrice, cellWeight, scale []float64
	// These have one for each row. price and used are where the last round ended.
	price, centrePrice, anchorPrice []float64
	used, centreUsed, anchorUsed    []float64
	rho, stepSize, target           []float64

	stiffness float64
	// steps counts all steps, and age those since the last restart.
	steps, age                  int
	firstResidual, lastResidual float64
	restartDue                  bool
	planTravel                  float64

	typicalPrice, typicalKW                  float64
	leastObjective, objectiveSize, hardWorth float64
}

func newCoordinator(ctx context.Context, grid *Grid, fleet Fleet, settings Settings) (*coordinator, error) {
	c := &coordinator{grid: grid, fleet: fleet, settings: settings, restartDue: true}
	cells := grid.cells()
	c.sums = make([]float64, c.signal.SumCount(&grid.Terms))
	sums, err := c.ask(ctx)
	if err != nil {
		return nil, err
	}
	c.sums = make([]float64, cells+proofSingles)
	array := func(index int) []float64 { return sums[index*cells : (index+1)*cells] }
	count, maxKW := array(surveyCount), array(surveyMaxKW)
	var allCount, allKW float64
	for cell := range count {
		count[cell] = math.Round(count[cell])
		maxKW[cell] += settings.SumError
		allCount += count[cell]
		allKW += maxKW[cell]
	}
	c.matrix, c.load = newMatrix(grid, count, maxKW), array(surveyLoad)
	for _, values := range []*[]float64{&c.cellPrice, &c.cellWeight, &c.scale} {
		*values = make([]float64, cells)
	}
	for _, values := range []*[]float64{&c.price, &c.centrePrice, &c.anchorPrice, &c.used, &c.centreUsed, &c.anchorUsed, &c.rho, &c.stepSize, &c.target} {
		*values = make([]float64, len(c.rows))
	}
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
		c.typicalPrice = 0.1 * grid.ShortfallPrice
	}
	c.leastObjective = 0.01 * c.typicalPrice * max(sums[surveyArrays*cells+surveyNeedKWh], 1e-3)
	c.stiffness = c.typicalPrice / c.typicalKW
	return c, c.startFrom(settings.Start)
}

func (c *coordinator) ask(ctx context.Context) ([]float64, error) {
	sums := c.sums[:c.signal.SumCount(&c.grid.Terms)]
	if err := c.fleet.Answer(ctx, &c.signal, sums); err != nil {
		return nil, err
	}
	c.rounds++
	if !all(sums, finite) {
		return nil, errors.New("the fleet's sums are not finite")
	}
	return sums, nil
}

func (c *coordinator) measureRows() {
	for j := range c.rows {
		c.used[j] = c.use(&c.rows[j], c.load)
	}
}

// step is one round: the vehicles answer the prices, and the prices answer the load.
func (c *coordinator) step(ctx context.Context) error {
	c.signal = Signal{kind: step, price: c.cellPrice}
	if c.restartDue {
		c.restart()
		c.signal.weight = c.cellWeight
	}
	c.signal.pull = 1 / float64(c.age+2)
	c.spread(c.centrePrice, c.cellPrice)
	sums, err := c.ask(ctx)
	if err != nil {
		return err
	}
	cells := copy(c.load, sums)
	c.measureRows()
	for j := range c.rows {
		c.price[j] = c.centrePrice[j] + c.stepSize[j]*(2*c.used[j]-c.centreUsed[j]-c.target[j])
	}
	for j := range c.limitRows {
		c.price[j] = max(min(c.price[j], c.rows[j].ceiling), 0)
	}
	for _, peak := range c.peaks {
		c.sharePeakPrice(peak)
	}

	residual := sums[cells+stepFromCentre]
	for j := range c.rows {
		moved := c.price[j] - c.centrePrice[j]
		residual += moved * (moved/c.stepSize[j] - 2*(c.used[j]-c.centreUsed[j]))
		c.centrePrice[j] = halpern(c.centrePrice[j], c.price[j], c.anchorPrice[j], c.signal.pull)
		c.centreUsed[j] = halpern(c.centreUsed[j], c.used[j], c.anchorUsed[j], c.signal.pull)
	}
	residual = math.Sqrt(max(residual, 0))
	if c.age == 0 {
		c.firstResidual = residual
	}
	c.steps++
	c.age++
	c.restartDue = residual <= sufficientDecay*c.firstResidual || residual <= necessaryDecay*c.firstResidual && residual > c.lastResidual ||
		float64(c.age) >= longestAgeShare*float64(c.steps)
	c.lastResidual, c.planTravel = residual, sums[cells+stepFromAnchor]
	return nil
}

// sharePeakPrice raises the level above which windows pay until their prices add up to the peak's.
func (c *coordinator) sharePeakPrice(peak peakRows) {
	rows, price, stepSize := c.rows[peak.from:peak.to], c.price[peak.from:peak.to], c.stepSize[peak.from:peak.to]
	for {
		var total, slope float64
		for j := range price {
			if price[j] > 0 {
				perStated := 1 / rows[j].toPerKWh
				total += price[j] * perStated
				slope += stepSize[j] * perStated * perStated
			} else {
				price[j] = 0
			}
		}
		if total <= peak.pricePerKW*(1+roundingShare) {
			return
		}
		raiseKW := (total - peak.pricePerKW) / slope
		for j := range price {
			price[j] -= raiseKW * stepSize[j] / rows[j].toPerKWh
		}
	}
}

func (c *coordinator) restart() {
	priceTravel := 0.0
	for j, price := range c.price {
		if moved := price - c.anchorPrice[j]; c.steps > 0 {
			priceTravel += moved * moved / c.stepSize[j]
		}
	}
	if c.steps > 0 && priceTravel+c.planTravel > 0 {
		ratio := math.Sqrt(priceTravel / max(c.planTravel, 0))
		c.stiffness *= math.Pow(max(min(ratio, 16), 1.0/16), stiffnessSmoothing)
		c.stiffness = max(min(c.stiffness, 1e3*c.grid.ShortfallPrice/c.typicalKW), 1e-4*c.typicalPrice/c.typicalKW)
	}
	margin := 0.0
	if c.hardWorth > 0 {
		margin = marginShare * c.settings.Gap * min(c.objectiveSize/c.hardWorth, 10)
	}
	for j := range c.rows {
		r := &c.rows[j]
		c.rho[j] = c.stiffness
		if c.price[j] == 0 && c.used[j] < r.bound && (c.steps > 0) {
			c.rho[j] *= idleShare
		}
		c.stepSize[j] = c.rho[j] / r.crowd
		c.target[j] = r.bound
		if math.IsInf(r.ceiling, 1) {
			c.target[j] *= 1 - min(margin, 0.01)
		}
	}
	c.spread(c.rho, c.cellWeight)
	for cell, weight := range c.cellWeight {
		c.cellWeight[cell] = max(weight, leastWeightShare*c.stiffness)
	}
	copy(c.centrePrice, c.price)
	copy(c.anchorPrice, c.price)
	copy(c.centreUsed, c.used)
	copy(c.anchorUsed, c.used)
	c.age, c.restartDue = 0, false
}
