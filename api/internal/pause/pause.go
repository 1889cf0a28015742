// Package pause is a sleep that a context can end.
package pause

import (
	"context"
	"time"
)

// For reports whether it waited without ctx ending.
func For(ctx context.Context, wait time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(wait):
		return true
	}
}
