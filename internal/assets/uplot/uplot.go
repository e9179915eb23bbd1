// Package uplot embeds the chart library uPlot 1.6.32, unchanged, so that pages load nothing from the internet.
package uplot

import _ "embed" // for the library's files

var (
	//go:embed LICENSE
	licence string
	//go:embed uPlot.iife.min.js
	script string
	//go:embed uPlot.min.css
	style string
)

// JS returns the script, which defines the global uPlot. It opens with the licence, which every copy must carry.
func JS() string { return "/*!\n" + licence + "*/\n" + script }

// CSS returns the style sheet that the script needs.
func CSS() string { return style }
