package monitor

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Command is one change. It sets one of its pointers.
type Command struct {
	At allen.Instant `json:"at"` // the present; if zero, the monitor's clock stamps it

	Ingest    *Ingest  `json:"ingest,omitempty"`
	Edit      *Edit    `json:"edit,omitempty"`
	Configure *Model   `json:"configure,omitempty"`
	Tick      *Tick    `json:"tick,omitempty"`
	Attempt   *Attempt `json:"attempt,omitempty"`
}

// Ingest stores readings, and records what could not be read. It is never
// refused: a reading that cannot be kept is set aside on its own.
type Ingest struct {
	Source   string            `json:"source"` // such as "http", for the readings that are set aside
	Readings []sngraph.Reading `json:"readings,omitempty"`
	Rejected []Rejection       `json:"rejected,omitempty"`
}

// Edit adds Objects, then edges, to the main graph.
type Edit struct {
	Objects []sngraph.ObjectRow `json:"objects,omitempty"`
	Edges   []sngraph.EdgeRow   `json:"edges,omitempty"`
}

// Tick resolves the incidents that are over and have not changed for Settle.
type Tick struct {
	Settle allen.Duration `json:"settle"`
}

// Outcome is what a command did.
type Outcome struct {
	SetAside []Rejection // of an Ingest's readings
}
