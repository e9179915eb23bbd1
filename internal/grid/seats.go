package grid

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Outlets returns each session's outlet, as Seat finds it.
func (n *Network) Outlets(sessions []model.Session) ([]Outlet, error) {
	outlets := make([]Outlet, len(sessions))
	return outlets, n.Seat(sessions, func(i int, outlet Outlet) { outlets[i] = outlet })
}

// Seat tells take each session's outlet, in no set order. A session that names no charger gets the connector
// that has been free for longest, or else the one that frees first.
func (n *Network) Seat(sessions []model.Session, take func(session int, outlet Outlet)) error {
	if len(n.chargers) == 0 {
		outlet, err := n.Outlet("", 0)
		for i := range sessions {
			take(i, outlet)
		}
		return err
	}
	if slices.ContainsFunc(sessions, func(s model.Session) bool { return s.Charger == "" }) {
		return n.seatInOrder(sessions, take)
	}
	for i := range sessions {
		outlet, err := n.Outlet(sessions[i].Charger, sessions[i].Phases)
		if err != nil {
			return fmt.Errorf("session %q: %w", sessions[i].ID, err)
		}
		take(i, outlet)
	}
	return nil
}

func (n *Network) seatInOrder(sessions []model.Session, take func(session int, outlet Outlet)) error {
	type connector struct {
		charger string
		freeAt  time.Time
	}
	var connectors []connector
	firstConnector := make(map[string]int, len(n.chargers))
	for _, c := range n.site.Chargers {
		firstConnector[c.ID] = len(connectors)
		connectors = append(connectors, slices.Repeat([]connector{{charger: c.ID}}, max(c.Connectors, 1))...)
	}
	order := make([]int, len(sessions))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return sessions[a].Arrival.Compare(sessions[b].Arrival) })
	for _, i := range order {
		s, choices := &sessions[i], connectors
		if s.Charger != "" {
			c, found := n.chargers[s.Charger]
			if !found {
				return fmt.Errorf("session %q: charger %q is not in the site", s.ID, s.Charger)
			}
			choices = connectors[firstConnector[s.Charger]:][:max(c.Connectors, 1)]
		}
		chosen := &choices[0]
		for k := range choices {
			if choices[k].freeAt.Before(chosen.freeAt) {
				chosen = &choices[k]
			}
		}
		chosen.freeAt = model.Later(chosen.freeAt, s.Departure)
		outlet, err := n.Outlet(chosen.charger, s.Phases)
		if err != nil {
			return err
		}
		take(i, outlet)
	}
	return nil
}
