package monitor_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// line is the rig's model on so many gauges in a row.
func line(gauges int) (*monitor.Model, []string) {
	model, ids := rig.Model("x"), make([]string, gauges)
	model.Network, model.Rules[0].MinDelay = monitor.Network{}, new(allen.Duration)
	for i := range ids {
		ids[i] = fmt.Sprint("g", i)
		model.Network.Segments = append(model.Network.Segments, sngraph.ObjectRow{ID: ids[i], Label: sngraph.SegmentLabel, During: allen.Always()})
		if i > 0 {
			model.Network.Links = append(model.Network.Links, sngraph.EdgeRow{From: ids[i-1], To: ids[i], Type: sngraph.FlowsTo, During: allen.Always()})
		}
	}
	return model, ids
}

func TestAHugeIncidentIsStoredWholeAndToldInPart(t *testing.T) {
	model, ids := line(1500)
	r := rig.New(t, model)
	r.Read(1, 150, ids[:1400]...)
	r.Read(2, 900, "g777")
	r.Read(3, 150, ids[1400:]...)
	a := lastAlert(r)
	body, _ := r.Body(r.Counts().Events)
	if len(body.Data) > monitor.MaxMessageBytes || a.Cut.Sensors != 1500 || a.Worst != "g777" || *a.State[len(a.State)-1].Peak != 900 || !strings.Contains(a.Text, "is cut") {
		t.Error(len(body.Data), a.Cut, a.Worst, a.Text)
	}
	for _, shrink := range []bool{false, true} {
		if shrink {
			r.Read(1, 10, ids[200:1400]...)
			r.Read(3, 10, ids[1400:]...)
		}
		before, _ := json.Marshal(r.Incidents())
		r.Crash()
		if after, _ := json.Marshal(r.Incidents()); string(after) != string(before) {
			t.Error("a restart changed the incidents")
		}
	}
}

func TestPuttingAFileBackRestoresEverything(t *testing.T) {
	r := rig.New(t, rig.Model("x"))
	open(r)
	r.Do(monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: "wave-1"}})
	r.Do(statement("MATCH (b {id: 'b'}), (d {id: 'd'}) CREATE (b)-[:flowsTo {length_km: 2}]->(d) SET b.owner = 'mill'"))
	r.Do(monitor.Command{Edit: &monitor.Edit{Closures: []monitor.Closure{{Node: "c", LinkTo: "d", At: rig.Minute(9000)}}}})
	graph := func() (rows []string) {
		s := r.State()
		defer s.Close()
		for row := range s.Graph().ObjectRows(s.Graph().AttributeNames()) {
			rows = append(rows, fmt.Sprint(row))
		}
		for row := range s.Graph().EdgeRows() {
			rows = append(rows, fmt.Sprint(row))
		}
		return slices.Sorted(slices.Values(rows))
	}
	before, emptied := graph(), rig.Model("x")
	emptied.Network = monitor.Network{}
	if emptied.Network.Shrinks(rig.Model().Network) == nil || rig.Model().Network.Shrinks(emptied.Network) != nil {
		t.Error("only the emptied network shrinks")
	}
	if warnings := r.Do(monitor.Command{Configure: emptied}).Warnings(); !slices.Equal(warnings, []string{"the change retracts 1 open incident: wave-1"}) {
		t.Error(warnings)
	}
	r.Crash()
	r.Do(monitor.Command{Configure: rig.Model("x")})
	if after := graph(); !reflect.DeepEqual(after, before) {
		t.Errorf("\n got %v\nwant %v", after, before)
	}
	if a := lastAlert(r); a.ID != "wave-1" || !a.Alerting() || a.Acknowledged == nil {
		t.Error(a.ID, a.Told, a.Acknowledged)
	}
}

func TestReadingsGoOnBesideHeavyCommands(t *testing.T) {
	model, ids := line(40)
	r := rig.New(t, model)
	r.At(3000)
	in := new(monitor.Ingest)
	for minute := range 600 {
		for i, id := range ids {
			in.Readings = append(in.Readings, sngraph.Reading{Sensor: id, Variable: "level", Time: rig.Minute(minute * 2), Value: float64((minute*7 + i*i) % 90)})
		}
	}
	r.Do(monitor.Command{Ingest: in})
	var reading sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	reading.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			late := sngraph.Reading{Sensor: ids[i%len(ids)], Variable: "level", Time: rig.Minute(i * 37 % 3000), Value: float64(i % 90)}
			_, _ = r.Apply(ctx, monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{late}}})
		}
	})
	for _, bound := range []float64{60, 100, 45} {
		model, _ = line(40)
		model.Rules[0].MaxDelay = new(2 * allen.Minute)
		model.Variables["level"].Bounds[0] = bound
		r.Do(monitor.Command{Configure: model})
		r.Do(statement(fmt.Sprintf("MATCH (s {id: 'g%v'}) DELETE s AT '%s'", bound/5, rig.Minute(500))))
	}
	stop()
	reading.Wait()
	r.Crash()
	expectNoDrift(t, r)
}

func TestAClosedConnectionCancelsAStatement(t *testing.T) {
	model, _ := line(300)
	r := rig.New(t, model)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		endless := statement("MATCH (a), (b), (c), (d) WHERE a.id + b.id + c.id + d.id = 'x' SET a.k = 1")
		endless.Statement.Timeout = allen.Hour
		_, err := r.Apply(ctx, endless)
		done <- err
	}()
	for minute := range 50 {
		r.Read(minute, 1, "g1") // which would wait for an hour if the writer were busy
	}
	cancel()
	if err := <-done; !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestALongNameIsRefusedHoweverItComes(t *testing.T) {
	long := strings.Repeat("x", sngraph.MaxNameBytes+1)
	model := rig.Model()
	model.Network.Segments = append(model.Network.Segments, sngraph.ObjectRow{ID: long, Label: sngraph.SegmentLabel, During: allen.Always()})
	r := rig.New(t, rig.Model())
	for what, c := range map[string]monitor.Command{
		"id":        {Configure: model},
		"label":     statement("CREATE (:" + long + " {id: 'n'})"),
		"attribute": statement("MATCH (s {id: 'a'}) SET s." + long + " = 1"),
		"type":      statement("CREATE ({id: 'a'})-[:" + long + "]->({id: 'b'})"),
		"property":  statement("MATCH ({id: 'a'})-[e]->() SET e." + long + " = 1"),
		"edge id":   statement("CREATE ({id: 'a'})-[:near {id: '" + long + "'}]->({id: 'b'})"),
	} {
		_, err := r.Apply(t.Context(), c)
		if err == nil || !strings.Contains(err.Error(), "the "+what+` "xxx`) || len(err.Error()) > 200 {
			t.Errorf("%s: %.300v", what, err)
		}
	}
	r.Do(statement("CREATE (:Note {id: '" + long[1:] + "'})"))
}
