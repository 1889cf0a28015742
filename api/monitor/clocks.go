package monitor

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// A clock that is ahead shows in one reading. One that is behind looks like history being
// loaded, until several readings in turn have come with the same lag.
const (
	farBehind      = 50 * allen.Minute // less than a wrong time zone makes
	steadyReadings = 3
)

// clockWatch compares live readings' times with their arrival. It is beside the writer
// and not stored: a fault on record stands until a sound reading is seen.
type clockWatch struct {
	mu       sync.Mutex
	byDevice map[string]*deviceClock
}

type deviceClock struct {
	offset      allen.Duration // of a reading's time from its arrival
	since, last allen.Instant  // the arrival of the first reading with that offset, and the time of the latest
	readings    int
	wrong       bool
}

// NoteLive checks the clocks of devices against a message that has only just been sent.
func (m *Monitor) NoteLive(message payload.Result, arrived allen.Instant) {
	m.mu.RLock()
	skew, layout := cmp.Or(m.public.model.MaxClockSkew, DefaultClockSkew), m.public.layout
	m.mu.RUnlock()
	m.clocks.mu.Lock()
	defer m.clocks.mu.Unlock()
	var timed []*sngraph.Reading
	for r, provenance := range message.Runs.Of(message.Readings) {
		if provenance.Untimed {
			continue
		}
		timed = append(timed, r)
	}
	for i, r := range timed {
		// Of a device's batch, only the last says what time it takes it to be.
		if i+1 < len(timed) && timed[i+1].Sensor == r.Sensor && timed[i+1].Time >= r.Time {
			continue
		}
		c := m.clocks.byDevice[r.Sensor]
		if c == nil && len(layout.Segments(r.Sensor)) > 0 {
			c = new(deviceClock)
			m.clocks.byDevice[strings.Clone(r.Sensor)] = c
		}
		if c != nil {
			c.take(r.Time, arrived, skew)
		}
	}
}

func (c *deviceClock) take(t, arrived allen.Instant, skew allen.Duration) {
	offset := t.Sub(arrived)
	drift := max(offset-c.offset, c.offset-offset)
	switch {
	case offset > skew && !c.wrong:
		*c = deviceClock{offset: offset, since: arrived, wrong: true}
	case offset > skew:
	case offset >= -max(farBehind, skew):
		*c = deviceClock{last: t, readings: steadyReadings}
	case (c.offset != 0 && t <= c.last) || c.wrong:
	case drift > allen.Second/2+arrived.Sub(c.since)/4 || c.offset == 0:
		*c = deviceClock{offset: offset, since: arrived, last: t, readings: 1}
	default:
		c.last, c.readings = t, c.readings+1
		c.wrong = c.readings >= steadyReadings
	}
}

// clockFaults returns those that hold now, of one segment or of all.
func (s *State) clockFaults(only string) (found []sensors.Fault) {
	known := map[string]sensors.Fault{}
	for _, f := range s.monitor.Faults() {
		if f.Condition == sensors.Clock {
			known[f.Sensor] = f.Fault
		}
	}
	g := s.Graph()
	s.monitor.clocks.mu.Lock()
	defer s.monitor.clocks.mu.Unlock()
	for device, c := range s.monitor.clocks.byDevice {
		n, mounted := s.Layout.SegmentAt(device, s.Calendar.Now)
		if !mounted {
			continue
		}
		id := g.Node(n).ID
		if _, onRecord := known[id]; c.wrong && !onRecord {
			known[id] = sensors.Fault{Sensor: id, Condition: sensors.Clock, Start: c.since, End: allen.Forever, Value: new(c.offset.Seconds())}
		} else if c.offset == 0 && c.readings > 0 {
			delete(known, id)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(known)) {
		if _, exists := g.Lookup(id); exists && cmp.Or(only, id) == id {
			found = append(found, known[id])
		}
	}
	return found
}
