package api

import (
	"cmp"
	"errors"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// screen is the parameters of an answer that is reduced for drawing.
type screen struct {
	From  string `query:"from" required:"true" doc:"A time literal."`
	To    string `query:"to" required:"true" doc:"A time literal."`
	Width int    `query:"width" doc:"How many columns the period is drawn in: 1,000 by default, and 10,000 at most."`
}

// columns cuts a period into equal parts.
type columns struct {
	allen.Interval
	count int
	each  allen.Instant
}

func newColumns(during allen.Interval, count int) columns {
	return columns{Interval: during, count: count, each: (during.End-during.Start-1)/allen.Instant(count) + 1}
}

func (c columns) of(t allen.Instant) int { return int((t - c.Start) / c.each) }

func (c *call) columns(s screen) (columns, error) {
	during, err := c.during(period{From: s.From, To: s.To})
	if err != nil {
		return columns{}, err
	} else if during.Start.Open() || during.End.Open() || during.Empty() {
		return columns{}, invalid(errors.New("from and to must both be times, with from the earlier"))
	}
	return newColumns(during, min(cmp.Or(s.Width, 1000), 10_000)), nil
}

type timelineParameters struct {
	Sensors []string `query:"sensor" required:"true" doc:"A segment; give it once for each row."`
	ofVariable
	screen
}

// bar is a start, an end and the index of a category.
type bar [3]int64

type timeline struct {
	Sensor  string `json:"sensor"`
	Bars    []bar  `json:"bars" doc:"Start and end in Unix milliseconds, clipped to the period and the present, and the index of a category."`
	Reduced bool   `json:"reduced,omitempty" doc:"There were more Values than columns, so each column has its least normal one."`
}

// trace is an incident as far as it touches some sensors.
type trace struct {
	ID       string              `json:"id"`
	Status   flowpaths.Status    `json:"status"`
	Steps    []flowpaths.Episode `json:"steps"`
	Links    [][2]int            `json:"links"`
	Forecast []flowpaths.Arrival `json:"forecast"`
}

type timelines struct {
	Rows      []timeline `json:"rows"`
	Incidents []trace    `json:"incidents"`
}

func getTimelines(c *call, p timelineParameters) (answer timelines, err error) {
	l, err := c.legend(p.Variable)
	across, timeErr := c.columns(p.screen)
	if err := cmp.Or(err, timeErr); err != nil {
		return answer, err
	}
	g, shown := c.state().Graph(), map[string]bool{}
	answer = timelines{Rows: []timeline{}, Incidents: []trace{}}
	for _, id := range p.Sensors {
		n, err := c.node(id)
		if err != nil {
			return answer, err
		} else if shown[id] {
			continue
		}
		row := timeline{Sensor: id}
		row.Bars, row.Reduced = barsOf(g.Attribute(l.Name).Of(n), l, across, g.Now())
		answer.Rows, shown[id] = append(answer.Rows, row), true
	}
	for _, i := range c.monitor.Incidents() {
		if i.Variable == l.Name && !i.Withdrawn() && (i.Interval().Intersects(across.Interval) || (i.Status == flowpaths.Open && i.Start < across.End)) {
			if t := traceOf(i, shown); len(t.Steps)+len(t.Forecast) > 0 {
				answer.Incidents = append(answer.Incidents, t)
			}
		}
	}
	return answer, nil
}

func barsOf(values sngraph.Timeline, l legend, across columns, now allen.Instant) (_ []bar, reduced bool) {
	bars, past := []bar{}, allen.Interval{Start: across.Start, End: min(across.End, now.Add(allen.Millisecond))}
	for span := range values.Meeting(past) {
		if part, category := span.Intersect(past), l.index(span.Value); !part.Empty() && category >= 0 {
			bars = append(bars, bar{int64(part.Start), int64(part.End), int64(category)})
		}
	}
	if len(bars) <= across.count {
		return bars, false
	}
	return leastNormal(bars, int64(l.Normal), across), true
}

// leastNormal gives each column its category that is furthest from normal, so
// that no episode is too short to be seen.
func leastNormal(bars []bar, normal int64, across columns) (reduced []bar) {
	distance := func(category int64) int64 { return max(category-normal, normal-category) }
	worst := slices.Repeat([]int64{-1}, across.count)
	for _, b := range bars {
		for i := across.of(allen.Instant(b[0])); i <= across.of(allen.Instant(b[1]-1)); i++ {
			if worst[i] < 0 || distance(b[2]) > distance(worst[i]) {
				worst[i] = b[2]
			}
		}
	}
	for i, category := range worst {
		start := int64(across.Start) + int64(i)*int64(across.each)
		switch end := min(start+int64(across.each), bars[len(bars)-1][1]); {
		case category < 0:
		case i > 0 && worst[i-1] == category:
			reduced[len(reduced)-1][1] = end
		default:
			reduced = append(reduced, bar{start, end, category})
		}
	}
	return reduced
}

func traceOf(i *flowpaths.Incident, shown map[string]bool) trace {
	t, index := trace{ID: i.ID, Status: i.Status, Steps: []flowpaths.Episode{}, Links: [][2]int{}, Forecast: []flowpaths.Arrival{}}, map[int]int{}
	for k, step := range i.Steps {
		if shown[step.Sensor] {
			index[k] = len(t.Steps)
			t.Steps = append(t.Steps, step)
		}
	}
	for _, link := range i.Links {
		if shown[i.Steps[link[0]].Sensor] && shown[i.Steps[link[1]].Sensor] {
			t.Links = append(t.Links, [2]int{index[link[0]], index[link[1]]})
		}
	}
	for _, arrival := range i.Forecast {
		if shown[arrival.Sensor] {
			t.Forecast = append(t.Forecast, arrival)
		}
	}
	return t
}
