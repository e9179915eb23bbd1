package config

import (
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

// checkLinks refuses meters and contacts that do not fit the rest of the site.
func checkLinks(root *yamldoc.Node, site *model.Site) error {
	live := &site.Live
	if live.Meter != nil {
		if err := site.CheckMeter(live.Meter); err != nil {
			return root.At("meter").Blame(err)
		}
	}
	for i := range live.Meters {
		if err := site.CheckMeter(&live.Meters[i]); err != nil {
			return root.At("meters").Items[i].Blame(err)
		}
	}
	if contact := live.Contact(); contact != nil && contact.MQTT != nil && live.MQTT == nil {
		return root.At("section_14a").Errorf("a contact on mqtt needs a broker: add mqtt with its url at the top of the site file")
	}
	return nil
}
