package admm

// These decide how many rounds a solve takes, never whether its plan is safe or its gap true. They were chosen on
// fleets and real months, from loose to overloaded.

// ρ, in typical prices per typical kW unless said otherwise.
const (
	firstRho    = 16
	leastWeight = 0.001
	// highestRho is in shortfall prices per typical kW, and leastRhoPerDual in the row's own dual per typical kW.
	highestRho      = 1e5
	leastRhoPerDual = 1
	// leastRhoPerWear is a multiple of σ. Below it the duals converge first, and the load is slow to follow.
	leastRhoPerWear = 15
	// slackShare of its ρ is left to a row with room to spare, so that it barely holds its vehicles back.
	slackShare = 0.07
	// screenBelow is the share of its bound below which a row whose dual is 0 is left out of an epoch.
	screenBelow = 0.88
	// kwPerMass is the power for which a device counts as one vehicle.
	kwPerMass = 7
)

// After an epoch, a row's ρ is multiplied by the ratio of dual to primal travel, raised to a power. The power 1/2
// would correct the imbalance at once, and overshoots.
const (
	// ownExponent is for the row's own ratio, and commonExponent for that of all rows together.
	ownExponent, commonExponent = 1.0 / 8, 1.0 / 16
	// In an epoch that stalled, duals are still climbing at a steady rate, and ρ rises by these higher powers.
	stalledOwnExponent, stalledCommonExponent = 0.3, 0.2
	// maxImbalance bounds the ratio.
	maxImbalance = 256.0
	// travelNoise is the share of the average travel below which a row's own says nothing.
	travelNoise = 0.01
	// Within lateGaps, most of the gap is the repair's cost, so the ratio is multiplied by lateBias: a higher ρ
	// makes plans feasible sooner.
	lateGaps, lateBias = 30, 4
)

// An epoch ends when its residual has fallen by sufficientDecay, or by necessaryDecay and then risen, or when it
// has lasted longestEpochShare of all rounds so far.
const (
	sufficientDecay   = 0.2
	necessaryDecay    = 0.8
	shortestEpoch     = 3
	longestEpochShare = 0.15
	// In an epoch's k-th round, the anchor has the weight 1/(k + anchorDelay).
	anchorDelay = 4
	// Within an epoch, a vehicle's step may miss its energy by inexactShare of what its last dual would have missed.
	inexactShare = 0.1
)

// Proofs. Names that end in Gaps are multiples of the gap that is asked for.
const (
	// An epoch is followed by a proof below hopefulGaps, and cut short for one below promisingGaps.
	hopefulGaps   = 4
	promisingGaps = 0.9
	// proofSpacing is the most that the count of rounds may be multiplied by between proofs.
	proofSpacing = 3
	// cutShare, times the gap, is the share of all energy that the last repair may take from a fleet that could be filled.
	cutShare = 0.01
	// A solve with storage gives up once its gap has not fallen by stallDecay while its rounds grew by stallSpacing.
	stallDecay, stallSpacing, leastStallRounds = 0.9, 5, 5000
)

// Margins, by which hard rows are tightened.
const (
	// marginShare of the gap is spent on them.
	marginShare      = 0.3
	widestMarginGaps = 50
	widestMargin     = 0.005
	leastMarginPrice = 0.1
	// Within closingGaps, margins are halved after each proof whose repair cost less than harmlessCutShare of the gap.
	closingGaps      = 100
	harmlessCutShare = 0.01
)
