package control

import (
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

func TestAVehicleDoesNotWaitForHoursThatItsBackEndForbids(t *testing.T) {
	w := started(t, smallSite(32, threePhase), withTariff(cheapHours(12, 16, 0.05)))
	w.c.SetBackendLimits("cp0", map[int]model.Limits{1: {{From: w.now.Add(3 * time.Hour)}}})
	w.plugAndAsk(0, 20, 8*time.Hour)
	w.run(8 * time.Hour)
	wantBetween(t, "the energy", w.kwh(0), 19.5, 20.3)
}
