package notify

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"time"
)

// Heartbeat calls an endpoint at a steady pace for as long as the monitor is
// ready, so that something outside notices when it is not, or is dead. By default
// the pace is a minute, and with no ready function the monitor is always ready.
func Heartbeat(ctx context.Context, endpoint Endpoint, every time.Duration, ready func() error, logger *slog.Logger) {
	logger = cmp.Or(logger, slog.Default())
	beats := time.Tick(cmp.Or(every, time.Minute))
	for {
		if ready == nil || ready() == nil {
			if err := endpoint.call(ctx, http.MethodGet, nil, nil); err != nil && ctx.Err() == nil {
				logger.Warn("the heartbeat was not delivered", "error", err)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-beats:
		}
	}
}
