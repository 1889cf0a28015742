package report

import (
	"fmt"
	"math"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

// The shapes of the pictures. Users' text reaches the page only as a label's, which the template escapes.
type (
	box struct {
		X, Y, Width, Height float64
		Fill                string
	}
	label struct {
		X, Y float64
		Text string
	}
)

// tenth rounds a coordinate.
func tenth(x float64) float64 { return math.Round(10*x) / 10 }

// path is the data of an SVG path.
type path []byte

func (p *path) move(x, y float64) { *p = fmt.Appendf(*p, "M%g %g", tenth(x), tenth(y)) }
func (p *path) line(x, y float64) { *p = fmt.Appendf(*p, "L%g %g", tenth(x), tenth(y)) }
func (p path) String() string     { return string(p) }

func (p *path) diamond(x, y float64) {
	const radius = 3.5
	p.move(x, y-radius)
	p.line(x+radius, y)
	p.line(x, y+radius)
	p.line(x-radius, y)
	*p = append(*p, 'Z')
}

// timeAxis lays a period out between two coordinates.
type timeAxis struct {
	allen.Interval
	left, right float64
}

func (a timeAxis) x(t allen.Instant) float64 {
	t = min(max(t, a.Start), a.End)
	return a.left + (a.right-a.left)*float64(t-a.Start)/float64(a.End-a.Start)
}

// column returns the whole unit of the picture that an instant falls in, from 0.
func (a timeAxis) column(t allen.Instant) int { return int(a.x(t) - a.left) }

var tickSteps = []time.Duration{
	10 * time.Second, 30 * time.Second, time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 15 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour,
}

// ticks returns at most about so many round local times, as labels at one height, and lines between two others.
func (a timeAxis) ticks(c clock, most int, labelY, top, bottom float64) (labels []label, grid path) {
	const day = 24 * time.Hour
	least := a.Duration().Std() / time.Duration(most)
	step := (least/day + 1) * day
	for _, round := range tickSteps {
		if round >= least {
			step = round
			break
		}
	}
	first := c.local(a.Start)
	for passed := time.Duration(0); passed >= 0; passed += step {
		// By the wall clock, so that ticks stay round when it changes.
		t := time.Date(first.Year(), first.Month(), first.Day()+int(passed/day), 0, 0, int(passed%day/time.Second), 0, first.Location())
		if allen.At(t) >= a.End {
			break
		}
		if allen.At(t) < a.Start {
			continue
		}
		layout := "15:04"
		switch {
		case passed%day == 0:
			layout = "2 Jan"
		case step < time.Minute:
			layout = "15:04:05"
		}
		x := tenth(a.x(allen.At(t)))
		labels = append(labels, label{X: x, Y: labelY, Text: t.Format(layout)})
		grid.move(x, top)
		grid.line(x, bottom)
	}
	return labels, grid
}
