package config

import _ "embed" // for the starter site

// StarterSite is a commented site file to start from.
//
//go:embed starter.yaml
var StarterSite string
