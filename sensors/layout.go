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

// Layout says which device is on which segment, and when. It never changes.
type Layout struct {
	devices  map[sngraph.NodeID][]mounting
	segments map[string][]sngraph.NodeID
}

type mounting struct {
	device string
	during allen.Set
}

// Source is a stretch of a series that belongs to a segment.
type Source struct {
	Series sngraph.SeriesID
	During allen.Interval
}

// NewLayout reads the layout from a graph's segments.
func NewLayout(g *sngraph.Graph) *Layout {
	l := &Layout{map[sngraph.NodeID][]mounting{}, map[string][]sngraph.NodeID{}}
	named := g.Attribute(DeviceAttribute)
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		segment := g.Node(n)
		unnamed := segment.Lifespan
		for _, cell := range named.Of(n).Cells() {
			l.mount(n, deviceID(cell.Value), cell.Lifespan)
			unnamed = unnamed.Subtract(cell.Lifespan)
		}
		l.mount(n, segment.ID, unnamed)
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

func (l *Layout) mount(n sngraph.NodeID, device string, during allen.Set) {
	if len(during) == 0 {
		return
	}
	l.devices[n] = append(l.devices[n], mounting{device, during})
	if !slices.Contains(l.segments[device], n) {
		l.segments[device] = append(l.segments[device], n)
	}
}

// Segments returns the segments that a device is on at any time.
func (l *Layout) Segments(device string) []sngraph.NodeID { return l.segments[device] }

// Devices returns the ids of all the devices, sorted.
func (l *Layout) Devices() []string { return slices.Sorted(maps.Keys(l.segments)) }

// SegmentAt returns the segment that a device is on at an instant.
func (l *Layout) SegmentAt(device string, at allen.Instant) (_ sngraph.NodeID, mounted bool) {
	for _, n := range l.segments[device] {
		if slices.ContainsFunc(l.devices[n], func(m mounting) bool { return m.device == device && m.during.Contains(at) }) {
			return n, true
		}
	}
	return 0, false
}

// Sources returns, in time order and without overlap, where a segment's
// readings of a variable are stored.
func (l *Layout) Sources(readings *sngraph.Readings, n sngraph.NodeID, variable string) []Source {
	var sources []Source
	var taken allen.Set
	for _, m := range l.devices[n] {
		if series, found := readings.FindSeries(m.device, variable); found {
			for _, during := range m.during.Subtract(taken) {
				sources = append(sources, Source{series, during})
			}
			taken = taken.Union(m.during)
		}
	}
	slices.SortFunc(sources, func(a, b Source) int { return cmp.Compare(a.During.Start, b.During.Start) })
	return sources
}
