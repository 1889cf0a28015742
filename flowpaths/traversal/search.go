package traversal

import (
	"math"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Unbounded is the MaxHops of a search with no upper bound on length.
const Unbounded = math.MaxInt32

// Search says between which nodes paths are wanted, and how long they may be.
type Search struct {
	// From and To list distinct nodes. Nil is any node; empty is none.
	From, To []sngraph.NodeID
	// Both bounds count edges. A MaxHops of zero allows none: for no limit, give [Unbounded].
	MinHops, MaxHops int
}
