package admm

// These decide how many rounds a solve takes, never whether its plan is safe or its gap true. They were chosen on
// about a hundred fleets and sites, from loose to overloaded.

// ρ, in typical prices per typical kW unless said otherwise.
const (
	firstRho    = 16
	leastWeight = 0.001
	// highestRho is in shortfall prices per typical kW, and leastRhoPerPrice in the row's own price per typical kW.
	highestRho       = 1e5
	leastRhoPerPrice = 0.4
	// leastRhoPerWear is a multiple of σ. Below it the prices are found first, and the load is slow to follow.
	leastRhoPerWear = 5
	// slackShare of its ρ is left to a row with room to spare, so that it barely holds its vehicles back.
	slackShare = 0.07
	// screenBelow is the share of its bound below which an unpriced row has no ρ at all.
	screenBelow = 0.8
	// maxImbalance bounds the ratio that one epoch may correct.
	maxImbalance = 256.0
	// travelNoise is the share of the average travel below which a row's own says nothing.
	travelNoise = 0.01
)

// An epoch ends when its residual has fallen by sufficientDecay, or by necessaryDecay and then risen, or when it
// has lasted longestEpochShare of all rounds so far.
const (
	sufficientDecay   = 0.2
	necessaryDecay    = 0.8
	shortestEpoch     = 3
	longestEpochShare = 0.2
)

// Proofs. Names that end in Gaps are multiples of the gap that is asked for.
const (
	// An epoch is followed by a proof below hopefulGaps, and cut short for one below promisingGaps.
	hopefulGaps   = 20
	promisingGaps = 0.9
	// proofSpacing is the most that the count of rounds may be multiplied by between proofs.
	proofSpacing = 3
	// cutShare, times the gap, is the share of all energy that the last repair may take from a fleet that could be filled.
	cutShare = 0.01
)

// Margins.
const (
	// marginShare of the gap is spent on them.
	marginShare      = 0.15
	widestMarginGaps = 50
	widestMargin     = 0.005
	leastMarginPrice = 0.1
	// Within closingGaps, margins are halved after each proof whose repair cost less than harmlessCutShare of the gap.
	closingGaps      = 100
	harmlessCutShare = 0.01
)

// kwPerMass is the power for which a device counts as one vehicle.
const kwPerMass = 7
