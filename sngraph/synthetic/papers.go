package synthetic

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func (r *Rows) addNamed(id, label, name string) {
	r.Objects = append(r.Objects, sngraph.ObjectRow{ID: id, Label: label, During: allen.Always(), Attributes: []sngraph.Property{{Name: "Name", Value: name}}})
}

// Social returns [People] with the rest of the paper's social network: a City
// (c0, c1, ...) and a Brand (b0, b1, ...) for every hundred people, and at least
// two of each. Everybody LivedIn one city and then another, and is a Fan of one brand for a time.
func Social(n int, seed uint64) Rows {
	rows, rng, count := People(n, seed), rand.New(rand.NewPCG(seed, 1)), max(n/100, 2)
	for i := range count {
		number := strconv.Itoa(i)
		rows.addNamed("c"+number, "City", "City "+number)
		rows.addNamed("b"+number, "Brand", "Brand "+number)
	}
	for _, person := range rows.Objects[:n] {
		link := func(edgeType, prefix string, to int, during allen.Interval) {
			rows.Edges = append(rows.Edges, sngraph.EdgeRow{From: person.ID, To: prefix + strconv.Itoa(to), Type: edgeType, During: during})
		}
		home, moved, fan := rng.IntN(count), year(1980+rng.IntN(40)), 1980+rng.IntN(40)
		link("LivedIn", "c", home, allen.Interval{Start: person.During.Start, End: moved})
		link("LivedIn", "c", (home+1+rng.IntN(count-1))%count, allen.Since(moved))
		link("Fan", "b", rng.IntN(count), allen.Interval{Start: year(fan), End: year(fan + 1 + rng.IntN(2020-fan))})
	}
	return rows
}

// Travel returns [Flights] with a distance_km on each, the same for all between
// two airports, and a City (C0, C1, ...) LocatedAt each airport.
func Travel(n, airports int, seed uint64) Rows {
	const cruiseKmh = 750
	rows, distances := Flights(n, airports, seed), map[[2]string]sngraph.Value{}
	for i := range rows.Edges {
		flight := &rows.Edges[i]
		ends := [2]string{min(flight.From, flight.To), max(flight.From, flight.To)}
		if distances[ends] == nil {
			distances[ends] = math.Round(flight.During.Duration().Seconds() / 3600 * cruiseKmh)
		}
		flight.Properties = []sngraph.Property{flight.Properties[0], {Name: "distance_km", Value: distances[ends]}}
	}
	for i, airport := range rows.Objects[:airports] {
		number := strconv.Itoa(i)
		rows.addNamed("C"+number, "City", "City "+number)
		rows.Edges = append(rows.Edges, sngraph.EdgeRow{From: "C" + number, To: airport.ID, Type: "LocatedAt", During: allen.Always()})
	}
	return rows
}
