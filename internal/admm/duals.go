package admm

import "errors"

// NewDuals returns zero prices shaped like the grid's.
func NewDuals(grid *Grid) Duals {
	prices := Duals{Limits: make([][]float64, len(grid.Limits)), Peaks: make([][]float64, len(grid.Peaks))}
	slots := len(grid.Hours)
	block := make([]float64, len(grid.Limits)*slots)
	for k := range prices.Limits {
		prices.Limits[k] = block[k*slots : (k+1)*slots]
	}
	for k := range prices.Peaks {
		prices.Peaks[k] = make([]float64, len(grid.Peaks[k].Windows))
	}
	return prices
}

// stated returns the lists of prices that row j has its place in.
func (m *matrix) stated(prices *Duals, j int) [][]float64 {
	if j < m.limitRows {
		return prices.Limits
	}
	return prices.Peaks
}

func (c *coordinator) prices() Duals {
	prices := NewDuals(c.grid)
	for j, terms := range c.terms {
		c.stated(&prices, j)[terms.group][terms.place] = c.rows[j].dual * terms.scale
	}
	return prices
}

func (c *coordinator) startFrom(prices *Duals) error {
	for j, terms := range c.terms {
		lists := c.stated(prices, j)
		if int(terms.group) >= len(lists) || int(terms.place) >= len(lists[terms.group]) || !nonNegative(lists[terms.group][terms.place]) {
			return errors.New("the prices to start from do not fit the problem")
		}
		c.rows[j].dual = min(lists[terms.group][terms.place]/terms.scale, terms.maxDual)
	}
	c.priceCells()
	return nil
}
