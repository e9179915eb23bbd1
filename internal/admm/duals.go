package admm

import "errors"

// NewDuals returns duals of 0 for each of the grid's limits and peaks.
func NewDuals(grid *Grid) Duals {
	duals := Duals{Limits: make([][]float64, len(grid.Limits)), Peaks: make([][]float64, len(grid.Peaks))}
	slots := len(grid.Hours)
	block := make([]float64, len(grid.Limits)*slots)
	for k := range duals.Limits {
		duals.Limits[k] = block[k*slots : (k+1)*slots]
	}
	for k := range duals.Peaks {
		duals.Peaks[k] = make([]float64, len(grid.Peaks[k].Windows))
	}
	return duals
}

// stated returns the lists, the limits' or the peaks', that row j has its place in.
func (m *matrix) stated(duals *Duals, j int) [][]float64 {
	if j < m.limitRows {
		return duals.Limits
	}
	return duals.Peaks
}

func (c *coordinator) duals() Duals {
	duals := NewDuals(c.grid)
	for j, terms := range c.terms {
		c.stated(&duals, j)[terms.group][terms.place] = c.rows[j].dual * terms.scale
	}
	return duals
}

func (c *coordinator) startFrom(duals *Duals) error {
	for j, terms := range c.terms {
		lists := c.stated(duals, j)
		if int(terms.group) >= len(lists) || int(terms.place) >= len(lists[terms.group]) || !nonNegative(lists[terms.group][terms.place]) {
			return errors.New("the duals to start from do not fit the problem")
		}
		c.rows[j].dual = min(lists[terms.group][terms.place]/terms.scale, terms.maxDual)
	}
	c.priceCells()
	return nil
}
