package report

import (
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// spaceTime is the picture of each sensor's categories over time, and of the way that the incident took.
type spaceTime struct {
	Height          float64
	Names, Ticks    []label
	Bars            []box
	Grid, Peaks     path
	Links, FarLinks path // to the next row, and past others
	Key             []swatch
}

type swatch struct{ Name, Fill string }

// shades darken with the distance from normal, so that they also print in grey.
var (
	shades    = []string{"#dfe8ee", "#f6cf7d", "#e2703a", "#a82a2a", "#5c1237"}
	lowShades = []string{"#dfe8ee", "#9cc3ea", "#4f8fd0", "#1c4f8f"}
)

// category is one that is drawn. Of two in one column, the deeper shows.
type category struct {
	name  string
	depth int
	low   bool // below normal, on a scale that also goes above it
}

func (c category) fill() string {
	if c.low {
		return lowShades[min(c.depth, len(lowShades)-1)]
	}
	return shades[min(c.depth, len(shades)-1)]
}

func (p *place) category(name string) category {
	i, normal := slices.Index(p.scale.Categories, name), p.scale.NormalIndex()
	return category{name: name, depth: max(i-normal, normal-i), low: i < normal && normal < len(p.scale.Bounds)}
}

func (s *study) spaceTime(c clock, shown []*place) spaceTime {
	const top, right, longestName, letterWidth, mostLinks = 18.0, 700.0, 42, 5.6, 600
	left := 30.0
	for _, p := range shown {
		left = max(left, math.Round(16+letterWidth*float64(min(utf8.RuneCountInString(p.Name), longestName))))
	}
	axis := timeAxis{Interval: s.window(), left: left, right: right}
	row := min(max(560/float64(max(len(shown), 1)), 11), 22)
	bottom := top + row*float64(len(shown))
	picture := spaceTime{Height: tenth(bottom + 18)}
	above, grid := axis.ticks(c, 9, top-6, top-3, bottom+3)
	below, _ := axis.ticks(c, 9, tenth(bottom+14), 0, 0)
	picture.Ticks, picture.Grid = append(above, below...), grid

	middles := map[string]float64{}
	var drawn []category
	for i, p := range shown {
		middle := top + row*(float64(i)+0.5)
		middles[p.Sensor] = middle
		picture.Names = append(picture.Names, label{X: left - 6, Y: tenth(middle + 3), Text: clipped(p.Name, longestName)})
		columns := s.columns(p, axis)
		for start, end := 0, 0; start < len(columns); start = end {
			own := columns[start]
			for end < len(columns) && columns[end] == own {
				end++
			}
			if own.name == "" {
				continue
			}
			picture.Bars = append(picture.Bars, box{X: left + float64(start), Y: tenth(middle - 0.4*row), Width: float64(end - start), Height: tenth(0.8 * row), Fill: own.fill()})
			if !slices.Contains(drawn, own) {
				drawn = append(drawn, own)
			}
		}
		if p.PeakTime != nil {
			picture.Peaks.diamond(axis.x(*p.PeakTime), middle)
		}
	}
	hops := slices.DeleteFunc(hopsOf(s.Incident), func(h hop) bool { return middles[h.from] == 0 || middles[h.to] == 0 })
	for _, h := range hops[:min(len(hops), mostLinks)] {
		links := &picture.Links
		if math.Abs(middles[h.to]-middles[h.from]) > 1.5*row {
			links = &picture.FarLinks
		}
		links.move(axis.x(h.left), middles[h.from])
		links.line(axis.x(h.arrived), middles[h.to])
	}
	slices.SortStableFunc(drawn, func(a, b category) int { return a.depth - b.depth })
	for _, own := range drawn {
		picture.Key = append(picture.Key, swatch{Name: own.name, Fill: own.fill()})
	}
	return picture
}

// columns gives each column of a row its category that is furthest from normal, so that
// no episode is too short to be seen. A sensor that is no longer configured has only its episodes.
func (s *study) columns(p *place, axis timeAxis) []category {
	columns := make([]category, int(axis.right-axis.left))
	paint := func(during allen.Interval, own category) {
		if !during.Intersects(axis.Interval) {
			return
		}
		for i := axis.column(during.Start); i <= min(axis.column(during.End-1), len(columns)-1); i++ {
			if columns[i].name == "" || own.depth > columns[i].depth {
				columns[i] = own
			}
		}
	}
	if !p.measured {
		for _, step := range s.episodes(p) {
			paint(step.Interval(), category{name: "In the incident", depth: 2})
		}
		return columns
	}
	for span := range s.graph.Attribute(s.Variable).Of(p.node).Meeting(axis.Interval) {
		paint(span.Interval, p.category(fmt.Sprint(span.Value)))
	}
	return columns
}

func (s *study) episodes(p *place) []flowpaths.Episode {
	return slices.DeleteFunc(slices.Clone(s.Steps), func(step flowpaths.Episode) bool { return step.Sensor != p.Sensor })
}
