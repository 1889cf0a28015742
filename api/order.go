package api

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/lineprotocol"
)

// A forwarder's workers send consecutive batches side by side, and readings that arrive out
// of order cost several times as much. So a write lets those go first that are already here
// and start earlier. It never waits for a client.
type writeOrder struct {
	mu     sync.Mutex
	writes []*orderedWrite // whose bodies have been read, and that are not yet stored
}

type orderedWrite struct {
	first  allen.Instant
	passed chan struct{}
}

// enter leaves out small writes, which gain more by sharing a sync.
func (o *writeOrder) enter(body []byte, options lineprotocol.Options) *orderedWrite {
	const small = 100 << 10
	w := &orderedWrite{first: allen.Beginning, passed: make(chan struct{})}
	if len(body) < small {
		return w
	}
	line, _, _ := bytes.Cut(body[:small], []byte{'\n'})
	if first := lineprotocol.Parse(line, options).Readings; len(first) > 0 {
		w.first = first[0].Time
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.writes = append(o.writes, w)
	return w
}

func (o *writeOrder) awaitTurn(ctx context.Context, w *orderedWrite) {
	o.mu.Lock()
	others := slices.Clone(o.writes)
	o.mu.Unlock()
	for _, other := range others {
		if other.first < w.first {
			select {
			case <-other.passed:
			case <-ctx.Done():
			}
		}
	}
}

func (o *writeOrder) leave(w *orderedWrite) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.writes = slices.DeleteFunc(o.writes, func(other *orderedWrite) bool { return other == w })
	close(w.passed)
}
