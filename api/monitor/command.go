package monitor

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Command is one change. It sets one of its pointers.
type Command struct {
	At allen.Instant `json:"at"` // the present; if zero, the monitor's clock stamps it

	Ingest    *Ingest    `json:"ingest,omitempty"`
	Edit      *Edit      `json:"edit,omitempty"`
	Statement *Statement `json:"statement,omitempty"`
	Configure *Model     `json:"configure,omitempty"`
	// Preview is Configure for reading: unless the model is the stored one,
	// nothing is stored from then on, and any other command is refused.
	Preview *Model   `json:"preview,omitempty"`
	Tick    *Tick    `json:"tick,omitempty"`
	Audit   *Audit   `json:"audit,omitempty"`
	Checkup *Checkup `json:"checkup,omitempty"`
	// Detach makes a copy of a cluster member's store into a single monitor's.
	Detach bool `json:"-"`

	Attempt     *Attempt         `json:"attempt,omitempty"`
	Retry       *Retry           `json:"retry,omitempty"`
	Silence     *Silence         `json:"silence,omitempty"`
	EndSilence  *int             `json:"end_silence,omitempty"`
	Acknowledge *Acknowledgement `json:"acknowledge,omitempty"`
}

// Ingest stores readings, and records what could not be read. It is never
// refused: a reading that cannot be kept is set aside on its own.
type Ingest struct {
	Source   string            `json:"source"` // such as "http", for the readings that are set aside
	Readings []sngraph.Reading `json:"readings,omitempty"`
	Rejected []Rejection       `json:"rejected,omitempty"`
	// Cursor is the last message of a cluster's embedded brokers that it covers, if any.
	Cursor uint64 `json:"cursor,omitempty"`
}

// Edit adds Objects, then edges, to the main graph, and then closes some.
type Edit struct {
	Objects  []sngraph.ObjectRow `json:"objects,omitempty"`
	Edges    []sngraph.EdgeRow   `json:"edges,omitempty"`
	Closures []Closure           `json:"closures,omitempty"`
}

// Closure ends an Object with all that depends on it or, if LinkTo is set, its
// flowsTo edges to that other one. What was before stays.
type Closure struct {
	Node   string        `json:"node"`
	LinkTo string        `json:"link_to,omitempty"`
	At     allen.Instant `json:"at"`
}

// Tick lets time pass. It resolves the incidents that are over and have not
// changed for Settle, renews forecasts, ends silences and sends reminders. A running monitor's
// ticks, which have a Settle, also expire readings.
type Tick struct {
	Settle allen.Duration `json:"settle"`
	// Deaf says that no reading could arrive since the last tick, as is also taken to be so
	// after a long pause between a running monitor's. Such time ends no incident for lack of data.
	Deaf bool `json:"deaf,omitempty"`
}

// Outcome is what a command did.
type Outcome struct {
	SetAside    []Rejection // of an Ingest's readings
	Differences []string    // that an Audit found
	Silence     int         // the id of a new one
	Answer      *tgql.Query // a Statement, applied: its row says what it did
}
