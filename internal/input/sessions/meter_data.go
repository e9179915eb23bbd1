package sessions

import (
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// ErrMeterData is the cause for a table whose starts and ends are those of a meter's intervals.
var ErrMeterData = errors.New("these look like a meter's intervals, not charging sessions")

// refuseMeterData checks the values where only a start and an end spoke for sessions.
func (r *reader) refuseMeterData(list []model.Session) error {
	_, mapped := column.Given(r.frame.Options.Columns, column.Arrival)
	if mapped || r.frame.Known.Kind != "" || r.charger != nil || r.arrival.Date.Has(h.Arrive|h.Connect|h.Session) || !areIntervals(list) {
		return nil
	}
	return source.Errorf(r.frame.File, r.frame.HeaderLine, "%w: they have one length and follow each other; "+
		"if they are sessions, --column arrival=%s says so", ErrMeterData, r.arrival.Date.Flag())
}

// areIntervals reports whether nearly all stays have one length of up to a day, and most begin as another ends.
// Not all do, since intervals without energy are left out.
func areIntervals(list []model.Session) bool {
	const fewest = 4
	lengths, adjacent, commonest := map[time.Duration]int{}, 0, 0
	for i := range list {
		length := list[i].Departure.Sub(list[i].Arrival).Round(5 * time.Minute)
		if lengths[length]++; length <= 24*time.Hour {
			commonest = max(commonest, lengths[length])
		}
		if i > 0 && list[i].Arrival.Sub(list[i-1].Departure).Abs() <= time.Minute {
			adjacent++
		}
	}
	return len(list) >= fewest && 10*commonest >= 9*len(list) && 3*adjacent >= len(list)
}
