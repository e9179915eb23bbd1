package admm

const (
	// A chunk takes some tens of microseconds, which is about what waking a core costs.
	minChunkValues = 8192
	maxChunks      = 256
)

// chunk is a run of stays or of devices, with sums of its own. How they are cut depends on them alone, never on the cores.
type chunk struct {
	stays            []stay
	devices          []device
	firstCell, cells int
	arrays           [maxArrays][]float64
	singles          [proofSingles]float64
	// plan, prices and chain are scratch space for one stay or device.
	plan, prices []float64
	chain        chain
}

// cutChunks also gives each stay its place in the plan. Devices come first, since they take longest.
func (a *Agent) cutChunks(values int) {
	// A slot of a device takes about as long as this many slots of a vehicle.
	const deviceCost = 16
	chunkValues := max(minChunkValues, values/maxChunks)
	from, size := 0, 0
	for i := range a.devices {
		if size += deviceCost * int(a.devices[i].slots); size >= chunkValues || i+1 == len(a.devices) {
			a.addChunk(chunk{devices: a.devices[from : i+1]})
			from, size = i+1, 0
		}
	}
	from, offset := 0, 0
	for i := range a.stays {
		a.stays[i].offset = int32(offset)
		offset += padded(int(a.stays[i].slots))
		if offset-int(a.stays[from].offset) >= chunkValues || i+1 == len(a.stays) {
			a.addChunk(chunk{stays: a.stays[from : i+1]})
			from = i + 1
		}
	}
	a.workers.init(len(a.chunks), a.answerChunk)
}

func (a *Agent) addChunk(c chunk) {
	firstCell, endCell, longest := a.terms.cells(), 0, 0
	cover := func(s *stay) {
		firstCell, endCell, longest = min(firstCell, int(s.cell)), max(endCell, int(s.cell+s.slots)), max(longest, int(s.slots))
	}
	for i := range c.stays {
		cover(&c.stays[i])
	}
	for i := range c.devices {
		cover(&c.devices[i].stay)
	}
	c.firstCell, c.cells = firstCell, endCell-firstCell
	for array := range survey.shape(&a.terms).arrays {
		c.arrays[array] = make([]float64, c.cells+laneCount)
	}
	c.plan, c.prices = make([]float64, padded(longest)), make([]float64, padded(longest))
	a.chunks = append(a.chunks, c)
}
