package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Trial is the site as it would be if a session had another request.
type Trial struct {
	*SolveRequest
	// Vehicle is the session's index among the observation's vehicles.
	Vehicle int
}

// Trial describes the site with a request that has not been made. The session itself is left as it is.
func (c *Core) Trial(now time.Time, id int64, request model.Request) (*Trial, error) {
	c.setTime(now)
	original, err := c.session(id)
	if err != nil {
		return nil, err
	}
	s := *original
	s.Session = new(*original.Session)
	if err := s.setRequest(request, now); err != nil {
		return nil, err
	}
	r := c.solveRequest(&s)
	if i := slices.Index(r.sessions, &s); i >= 0 {
		return &Trial{r, i}, nil
	}
	return nil, fmt.Errorf("%w, or takes no limits, so nothing can be promised", ErrOffline)
}

// Quote puts the scheduler's answer to a trial in the terms of State.
func (c *Core) Quote(now time.Time, trial *Trial, reason model.Reason, outlook model.Outlook) Expectation {
	c.setTime(now)
	s := trial.sessions[trial.Vehicle]
	s.outlook, s.reason = trial.realOutlook(trial.Vehicle, outlook), reason
	return s.expectation(c.slotEdges(), c.boundsNow())
}
