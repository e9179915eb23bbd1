package profile

import (
	"testing"
	"time"
)

func TestAClockThatIsAheadIsNotMisjudgedByAQueue(t *testing.T) {
	site, clock := &Site{Now: time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC), Failsafe: 10 * time.Minute}, Clock{}
	read := func(after, ahead, want time.Duration) {
		t.Helper()
		site.Now = site.Now.Add(after)
		if clock.observe(site.Now.Add(ahead), false, site); clock.Offset != want {
			t.Fatalf("after a reading %v ahead the offset is %v, want %v", ahead, clock.Offset, want)
		}
	}
	read(0, 2*time.Hour, 2*time.Hour)
	for late := 3 * time.Minute; late >= 0; late -= MeterInterval {
		read(5*time.Second, 2*time.Hour-late, 2*time.Hour)
	}
	// It is set back by an hour.
	read(MeterInterval, time.Hour, 2*time.Hour)
	read(MeterInterval, time.Hour, time.Hour)
}
