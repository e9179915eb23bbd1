package sim

import (
	"context"
	"errors"

	"github.com/evenwatt/evenwatt/internal/policy"
)

func (r *run) hindsight(context.Context, policy.Config) (*policy.Scheduler, error) {
	return nil, errors.New("hindsight is not available yet")
}
