package sensors

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// DeviceAttribute is the attribute of a segment that names its device. At times
// when it has none, the device has the segment's own id.
const DeviceAttribute = "sensor"

// Layout says which device is on which segment, when, and with what settings. It never changes.
type Layout struct {
	settings Settings
	graph    *sngraph.Graph // for its ids alone
	devices  map[sngraph.NodeID][]mounting
	segments map[string][]sngraph.NodeID
}

type mounting struct {
	device string
	during allen.Set
	named  bool // by the user, so that it is expected to report
}

// NewLayout reads the layout from a graph's segments and the settings' placements.
func NewLayout(g *sngraph.Graph, settings Settings) *Layout {
	l := &Layout{settings: settings, graph: g, devices: map[sngraph.NodeID][]mounting{}, segments: map[string][]sngraph.NodeID{}}
	away := map[string]allen.Set{} // a device that is placed is not also where its id would put it
	for _, p := range settings.Devices {
		if n, exists := g.Lookup(p.Segment); exists {
			l.mount(n, mounting{device: p.Device, during: g.Node(n).Lifespan.Clip(p.During), named: true})
			away[p.Device] = away[p.Device].Union(allen.Set{p.During})
		}
	}
	named := g.Attribute(DeviceAttribute)
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		segment := g.Node(n)
		unnamed := segment.Lifespan
		for _, cell := range named.Of(n).Cells() {
			device := deviceID(cell.Value)
			l.mount(n, mounting{device: device, during: cell.Lifespan.Subtract(away[device]), named: true})
			unnamed = unnamed.Subtract(cell.Lifespan)
		}
		l.mount(n, mounting{device: segment.ID, during: unnamed.Subtract(away[segment.ID]), named: false})
	}
	return l
}

func deviceID(value sngraph.Value) string {
	if number, isNumber := value.(float64); isNumber {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	text, _ := value.(string)
	return text
}

func (l *Layout) mount(n sngraph.NodeID, m mounting) {
	if len(m.during) == 0 {
		return
	}
	l.devices[n] = append(l.devices[n], m)
	if !slices.Contains(l.segments[m.device], n) {
		l.segments[m.device] = append(l.segments[m.device], n)
	}
}

// Segments returns the segments that a device is on at any time.
func (l *Layout) Segments(device string) []sngraph.NodeID { return l.segments[device] }

// Devices returns the ids of all the devices, sorted.
func (l *Layout) Devices() []string { return slices.Sorted(maps.Keys(l.segments)) }

// DeviceCount returns how many devices there are.
func (l *Layout) DeviceCount() int { return len(l.segments) }

// SegmentAt returns the segment that a device is on at an instant.
func (l *Layout) SegmentAt(device string, at allen.Instant) (_ sngraph.NodeID, mounted bool) {
	for _, n := range l.segments[device] {
		if slices.ContainsFunc(l.devices[n], func(m mounting) bool { return m.device == device && m.during.Contains(at) }) {
			return n, true
		}
	}
	return 0, false
}

// DeviceOf returns the device that was last on a segment.
func (l *Layout) DeviceOf(n sngraph.NodeID) string {
	if len(l.devices[n]) == 0 {
		return ""
	}
	return slices.MaxFunc(l.devices[n], func(a, b mounting) int { return cmp.Compare(a.during.Hull().End, b.during.Hull().End) }).device
}

// ScaleOf returns the scale of a variable on a segment, with the device that was last there.
func (l *Layout) ScaleOf(n sngraph.NodeID, variable string) Scale {
	return l.settings.Variables[variable].ScaleOf(l.graph.Node(n).ID, l.DeviceOf(n))
}

// SentIn returns the unit that a device sends a variable in. That is unknown where its numbers are scaled.
func (l *Layout) SentIn(device, variable string) (unit string, configured bool) {
	segment := device
	if on := l.segments[device]; len(on) > 0 {
		segment = l.graph.Node(on[len(on)-1]).ID
	}
	scale := l.settings.Variables[variable].ScaleOf(segment, device)
	hasFactor := func(p Period) bool { return p.Factor != nil }
	if scale.Factor == nil && !slices.ContainsFunc(scale.Periods, hasFactor) {
		unit = scale.Unit
	}
	return unit, l.settings.Reads(variable)
}

// Heard returns the time of a segment's latest reading of a variable, or
// [allen.Forever] if its Values do not come from readings.
func (l *Layout) Heard(readings *sngraph.Readings, n sngraph.NodeID, variable string) allen.Instant {
	for _, s := range slices.Backward(l.sources(readings, n, variable)) {
		if latest := readings.Series(s.series).Latest.Time; latest >= s.during.Start {
			return min(latest, s.during.End)
		}
	}
	return allen.Forever
}

// sources returns, in time order and without overlap, where a segment's
// readings of a variable come from.
func (l *Layout) sources(readings *sngraph.Readings, n sngraph.NodeID, variable string) []source {
	return slices.DeleteFunc(l.allSources(readings, n, variable), func(s source) bool { return readings.Series(s.series).Empty() })
}

// allSources includes those whose readings have all been removed.
func (l *Layout) allSources(readings *sngraph.Readings, n sngraph.NodeID, variable string) []source {
	var sources []source
	var taken allen.Set
	v := l.settings.Variables[variable]
	for _, m := range l.devices[n] {
		series, found := readings.FindSeries(m.device, v.source(variable))
		if !found {
			continue
		}
		read := l.settings.Variables[v.source(variable)].ScaleOf(l.graph.Node(n).ID, m.device)
		deaths, hasDied := readings.FindSeries(m.device, OfflineVariable)
		hasDied = hasDied && deaths != series
		for _, during := range m.during.Subtract(taken) {
			sources = append(sources, source{
				series: series, device: m.device, during: during, read: read,
				over: v.Over, weeks: v.Weeks, zone: v.Zone, deaths: deaths, hasDied: hasDied,
			})
		}
		taken = taken.Union(m.during)
	}
	slices.SortFunc(sources, func(a, b source) int { return cmp.Compare(a.during.Start, b.during.Start) })
	return sources
}
