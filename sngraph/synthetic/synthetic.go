// Package synthetic generates large temporal graphs for benchmarks, shaped like
// those of the T-GQL paper's experiments. Nothing in them is real, and a seed
// always gives the same rows.
package synthetic

import (
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Rows state a graph.
type Rows struct {
	Objects []sngraph.ObjectRow
	Edges   []sngraph.EdgeRow
}

// Graph builds the graph.
func (r Rows) Graph() (*sngraph.Graph, error) {
	e := sngraph.NewGraph().Edit()
	err := errors.Join(e.AddObjects(r.Objects), e.AddEdges(r.Edges))
	return e.Graph(), err
}

func year(y int) allen.Instant { return allen.At(time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC)) }

// People returns n Objects labelled Person, with ids p0, p1 and so on. Each has
// five Friend edges of one or two intervals between 1980 and 2020. The people
// from p0 to p39 form three chains that all hold in 2000: p0 to p12, p13 to p25
// and p26 to p38.
func People(n int, seed uint64) (rows Rows) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for i := range n {
		rows.Objects = append(rows.Objects, sngraph.ObjectRow{ID: "p" + strconv.Itoa(i), Label: "Person", During: allen.Since(year(1970)), Attributes: []sngraph.Property{
			{Name: "Name", Value: "Person " + strconv.Itoa(i)}, {Name: "town", Value: float64(rng.IntN(1000))},
		}})
	}
	befriend := func(a, b, from, to int) {
		rows.Edges = append(rows.Edges, sngraph.EdgeRow{From: rows.Objects[a].ID, To: rows.Objects[b].ID, Type: "Friend", During: allen.Interval{Start: year(from), End: year(to)}})
	}
	for a := range n {
		for range 5 {
			b := rng.IntN(n)
			for range 1 + rng.IntN(2) {
				from := 1980 + rng.IntN(40)
				befriend(a, b, from, from+1+rng.IntN(2020-from))
			}
		}
		if a < min(39, n-1) && a%13 < 12 {
			befriend(a, a+1, 2000-rng.IntN(5), 2001+rng.IntN(5))
		}
	}
	return rows
}

// Flights returns Objects labelled Airport, with ids and Codes A0, A1 and so on
// from the busiest down, and n Flight edges in 2015 with ids and prices. The
// busiest has about 6% of them, and small airports fly only to a few large ones.
func Flights(n, airports int, seed uint64) (rows Rows) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for i := range airports {
		code := "A" + strconv.Itoa(i)
		rows.Objects = append(rows.Objects, sngraph.ObjectRow{ID: code, Label: "Airport", During: allen.Always(), Attributes: []sngraph.Property{{Name: "Code", Value: code}}})
	}
	busy := func(among int) int { return int(5*math.Pow(1+float64(among)/5, rng.Float64())) - 5 }
	type route struct{ from, to, minutes int }
	var routes []route
	for i := range 4 * airports {
		r := route{from: i, to: busy(min(30, airports)), minutes: 45 + rng.IntN(240)}
		if i >= airports {
			r.from, r.to = busy(airports/4), busy(airports/4)
		}
		if r.from == r.to {
			r.to = (r.to + 1) % airports
		}
		routes = append(routes, r, route{from: r.to, to: r.from, minutes: r.minutes})
	}
	prices := make([][]sngraph.Property, 400)
	for i := range prices {
		prices[i] = []sngraph.Property{{Name: "price", Value: float64(50 + i)}}
	}
	rows.Edges = make([]sngraph.EdgeRow, n)
	for i := range rows.Edges {
		r := routes[rng.IntN(len(routes))]
		departure := year(2015).Add(allen.Duration(i*365/n)*allen.Day + allen.Duration(6*60+rng.IntN(16*60))*allen.Minute)
		rows.Edges[i] = sngraph.EdgeRow{
			From: rows.Objects[r.from].ID, To: rows.Objects[r.to].ID, Type: "Flight", ID: "f" + strconv.Itoa(i), Properties: prices[rng.IntN(len(prices))],
			During: allen.Interval{Start: departure, End: departure.Add(allen.Duration(r.minutes+rng.IntN(20)) * allen.Minute)},
		}
	}
	return rows
}
