package sngraph

import "github.com/sn-tgraph/sntgraph/allen"

// Value is what an Attribute or an edge's property holds: a string, a float64
// or a bool.
type Value = any

// Property is a named Value.
type Property struct {
	Name  string `json:"name"`
	Value Value  `json:"value"`
}

// ObjectRow states that an Object exists, with these attributes, during an
// interval. An Object's lifespan is the union of its rows.
type ObjectRow struct {
	ID         string         `json:"id"`
	Label      string         `json:"label"`
	During     allen.Interval `json:"during"`
	Attributes []Property     `json:"attributes,omitempty"`
	Line       int            `json:"line,omitempty"` // in the file it came from, for errors
}

// EdgeRow states that an edge exists, with these properties, during an
// interval. Rows that agree in From, To, Type and ID are one edge.
type EdgeRow struct {
	From   string         `json:"from"`
	To     string         `json:"to"`
	Type   string         `json:"type"`
	ID     string         `json:"id,omitempty"`
	During allen.Interval `json:"during"`
	// FitStart and FitEnd say that this end of During was left out, so that it
	// is open and reaches as far as both nodes exist.
	FitStart   bool       `json:"fit_start,omitempty"`
	FitEnd     bool       `json:"fit_end,omitempty"`
	Properties []Property `json:"properties,omitempty"`
	Line       int        `json:"line,omitempty"` // in the file it came from, for errors
}

// Reading is one measurement. Sensor, Variable and Time are its identity, and
// the last one written wins.
type Reading struct {
	Sensor   string        `json:"sensor"`
	Variable string        `json:"variable"`
	Time     allen.Instant `json:"time"`
	Value    float64       `json:"value"`
}

// The names that make a graph a monitored network.
const (
	SegmentLabel = "Segment"
	SensorLabel  = "Sensor" // also matched by a segment that has readings
	FlowsTo      = "flowsTo"
)
