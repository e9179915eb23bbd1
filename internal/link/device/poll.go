package device

import (
	"context"
	"time"
)

// Poll calls read at once and then at each interval, until ctx ends.
func Poll(ctx context.Context, interval time.Duration, read func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		read()
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}
