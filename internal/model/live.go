package model

// LiveSite holds the top-level keys of a site file that only live control reads.
type LiveSite struct {
	// Tags lists the cards that may charge; with none listed, all may.
	Tags []string `yaml:"tags"`
}

// LiveCharger holds a charger's keys that only live control reads.
type LiveCharger struct {
	// Password is checked by Basic auth; ${NAME} stands for an environment variable.
	Password string `yaml:"password"`
}
