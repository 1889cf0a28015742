package notify

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

const testEvent = "test"

// Trial is the result of sending a test alert to one receiver.
type Trial struct {
	Receiver string `json:"receiver"`
	Error    string `json:"error,omitempty"`
}

// Try sends an event of the type "test", once and past the outbox, to the named
// receiver or, if the name is empty, to all.
func Try(ctx context.Context, receivers map[string]Receiver, name string) ([]Trial, error) {
	names := slices.Sorted(maps.Keys(receivers))
	switch {
	case len(names) == 0:
		return nil, fmt.Errorf("a receiver in the configuration was %w", monitor.ErrNotFound)
	case name != "" && receivers[name] == nil:
		return nil, fmt.Errorf("the receiver %q was %w among %q%s", name, monitor.ErrNotFound, names, suggest.Hint(name, names))
	case name != "":
		names = []string{name}
	}
	data, err := json.Marshal(monitor.Notice{Title: "Test alert from sntgraph", Text: "This is only a test. Real alerts will arrive here.", Severity: flowpaths.Info})
	message := Message{ID: "test_" + rand.Text(), Body: monitor.Body{Type: testEvent, Timestamp: allen.At(time.Now()), Data: data}}
	trials := make([]Trial, len(names))
	var sending sync.WaitGroup
	for i, name := range names {
		trials[i].Receiver = name
		sending.Go(func() {
			if err := receivers[name].Send(ctx, message); err != nil {
				trials[i].Error = err.Error()
			}
		})
	}
	sending.Wait()
	return trials, err
}
