package monitor

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Checkup lists all the faults that sensors have now. Finding them means reading
// the disk, so it is done beside the writer, which is handed the result.
type Checkup struct {
	Faults []sensors.Fault `json:"faults"`
}

// Fault is a sensor's fault that is going on.
type Fault struct {
	sensors.Fault
	Name      string `json:"name"`
	Announced bool   `json:"announced"`
	Reason    string `json:"reason,omitempty"` // why a broker is not heard
}

// faultRecord adds who knows of a fault. It is replaced, never changed.
type faultRecord struct {
	Fault
	Found allen.Instant `json:"found,omitzero"`
	Told  []string      `json:"told,omitempty"` // receivers
	// Due is when it is to be told, or its end is, together with others.
	Due allen.Instant `json:"due,omitzero"`
}

func (f Fault) ended() bool { return f.End != 0 && f.End != allen.Forever }

// countSensors counts each once, however many of its variables are faulty, and in however many ways.
func countSensors(faults []Fault) int {
	ids := map[string]bool{}
	for _, f := range faults {
		ids[f.Sensor] = true
	}
	return len(ids)
}

// FaultAlert is the data of an event about sensors. Those that fail together, as
// when a gateway does, make one event.
type FaultAlert struct {
	Notice
	Faults []Fault `json:"faults"`
	Cut    *Cut    `json:"cut,omitempty"`
}

const (
	faults   table[faultRecord]              = "faults"
	expected table[map[string]allen.Instant] = "expected" // since when each segment has been in the network
)

func faultKey(f sensors.Fault) string {
	return fmt.Sprintf("%q %q %s", f.Sensor+f.Broker, f.Variable, f.Condition)
}

// noteSegments records when each segment was first known.
func (w *writer) noteSegments() {
	g, since := w.tx.Graph(), map[string]allen.Instant{}
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		id := g.Node(n).ID
		since[id] = w.expected[id]
		if since[id] == 0 {
			since[id] = w.Now
		}
	}
	if !maps.Equal(since, w.expected) {
		w.expected = since
		expected.put(w.tx, only, since)
	}
}

// Faults returns the sensors' faults that meet a period or, if it is empty, that hold now.
func (s *State) Faults(period allen.Interval) ([]sensors.Fault, error) { return s.FaultsOf("", period) }

// FaultsOf is [State.Faults] for one segment or, if none is named, for all.
func (s *State) FaultsOf(sensor string, period allen.Interval) ([]sensors.Fault, error) {
	found, err := s.Segments.Faults(sensors.Examination{
		Graph: s.Graph(), Period: period, Sensor: sensor, Deaf: s.downtime.downtimeOfDevice,
		ExpectedSince: func(sensor string) allen.Instant { return s.expected[sensor] },
	})
	if period.Empty() {
		found = append(found, s.clockFaults(sensor)...)
	}
	return found, err
}

// CheckHealth examines the sensors and announces what has changed.
func (m *Monitor) CheckHealth(ctx context.Context) error {
	s := m.State()
	found, err := s.Faults(allen.Interval{})
	s.Close()
	if err != nil {
		return err
	}
	identity := func(f sensors.Fault) [3]string { return [3]string{f.Sensor, f.Variable, string(f.Condition)} }
	known := map[[3]string]bool{}
	for _, f := range m.Faults() {
		known[identity(f.Fault)] = true
	}
	isNew := func(f sensors.Fault) bool { return !known[identity(f)] }
	changed := len(found) != len(known) || slices.ContainsFunc(found, isNew)
	if !changed {
		return nil
	}
	_, err = m.Apply(ctx, Command{Checkup: &Checkup{Faults: found}})
	return err
}

// watchHealth checks often, but for at most a hundredth of the time.
func (m *Monitor) watchHealth(ctx context.Context) {
	for wait := time.Duration(0); pause.For(ctx, wait); {
		started := time.Now()
		if m.Fault() == nil {
			if err := m.CheckHealth(ctx); err != nil && ctx.Err() == nil {
				m.options.Logger.Error("the sensors' health could not be checked", "error", err)
			}
		}
		wait = min(max(time.Second, 100*time.Since(started)), time.Minute)
	}
}

// Faults returns the faults found by the last check.
func (m *Monitor) Faults() []Fault {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.faults
}

func (w *writer) sortedFaults() []faultRecord {
	list := make([]faultRecord, 0, len(w.faults))
	for _, key := range slices.Sorted(maps.Keys(w.faults)) {
		list = append(list, w.faults[key])
	}
	return list
}

func (w *writer) putFault(f faultRecord) {
	key := faultKey(f.Fault.Fault)
	w.faults[key] = f
	faults.put(w.tx, key, f)
}

func (w *writer) publishFaults() {
	list, told := make([]Fault, 0, len(w.faults)), map[string][]Fault{}
	outages := Outages{}
	for _, f := range w.sortedFaults() {
		if f.Broker != "" && !f.ended() {
			outages[f.Broker] = f.Reason
		}
		if f.Broker == "" && !f.ended() {
			list = append(list, f.Fault)
		}
		for _, receiver := range f.Told {
			if route, _ := w.model.route(receiver); route.takes(f.eventType()) {
				told[receiver] = append(told[receiver], f.Fault)
			}
		}
	}
	w.afterSync(func(p *public) { p.faults, p.faultsTold, p.outages = list, told, outages })
}

func (f Fault) eventType() string {
	if f.Broker != "" {
		return BrokerUnreachable
	}
	return "sensor." + string(f.Condition)
}

// everyone stands for the record of events, among the receivers of some faults.
const everyone = ""

func (w *writer) checkUp(c *Checkup) { w.updateFaults(c.Faults, false, nil) }

// updateFaults takes all the present faults of either the sensors or the brokers.
func (w *writer) updateFaults(found []sensors.Fault, ofBrokers bool, reasons Outages) {
	current, changed := map[string]bool{}, false
	failing, recovering := w.Failing, w.Recovering
	for _, f := range found {
		key := faultKey(f)
		current[key] = true
		switch record, known := w.faults[key]; {
		case !known:
			record = faultRecord{Fault: Fault{Fault: f, Name: f.Broker, Reason: reasons[f.Broker]}, Found: w.Now, Due: w.gather(failing, &w.Failing, f)}
			if !ofBrokers {
				record.Name = w.describer().name(f.Sensor)
			}
			w.putFault(record)
			changed = true
		case record.ended(): // and nobody knows yet
			record.Fault.Fault, record.Due = f, 0
			w.putFault(record)
			changed = true
		}
	}
	var over []string
	for key, f := range w.faults {
		if !current[key] && !f.ended() && (f.Broker != "") == ofBrokers {
			over = append(over, key)
		}
	}
	slices.Sort(over)
	for _, key := range over {
		f := w.faults[key]
		f.End, f.Due = w.Now, 0
		if f.Announced {
			f.Due = w.gather(recovering, &w.Recovering, f.Fault.Fault)
		}
		w.putFault(f)
	}
	if changed || len(over) > 0 {
		w.publishFaults()
	}
}

// gather returns when to tell of a sensor that has fallen silent, or come back. The first is told
// of at once, and opens a window of half its overdue in which any more wait for each other.
func (w *writer) gather(window allen.Instant, next *allen.Instant, f sensors.Fault) allen.Instant {
	const betweenChecks = 2 * allen.Second
	n, exists := w.tx.Graph().Lookup(f.Sensor)
	if !exists || (f.Condition != sensors.Overdue && f.Condition != sensors.Offline) {
		return 0
	}
	scale := w.deriver.Layout().ScaleOf(n, f.Variable).At(w.Now)
	if scale.OverdueAfter() == allen.Endless {
		return 0
	}
	end := w.Now.Add(scale.OverdueAfter()/2 + betweenChecks)
	if w.Now >= window {
		*next = max(*next, end)
		return 0
	}
	return min(window, end)
}

// announceRecoveries tells of the faults that have ended, and forgets them.
func (w *writer) announceRecoveries() {
	ended := map[string]map[string][]Fault{SensorRecovered: {}, BrokerRecovered: {}} // by type and receiver
	before := len(w.faults)
	for key, f := range w.faults {
		if !f.ended() || f.Due > w.Now {
			continue
		}
		delete(w.faults, key)
		faults.remove(w.tx, key)
		byReceiver := ended[SensorRecovered]
		if f.Broker != "" {
			byReceiver = ended[BrokerRecovered]
		}
		if f.Announced {
			byReceiver[everyone] = append(byReceiver[everyone], f.Fault)
		}
		for _, receiver := range f.Told {
			byReceiver[receiver] = append(byReceiver[receiver], f.Fault)
		}
	}
	if len(w.faults) < before {
		w.announceFaultGroups(BrokerRecovered, ended[BrokerRecovered])
		w.announceFaultGroups(SensorRecovered, ended[SensorRecovered])
		w.publishFaults()
	}
}

// announceFaults tells each receiver of those that it does not know of, and no silence covers.
func (w *writer) announceFaults() {
	if len(w.faults) == 0 {
		return
	}
	w.announceRecoveries()
	g, news := w.tx.Graph(), map[string]map[string][]Fault{} // by type and receiver
	for _, f := range w.faults {
		if f.ended() || f.Due > w.Now {
			continue
		}
		var untold []string
		for _, r := range w.model.Routes {
			wanted := r.followsHealth() && w.Now >= f.Found.Add(r.After)
			if wanted && !slices.Contains(f.Told, r.Receiver) && (f.Broker != "" || r.covers(g, f.Sensor)) {
				untold = append(untold, r.Receiver)
			}
		}
		if (f.Announced && len(untold) == 0) || w.silenced(HealthRule, "", f.Sensor) {
			continue
		}
		f.Told = slices.Concat(f.Told, untold)
		if !f.Announced {
			f.Announced, untold = true, append(untold, everyone)
		}
		w.putFault(f)
		if news[f.eventType()] == nil {
			news[f.eventType()] = map[string][]Fault{}
		}
		for _, receiver := range untold {
			news[f.eventType()][receiver] = append(news[f.eventType()][receiver], f.Fault)
		}
	}
	for _, eventType := range slices.Sorted(maps.Keys(news)) {
		w.announceFaultGroups(eventType, news[eventType])
	}
	if len(news) > 0 {
		w.publishFaults()
	}
}

// announceFaultGroups makes one event for all the receivers that are to be told of the same faults.
func (w *writer) announceFaultGroups(eventType string, byReceiver map[string][]Fault) {
	for _, group := range byReceiver {
		slices.SortFunc(group, func(a, b Fault) int { return cmp.Compare(faultKey(a.Fault), faultKey(b.Fault)) })
	}
	for _, first := range slices.Sorted(maps.Keys(byReceiver)) {
		group := byReceiver[first]
		e := Event{Type: eventType, Subject: HealthRule, Rule: HealthRule, Severity: flowpaths.Warning, Directed: first != everyone}
		for _, route := range w.model.Routes {
			if len(group) > 0 && slices.Equal(byReceiver[route.Receiver], group) && route.takes(eventType) {
				e.Deliveries = append(e.Deliveries, Delivery{Receiver: route.Receiver, Status: Pending})
				delete(byReceiver, route.Receiver)
			}
		}
		if !e.Directed || len(e.Deliveries) > 0 {
			alert := w.describer().faultAlert(eventType, group)
			e.Title = alert.Title
			w.announce(e, alert.message())
		}
	}
}

func (w *writer) forgetFaultsTold(receiver string) {
	for _, f := range w.faults {
		if i := slices.Index(f.Told, receiver); i >= 0 {
			f.Told = slices.Concat(f.Told[:i], f.Told[i+1:])
			w.putFault(f)
		}
	}
	w.publishFaults()
}
