package monitor

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/wording"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Command is one change, so it sets one field. Only At, Result and Notice go with another.
// With no field set, it only brings the incidents up to the present.
type Command struct {
	At allen.Instant `json:"at"` // the present; if zero, the monitor's clock stamps it

	Ingest    *Ingest    `json:"ingest,omitempty"`
	Remove    *Removal   `json:"remove,omitempty"`
	Edit      *Edit      `json:"edit,omitempty"`
	Statement *Statement `json:"statement,omitempty"`
	Configure *Model     `json:"configure,omitempty"`
	// Preview is Configure for reading: unless the model is the stored one,
	// nothing is stored from then on, and any other command is refused.
	Preview *Model   `json:"preview,omitempty"`
	Tick    *Tick    `json:"tick,omitempty"`
	Audit   *Audit   `json:"audit,omitempty"`
	Checkup *Checkup `json:"checkup,omitempty"`
	Outlook *Outlook `json:"outlook,omitempty"`
	// CatchUp finds the incidents of another slice of the history, after a change to all of it.
	CatchUp bool `json:"catch_up,omitempty"`
	// Detach makes a copy of a cluster member's store into a single monitor's.
	Detach bool `json:"-"`

	Attempt     *Attempt         `json:"attempt,omitempty"`
	Retry       *Retry           `json:"retry,omitempty"`
	Silence     *Silence         `json:"silence,omitempty"`
	EndSilence  *int             `json:"end_silence,omitempty"`
	Acknowledge *Acknowledgement `json:"acknowledge,omitempty"`
	Annotate    *Annotation      `json:"annotate,omitempty"`

	// Result is what the Statement does, as one member of a cluster worked it out for all.
	Result *Draft `json:"result,omitempty"`
	// Notice says that this Configure or Result will follow, and only asks that it be prepared for.
	Notice bool `json:"notice,omitempty"`

	drafted    *drafted // the Statement's result on this monitor
	wellFormed bool     // the Ingest's readings were found so before they reached the writer
}

// Validate refuses a command of which some part would be ignored or misread. [Monitor.Apply]
// calls it. [Monitor.Replay] does not, since what is already in a log must do what it always did.
func (c Command) Validate() error {
	switch parts := c.parts(); {
	case len(parts) > 1:
		return fmt.Errorf("a command makes one change, but this one sets %s: apply each as a command of its own", strings.Join(parts, " and "))
	case c.Result != nil && c.Statement == nil:
		return errors.New("a command with a Result needs the Statement that gave it")
	case c.Notice && c.Configure == nil && c.Result == nil:
		return errors.New("a command with Notice needs the Configure or the Result that is to follow")
	case c.Attempt != nil:
		return c.Attempt.validate()
	}
	return nil
}

// parts names the changes that a command asks for.
func (c *Command) parts() (names []string) {
	add := func(name string, set bool) {
		if set {
			names = append(names, name)
		}
	}
	add("Ingest", c.Ingest != nil)
	add("Remove", c.Remove != nil)
	add("Edit", c.Edit != nil)
	add("Statement", c.Statement != nil)
	add("Configure", c.Configure != nil)
	add("Preview", c.Preview != nil)
	add("Tick", c.Tick != nil)
	add("Audit", c.Audit != nil)
	add("Checkup", c.Checkup != nil)
	add("Outlook", c.Outlook != nil)
	add("CatchUp", c.CatchUp)
	add("Detach", c.Detach)
	add("Attempt", c.Attempt != nil)
	add("Retry", c.Retry != nil)
	add("Silence", c.Silence != nil)
	add("EndSilence", c.EndSilence != nil)
	add("Acknowledge", c.Acknowledge != nil)
	add("Annotate", c.Annotate != nil)
	return names
}

// Draft is an encoded [sngraph.Draft].
type Draft struct {
	// Base is the position in the log at which it was begun.
	Base    uint64 `json:"base"`
	Encoded []byte `json:"encoded,omitempty"`
}

// Ingest stores readings, and records what could not be read. It is never
// refused: a reading that cannot be kept is set aside on its own.
type Ingest struct {
	Source   string            `json:"source"` // such as "http", for the readings that are set aside
	Readings []sngraph.Reading `json:"readings,omitempty"`
	Rejected []Rejection       `json:"rejected,omitempty"`
	Runs     payload.Runs      `json:"runs,omitempty"` // of the readings
	// Broker is the one that they came from, if any. Backlog says that they may have waited there.
	Broker  string `json:"broker,omitempty"`
	Backlog bool   `json:"backlog,omitempty"`
	// Devices are heard through the Broker from now on, even if none of the readings is theirs.
	Devices []string `json:"devices,omitempty"`
	// Files gives the version of each file that a watched folder has now taken, or "" for one that is gone.
	Files map[string]string `json:"files,omitempty"`
	// Cursor is the last message of a cluster's embedded brokers that it covers, if any.
	Cursor uint64 `json:"cursor,omitempty"`
}

// Removal deletes a device's readings of a variable during a period, and what followed from them.
type Removal struct {
	Sensor   string         `json:"sensor"`
	Variable string         `json:"variable"`
	During   allen.Interval `json:"during"`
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
	At     allen.Instant `json:"at"` // zero is 1970, not the present as in a Command
}

// Tick lets time pass. It resolves the incidents that are over and have not
// changed for Settle, renews forecasts, ends silences and sends reminders. A running monitor's
// ticks, which have a Settle, also expire readings.
type Tick struct {
	Settle allen.Duration `json:"settle"`
	// Deaf says that no reading could arrive since the last tick, as is also taken to be so
	// after a long pause between a running monitor's. Such time ends no incident for lack of data.
	Deaf bool `json:"deaf,omitempty"`
	// Down is the same for some of the brokers.
	Down *Outages `json:"down,omitempty"`
}

// Outages gives, by name, why each broker that is not heard is not.
type Outages map[string]string

var errOlderMember = errors.New("this can be done once every member of the cluster is upgraded")

// ForFormat1 returns the command without what the release of that format cannot read.
func (c Command) ForFormat1() (Command, error) {
	switch {
	case c.Remove != nil || c.CatchUp || c.Outlook != nil || c.Notice || c.Annotate != nil || (c.Ingest != nil && len(c.Ingest.Files) > 0):
		return c, errOlderMember
	case c.Result != nil:
		c.Result = nil // so each member runs the statement
	case c.Ingest != nil:
		c.Ingest = &Ingest{Source: c.Ingest.Source, Readings: c.Ingest.Readings, Rejected: c.Ingest.Rejected, Cursor: c.Ingest.Cursor}
	case c.Tick != nil:
		c.Tick = &Tick{Settle: c.Tick.Settle}
	}
	return c, nil
}

// Outcome is what a command did.
type Outcome struct {
	SetAside    []Rejection // of an Ingest's readings
	Removed     int         // readings
	Differences []string    // that an Audit found
	Silence     int         // the id of a new one
	Note        Note        // a new one, as it was stored
	Answer      *tgql.Query // a Statement, applied: its row says what it did
	Retracted   []string    // the ids of incidents that were open and announced

	unchecked bool // some history awaits CatchUp
}

// Warnings says what the command did that may not have been meant.
func (o Outcome) Warnings() []string {
	if len(o.Retracted) == 0 {
		return nil
	}
	return []string{"the change retracts " + wording.Count(len(o.Retracted), "open incident") + ": " + wording.Listed(o.Retracted, 50, func(id string) string { return id })}
}
