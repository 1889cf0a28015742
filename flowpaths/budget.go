package flowpaths

import (
	"context"

	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
)

// WithBudget returns a context whose searches report, as they grow, how many
// bytes they hold. An error from allow ends the search with that error. It
// limits traversals and journeys too.
func WithBudget(ctx context.Context, allow func(bytes int) error) context.Context {
	return searchutil.WithBudget(ctx, allow)
}
