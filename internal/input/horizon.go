package input

import (
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/model"
)

// CheckSiteCoverage refuses a building load or solar series that does not cover a plan's horizon. Short gaps are
// filled from the days before, as in a study.
func CheckSiteCoverage(site *model.Site, from, to time.Time) error {
	for _, c := range []coverage{{"building_load values", site.BuildingKW, site.Zone}, {"solar values", site.SolarKW, site.Zone}} {
		if len(c.values) == 0 {
			continue
		}
		horizon := series.Between(from, to, c.zone)
		if start, end := c.values.Span(); from.Before(start) || to.After(end) {
			return fmt.Errorf("the %s cover %s, but the plan runs from %s; give values for that time, or change --start or --horizon",
				c.what, series.Between(start, end, c.zone), horizon)
		}
		for _, gap := range series.Gaps(c.values, from, to) {
			if gap.End.Sub(gap.Start) > maxGap {
				return fmt.Errorf("the %s have a gap from %s, and the plan runs from %s", c.what, series.Between(gap.Start, gap.End, c.zone), horizon)
			}
		}
	}
	return nil
}
