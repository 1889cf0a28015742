package main_test

// These are the examples of docs/library.md, which shows the body of each.

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/tgql"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example_intervals() {
	var utc allen.Calendar
	mill, err := utc.Between("2024-03-01 07:00", "2024-03-01 12:00")
	check(err)
	ford, err := utc.Between("2024-03-01 09:00", "2024-03-01 14:00")
	check(err)

	fmt.Println(allen.Relate(mill, ford))
	fmt.Println(ford.Start.Sub(mill.Start))
	// Output:
	// overlaps
	// 2h
}

func Example_query() {
	const nodeFile = "id,label\nmill,Segment\nford,Segment\nquay,Segment\n"
	const edgeFile = "from,to,type,start,end\nmill,ford,flowsTo,2010,2019\nford,quay,flowsTo,2015,Now\n"
	nodes, err := graphfile.ReadNodes(strings.NewReader(nodeFile), "nodes.csv", table.Options{})
	check(err)
	edges, err := graphfile.ReadEdges(strings.NewReader(edgeFile), "edges.csv", table.Options{})
	check(err)
	editor := sngraph.NewGraph().Edit()
	check(editor.AddObjects(nodes))
	check(editor.AddEdges(edges))

	const text = "SELECT b.id, p.interval MATCH p = cPath((a)-[:flowsTo*2]->(b)) WHERE a.id = $from"
	query, err := tgql.Prepare(text, tgql.Environment{
		Graph:    editor.Graph(),
		Calendar: allen.Calendar{Now: allen.At(time.Now())},
		Params:   map[string]any{"from": "mill"},
	})
	check(err)
	var formatter tgql.Formatter
	for row, err := range query.Rows(context.Background()) {
		check(err)
		fmt.Println(formatter.Format(row[0]), formatter.Format(row[1]))
	}
	// Output:
	// quay [2015-01-01T00:00:00Z, 2020-01-01T00:00:00Z)
}

func Example_decode() {
	source := gateway.Source{
		Format: "json",
		Topics: []string{"site/{sensor}/data"},
		Values: map[string]string{"level_cm": "water.cm"},
	}
	router, err := gateway.NewRouter([]gateway.Source{source}, nil)
	check(err)

	message := []byte(`{"time": "2024-03-01T07:00:00Z", "water": {"cm": 262}}`)
	decoded := router.Decode("site/mill/data", message, payload.Context{})
	for _, reading := range decoded.Readings {
		fmt.Println(reading.Sensor, reading.Variable, reading.Time, reading.Value)
	}
	fmt.Println(len(decoded.Problems), "problems")
	// Output:
	// mill level_cm 2024-03-01T07:00:00Z 262
	// 0 problems
}

func Example_monitor() {
	ctx := context.Background()
	inMemory := sngraph.Options{FS: vfs.NewMem()} // leave FS out to use the disk
	m, err := monitor.Open("data", monitor.Options{Store: inMemory})
	check(err)

	links, err := graphfile.ReadLinks(strings.NewReader("from,to\nmill,ford\n"), "links.csv", table.Options{})
	check(err)
	segments, err := graphfile.ReadSegments(strings.NewReader("id\nmill\nford\n"), "segments.csv", table.Options{})
	check(err)
	level := sensors.Scale{Categories: []string{"Normal", "High"}, Bounds: []float64{250}, Hold: 2 * allen.Hour}
	flood := flowpaths.Motif{Kind: flowpaths.Flow, Variable: "level_cm", Value: "High", MaxDelay: new(6 * allen.Hour)}
	_, err = m.Apply(ctx, monitor.Command{Configure: &monitor.Model{
		Network:  monitor.Network{Segments: segments, Links: links},
		Settings: sensors.Settings{Variables: map[string]sensors.Variable{"level_cm": {Scale: level}}},
		Rules:    []flowpaths.Rule{{Name: "flood", Motif: flood, MinHops: 1}},
	}})
	check(err)

	outcome, err := m.Apply(ctx, monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{
		{Sensor: "mill", Variable: "level_cm", Time: m.Now().Add(-allen.Hour), Value: 310},
		{Sensor: "ford", Variable: "level_cm", Time: m.Now(), Value: 270},
	}}})
	check(err)
	fmt.Println(len(outcome.SetAside), "readings were set aside")

	state := m.State()
	for _, incident := range m.Incidents() {
		fmt.Println(incident.ID, incident.Status, "with its worst sensor at", state.Alert(incident).Worst)
	}
	state.Close()
	check(m.Close())
	// Output:
	// 0 readings were set aside
	// flood-1 open with its worst sensor at mill
}
