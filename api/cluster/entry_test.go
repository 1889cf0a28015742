package cluster

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/klauspost/compress/s2"
	"pgregory.net/rapid"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Even a reading that the writer will set aside must reach it as it was.
func TestAnEntryComesBackWhole(t *testing.T) {
	name := rapid.OneOf(rapid.SampledFrom([]string{"", "a", "level", "\xff"}), rapid.String())
	reading := rapid.Custom(func(t *rapid.T) sngraph.Reading {
		return sngraph.Reading{Sensor: name.Draw(t, "sensor"), Variable: name.Draw(t, "variable"), Time: allen.Instant(rapid.Int64().Draw(t, "time")), Value: math.Float64frombits(rapid.Uint64().Draw(t, "value"))}
	})
	rapid.Check(t, func(t *rapid.T) {
		in, size := &monitor.Ingest{Source: "test", Cursor: 3, Readings: rapid.SliceOf(reading).Draw(t, "readings")}, rapid.IntRange(3, 500).Draw(t, "size")
		want := fmt.Sprintf("%#v", append([]sngraph.Reading{}, in.Readings...))
		records, err := entry{ID: "x", Term: 2, Command: &monitor.Command{At: 5, Ingest: in}}.records(size)
		for i, record := range records {
			if len(record) > size || continues(record) != (i < len(records)-1) {
				t.Fatalf("record %d of %d is %v", i, len(records), record)
			}
		}
		got, parseErr := parseEntry(records)
		if err != nil || parseErr != nil || got.ID != "x" || got.Term != 2 || got.Command.At != 5 || got.Command.Ingest.Cursor != 3 {
			t.Fatal(got, err, parseErr)
		}
		for _, readings := range [][]sngraph.Reading{got.Command.Ingest.Readings, in.Readings} {
			if text := fmt.Sprintf("%#v", append([]sngraph.Reading{}, readings...)); text != want {
				t.Fatalf("got %s\nwant %s", text, want)
			}
		}
		// No prefix of them may panic.
		data := appendReadings(nil, in.Readings)
		_, _ = parseReadings(data[:rapid.IntRange(0, len(data)).Draw(t, "cut")])
	})
}

func TestWhatALaterReleaseWritesStopsThisOne(t *testing.T) {
	const text = `{"id":"x","command":{"teleport":{}}}`
	for _, record := range [][]byte{{}, {recordFormat + 1, 0, 0}, append([]byte{recordFormat, 0}, s2.Encode(nil, append([]byte{byte(len(text))}, text...))...)} {
		if _, err := parseEntry([][]byte{record}); !errors.Is(err, errUnreadable) {
			t.Errorf("%q gives %v", record, err)
		}
	}
}

func TestAnyYearIsReadBackFromTheLog(t *testing.T) {
	records, err := entry{Command: &monitor.Command{Silence: &monitor.Silence{End: 1 << 50}}}.records(1000)
	got, parseErr := parseEntry(records)
	if err != nil || parseErr != nil || got.Command.Silence.End != 1<<50 {
		t.Error(got, err, parseErr)
	}
}

func TestACommandThatCannotBeReadBackStaysOutOfTheLog(t *testing.T) {
	unreadable := &monitor.Model{Rules: []flowpaths.Rule{{Motif: flowpaths.Motif{Value: math.NaN()}}}}
	if _, err := (entry{Command: &monitor.Command{Configure: unreadable}}).records(1000); err == nil {
		t.Error("NaN was encoded")
	}
}
