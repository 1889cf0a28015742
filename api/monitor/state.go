package monitor

import (
	"io"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/alerting"
	"github.com/sn-tgraph/sntgraph/api/internal/selfmetrics"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// public is what readers see besides the store: nothing that is not on disk.
type public struct {
	model  *Model
	digest string
	zone   *time.Location
	layout *sensors.Layout
	rules  map[string]flowpaths.Rule

	outlook   Outlook
	watches   map[string]watchRecord
	rewritten int // readings of past days, since the monitor started

	archived *archive
	downtime downtime
	undated  allen.Set

	cases           map[string]alerting.Case
	faultsTold      map[string][]Fault // by receiver
	incidents       map[string]*flowpaths.Incident
	acknowledged    map[string]*Acknowledgement
	faults          []Fault
	outages         Outages // that are faults
	expected        map[string]allen.Instant
	events, pending eventSet
	eventsChanged   bool

	readings int // since the monitor started
	progress progress
}

func newPublic() public {
	return public{watches: map[string]watchRecord{}, cases: map[string]alerting.Case{}, incidents: map[string]*flowpaths.Incident{}, acknowledged: map[string]*Acknowledgement{}, events: eventSet{}, pending: eventSet{}}
}

// afterSync changes what readers see, once the command is on disk.
func (w *writer) afterSync(change func(*public)) { w.unpublished = append(w.unpublished, change) }

func (m *Monitor) publish(w *writer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := &m.public
	if p.model != w.model {
		p.digest = w.model.Digest()
	}
	p.model, p.zone, p.layout, p.progress, p.expected = w.model, w.zone, w.deriver.Layout(), w.progress, w.expected
	w.brokerOfPublished, p.archived, p.outlook = true, w.archived, w.outlook
	p.rules, p.downtime, p.undated = w.rules, w.downtime, w.undated
	for _, change := range w.unpublished {
		change(p)
	}
	w.unpublished = nil
	if p.eventsChanged {
		close(m.changed)
		m.changed, p.eventsChanged = make(chan struct{}), false
	}
}

// Zone returns the configured time zone.
func (m *Monitor) Zone() *time.Location {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.zone
}

// DecodingAt returns what is needed to decode a message that arrives at some time.
func (m *Monitor) DecodingAt(arrived allen.Instant) payload.Context {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return payload.Context{Arrived: arrived, Zone: m.public.zone, Units: m.public.layout}
}

// State is a consistent snapshot for reading. It never blocks the writer.
type State struct {
	*sngraph.View
	Model    *Model
	Digest   string         // of the model
	Calendar allen.Calendar // the zone, and the present when the snapshot was taken
	Layout   *sensors.Layout
	Segments *sensors.SegmentReadings
	Undated  allen.Set // for a [flowpaths.Rule]

	downtime    downtime
	archived    *archive
	outlook     Outlook
	rewritten   int
	monitor     *Monitor
	closed      bool
	forecasters *forecasters
	rules       map[string]flowpaths.Rule
	expected    map[string]allen.Instant
}

// State returns the latest snapshot, which the caller must close. The monitor must still be open.
func (m *Monitor) State() *State {
	m.readers.Add(1)
	m.mu.RLock()
	defer m.mu.RUnlock()
	view, p := m.store.View(), &m.public
	return &State{
		View: view, Model: p.model, Digest: p.digest, Calendar: allen.Calendar{Zone: p.zone, Now: m.Now()},
		Layout: p.layout, Segments: p.layout.Readings(&view.Readings), monitor: m, forecasters: &m.forecasters, rules: p.rules, expected: p.expected,
		Undated: p.undated, downtime: p.downtime, archived: p.archived, outlook: p.outlook, rewritten: p.rewritten,
	}
}

// Close releases the snapshot. A second call does nothing.
func (s *State) Close() {
	if s.closed {
		return
	}
	s.closed = true
	s.View.Close()
	s.monitor.readers.Done()
}

// Graph returns the main graph as seen at the present.
func (s *State) Graph() *sngraph.Graph { return s.View.Graph().At(s.Calendar.Now) }

// Environment returns the snapshot as a query sees it.
func (s *State) Environment() tgql.Environment {
	return tgql.Environment{Graph: s.Graph(), Readings: s.Segments, Calendar: s.Calendar, Named: s.Named, GraphNames: s.GraphNames(), Forecaster: queryForecaster{state: s}, Incidents: s.queryIncidents()}
}

// Counts are the monitor's totals.
type Counts struct {
	Readings      int `json:"readings"` // stored since it started
	Rejected      int `json:"rejected"` // ever
	Events        int `json:"events"`   // ever
	OpenIncidents int `json:"open_incidents"`
	FaultySensors int `json:"faulty_sensors"`
	Dropped       int `json:"dropped_events"` // ever, by a full outbox
	Undelivered   int `json:"undelivered_events"`
	Failed        int `json:"failed_deliveries"`    // ever
	Cancelled     int `json:"cancelled_deliveries"` // ever
	// Overwritten counts the readings that were ever replaced by different values: by
	// corrections, or because two devices have one id.
	Overwritten     int    `json:"overwritten_readings"`
	LastOverwritten string `json:"last_overwritten,omitempty"`
	// Damage is the first that was found in the store since it was opened.
	Damage string `json:"damage,omitempty"`
}

// Counts returns the totals.
func (m *Monitor) Counts() Counts {
	m.mu.RLock()
	defer m.mu.RUnlock()
	p := &m.public
	counts := Counts{
		Readings: p.readings, Rejected: p.progress.Rejected, Events: p.progress.Events, FaultySensors: countSensors(p.faults),
		Dropped: p.progress.Dropped, Undelivered: len(p.pending), Failed: p.progress.Failed, Cancelled: p.progress.Cancelled,
		Overwritten: p.progress.Overwritten, LastOverwritten: p.progress.LastOverwritten,
	}
	if err := m.store.Damage(); err != nil {
		counts.Damage = err.Error()
	}
	for _, incident := range m.public.incidents {
		if incident.Status == flowpaths.Open {
			counts.OpenIncidents++
		}
	}
	return counts
}

// WriteMetrics writes the totals in Prometheus' text format.
func (m *Monitor) WriteMetrics(w io.Writer) {
	counts := m.Counts()
	_, longest := m.stopwatch.read(m.options.WallClock())
	figures := selfmetrics.Figures{
		Readings: counts.Readings, Rejected: counts.Rejected, Overwritten: counts.Overwritten,
		Dropped: counts.Dropped, Failed: counts.Failed, Cancelled: counts.Cancelled,
		OpenIncidents: counts.OpenIncidents, FaultySensors: counts.FaultySensors, Undelivered: counts.Undelivered,
		LongestCommitSeconds: longest.Seconds(), Damaged: counts.Damage != "",
	}
	if pending, _ := m.Pending(); len(pending) > 0 {
		figures.OldestUndeliveredSeconds = max(m.Now().Sub(pending[0].At), 0).Seconds()
	}
	if free, known := m.FreeBytes(); known {
		figures.FreeBytes = &free
	}
	selfmetrics.Write(w, figures)
}

// Unassigned says why a series gives no Values, or is empty if it does. Its
// readings are stored, and take effect once the configuration names it.
func (s *State) Unassigned(series sngraph.Series) string {
	if !s.Model.Reads(series.Variable) {
		return "the variable is not configured"
	}
	if len(s.Layout.Segments(series.Sensor)) == 0 {
		return "the sensor is on no segment"
	}
	return ""
}
