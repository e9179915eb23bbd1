package feeder

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
)

// Coordinator shares a feeder. It keeps nothing between rounds, so it may be restarted at any time.
type Coordinator struct {
	LimitKW float64
	// Sites counts all the sites behind the feeder; MinSites is the fewest that share without the rest.
	Sites, MinSites int
	// Wait is how long to wait for all of them at the start, and Timeout how long each has to answer.
	Wait, Timeout time.Duration
	Log           *slog.Logger
}

// Run shares the feeder until ctx ends, which is no error, or the link fails for good.
func (c *Coordinator) Run(ctx context.Context, link *cohort.Link) error {
	leader, err := cohort.NewLeader(link, purpose, c.Sites, c.Timeout)
	if err != nil {
		return err
	}
	enough := func(present []cohort.Seat) bool { return len(present) >= c.MinSites }
	c.Log.Info("waiting for sites", "sites", c.Sites)
	// Each change of cohort suspends lending, so the first one is worth waiting for.
	enrolment := cohort.Enrolment{Wait: c.Wait}
	for {
		seats, err := leader.Gather(ctx, enrolment)
		enrolment = cohort.Enrolment{Wait: max(c.Wait, c.Timeout), Enough: enough}
		switch {
		case err != nil:
		case enough(seats):
			err = c.share(ctx, leader, seats)
		default:
			err = fmt.Errorf("%d of %d sites are here, and it takes %d to hide in", len(seats), c.Sites, c.MinSites)
		}
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // Being stopped is how it ends.
		case errors.Is(err, cohort.ErrLink):
			return err
		case err != nil:
			c.Log.Warn("sharing has stopped; sites fall back to their fixed shares unless it resumes", "error", err)
		}
	}
}

// share runs rounds until one fails, or a missing site comes.
func (c *Coordinator) share(ctx context.Context, leader *cohort.Leader, seats []cohort.Seat) error {
	sites, err := leader.Form(ctx, seats)
	if err != nil {
		return err
	}
	c.Log.Info("sharing the feeder", "limit_kw", c.LimitKW, "sites", sites.Size(), "of", c.Sites)
	v := verdict{LimitKW: c.LimitKW}
	sums := make([]float64, reportLength)
	uncounted := false
	for {
		question, err := json.Marshal(v)
		if err != nil {
			return err
		}
		if err := sites.Sum(ctx, question, sums); err != nil {
			return err
		}
		total, before := reportOf(sums), v
		v = judge(&total, sites.Size(), sites.Size() == c.Sites && !uncounted, c.LimitKW)
		if v.Oversold && !before.Oversold {
			c.Log.Error("the fixed shares add up to more than the limit: the feeder is not safe without the coordinator",
				"shares_kw", total.shareKW, "limit_kw", c.LimitKW)
		}
		if err := sites.Pause(ctx); err != nil {
			return err
		}
		switch name, found := sites.Outsider(); {
		case found && sites.Size() < c.Sites:
			c.Log.Info("a site has come", "name", name)
			return nil
		case found && !uncounted && !slices.ContainsFunc(seats, func(s cohort.Seat) bool { return s.Name == name }):
			c.Log.Error("there are more sites than --agents says: this one is left at its fixed share", "name", name)
			uncounted = true
		}
	}
}
