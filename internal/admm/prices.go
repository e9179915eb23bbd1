package admm

import "errors"

// NewPrices returns zero prices shaped like the grid's.
func NewPrices(grid *Grid) Prices {
	prices := Prices{Limits: make([][]float64, len(grid.Limits)), Peaks: make([][]float64, len(grid.Peaks))}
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
func (m *matrix) stated(prices *Prices, j int) [][]float64 {
	if j < m.limitRows {
		return prices.Limits
	}
	return prices.Peaks
}

func (c *coordinator) prices() Prices {
	prices := NewPrices(c.grid)
	prices.Stiffness = c.stiffness
	for j, r := range c.rows {
		c.stated(&prices, j)[r.group][r.place] = c.price[j] / r.toPerKWh
	}
	return prices
}

func (c *coordinator) startFrom(prices *Prices) error {
	if prices == nil {
		return nil
	}
	for j, r := range c.rows {
		lists := c.stated(prices, j)
		if int(r.group) >= len(lists) || int(r.place) >= len(lists[r.group]) || !nonNegative(lists[r.group][r.place]) {
			return errors.New("the prices to start from do not fit the problem")
		}
		c.price[j] = min(lists[r.group][r.place]*r.toPerKWh, r.ceiling)
	}
	if positive(prices.Stiffness) {
		c.stiffness = prices.Stiffness
	}
	return nil
}
