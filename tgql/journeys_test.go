package tgql

import (
	"fmt"
	"strings"
	"testing"
)

// The distances and prices are those of Table 5.4 in Rahimifard's thesis. It also
// lists 60 and 80 at 1100, which 58 at the same price beats.
func TestDistanceIsTradedAgainstPrice(t *testing.T) {
	nodes, edges := "id,label\na,P\nz,P\n", "from,to,type,start,end,km,price\n"
	for i, way := range [][2]int{{58, 1100}, {60, 1100}, {80, 1100}, {90, 1050}, {95, 1000}, {110, 970}, {125, 930}} {
		nodes += fmt.Sprintf("m%d,P\n", i)
		edges += fmt.Sprintf("a,m%d,F,2020,2020,8,30\nm%[1]d,z,F,2022,2022,%d,%d\n", i, way[0]-8, way[1]-30)
	}
	env := Environment{Graph: graphFrom(nodes, edges)}
	for function, want := range map[string]string{
		"shortestPath":      "[[58 1100]]",
		"shortestPathPrice": "[[125 930] [110 970] [95 1000] [90 1050] [58 1100]]",
	} {
		rows := must(answer("SELECT sumOf([e IN p.edges | e.km]), p.cost MATCH p = "+function+"(({id: 'a'})-[*]->({id: 'z'}), {distance: 'km'})", env))
		if got := fmt.Sprint(rows); got != want {
			t.Errorf("%s gives %s, want %s", function, got, want)
		}
	}
}

func TestAJourneyOverLinksWithNoTimesWarns(t *testing.T) {
	for times, warns := range map[[2]string]bool{
		{",", ","}: true, {"2020,", "2021,"}: true, {",", "2021,2021"}: true,
		{"2019,2019", "2021,2021"}: false, {"2019,2019", "2021,"}: false,
	} {
		g := graphFrom("id,label\na,S\nb,S\nc,S\n", "from,to,type,start,end\na,b,L,"+times[0]+"\nb,c,L,"+times[1]+"\n")
		q := must(Prepare("SELECT p MATCH p = shortestPath(({id: 'a'})-[:L*]->({id: 'c'}))", Environment{Graph: g}))
		if strings.Contains(fmt.Sprint(q.Warnings), "earliestShortestPath") != warns {
			t.Errorf("%q: %v", times, q.Warnings)
		}
		if rows := must(answer("SELECT p MATCH p = earliestShortestPath(({id: 'a'})-[:L*]->({id: 'c'}))", Environment{Graph: g})); warns && len(rows) != 1 {
			t.Errorf("%q: the other form gives %v", times, rows)
		}
	}
}
