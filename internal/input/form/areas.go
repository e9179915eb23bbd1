package form

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"github.com/evenwatt/evenwatt/internal/input/header"
)

//go:embed areas.txt
var areaList string

var areaNames = sync.OnceValue(func() (areas [][]string) {
	for line := range strings.Lines(areaList) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		var names []string
		for name := range strings.SplitSeq(line, ",") {
			names = append(names, header.Fold(name))
		}
		areas = append(areas, names)
	}
	return areas
})

// AreaNames returns all the names and codes of a price area, folded.
func AreaNames(name string) []string {
	folded := header.Fold(name)
	for _, names := range areaNames() {
		if slices.Contains(names, folded) {
			return names
		}
	}
	return []string{folded}
}
