package admm

const (
	stiffnessSmoothing = 0.5
	idleShare          = 0.1
	leastWeightShare   = 0.01
	sufficientDecay    = 0.2
	necessaryDecay     = 0.8
	longestAgeShare    = 0.36
	marginShare        = 0.3
)
