package monitor_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func expectRefusal(t *testing.T, r *rig.Rig, c monitor.Command, want string) {
	t.Helper()
	if _, err := r.Apply(t.Context(), c); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("want a refusal with %q, got %v", want, err)
	}
}

// commandWith sets some fields, each to something empty.
func commandWith(names ...string) (c monitor.Command) {
	for _, name := range names {
		field := reflect.ValueOf(&c).Elem().FieldByName(name)
		if field.Kind() == reflect.Bool {
			field.SetBool(true)
		} else {
			field.Set(reflect.New(field.Type().Elem()))
		}
	}
	return c
}

// The parts are found by reflection, so that a new one cannot be left out of the check.
func TestACommandThatWouldLoseAPartIsRefusedBeforeTheLog(t *testing.T) {
	var parts []string
	for field := range reflect.TypeFor[monitor.Command]().Fields() {
		if field.IsExported() && !slices.Contains([]string{"At", "Result", "Notice"}, field.Name) {
			parts = append(parts, field.Name)
		}
	}
	log := newSharedLog(t, 1)
	for _, r := range []*rig.Rig{rig.New(t, rig.Model()), log.members[0]} {
		for i, first := range parts {
			for _, second := range parts[i+1:] {
				expectRefusal(t, r, commandWith(first, second), "sets "+first+" and "+second)
			}
		}
		expectRefusal(t, r, commandWith("Ingest", "Result"), "needs the Statement")
		expectRefusal(t, r, commandWith("Ingest", "Notice"), "needs the Configure or the Result")
		expectRefusal(t, r, commandWith("Statement", "Notice"), "needs the Configure or the Result")
		expectRefusal(t, r, commandWith("Attempt"), `Status is "delivered", "failed" or "pending", not ""`)
	}
	expectRefusal(t, log.members[0], commandWith("Detach"), "cannot be detached")
	if log.position != 0 {
		t.Errorf("%d commands reached the log", log.position)
	}
	for _, names := range [][]string{{}, {"Configure", "Notice"}, {"Statement", "Result"}, {"Statement", "Result", "Notice"}} {
		c := commandWith(names...)
		c.At = rig.Epoch
		if err := c.Validate(); err != nil {
			t.Errorf("%v: %v", names, err)
		}
	}
}

func TestAnEntryWithTwoPartsReplaysAsItAlwaysDid(t *testing.T) {
	log := newSharedLog(t, 1)
	r := log.members[0]
	results, err := log.add(monitor.Command{
		At:      rig.Epoch,
		Ingest:  &monitor.Ingest{Readings: []sngraph.Reading{{Sensor: "a", Variable: "level", Time: rig.Epoch, Value: 1}}},
		Silence: &monitor.Silence{End: rig.Minute(60)},
	})
	r.Check(err)
	if results[0].Refusal != nil || r.Counts().Readings != 1 || results[0].Silence != 0 {
		t.Errorf("it gave %+v, and stored %d readings", results[0], r.Counts().Readings)
	}
}

func TestAModelChangedInPlaceIsRefused(t *testing.T) {
	model := rig.Model()
	r := rig.New(t, model)
	r.Do(monitor.Command{Configure: model})
	model.Rules[0].MinHops++
	expectRefusal(t, r, monitor.Command{Configure: model}, "changed in place")
}

func TestClosingTwiceDoesNoHarm(t *testing.T) {
	m, err := monitor.Open("data", monitor.Options{Store: sngraph.Options{FS: vfs.NewMem()}, Logger: rig.Quiet})
	if err != nil {
		t.Fatal(err)
	}
	s := m.State()
	s.Close()
	s.Close()
	for range 2 {
		if err := m.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestABacktestOfWatchesNeedsARuleWithOne(t *testing.T) {
	s := rig.New(t, rig.Model()).State()
	defer s.Close()
	if _, err := s.BacktestWatches(t.Context(), s.Model.Rules[0], allen.Always(), nil); err == nil || !strings.Contains(err.Error(), "has no watch") {
		t.Error(err)
	}
}
