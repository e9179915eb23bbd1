package control

import (
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// SetBackendLimits is core.SetBackendLimits. A charger that the site no longer lists has none.
func (c *Controller) SetBackendLimits(charger string, byConnector map[int]model.Limits) {
	c.step(core.SetBackendLimits{Charger: charger, ByConnector: byConnector})
}

// SetBackendWarnings is core.SetBackendWarnings.
func (c *Controller) SetBackendWarnings(warnings []core.Warning) {
	c.step(core.SetBackendWarnings{Warnings: warnings})
}
