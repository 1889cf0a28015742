package notify

import (
	"context"
	"log/slog"
	"net/http"
	"time"
)

// Heartbeat calls an endpoint at a steady pace for as long as the monitor is
// ready, so that something outside notices when it is not, or is dead.
func Heartbeat(ctx context.Context, endpoint Endpoint, every time.Duration, ready func() error, logger *slog.Logger) {
	for beats := time.Tick(every); ; {
		if ready() == nil {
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
