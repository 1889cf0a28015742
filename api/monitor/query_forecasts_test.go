package monitor_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

func TestAQueryGivesTheMonitorsForecasts(t *testing.T) {
	r, in := rig.New(t, rig.Model()), new(monitor.Ingest)
	for minute := 0; minute <= 6000; minute += 10 {
		in.Readings = append(in.Readings, sngraph.Reading{Sensor: "a", Variable: "level", Time: rig.Minute(minute), Value: math.Round(80 + 40*math.Sin(float64(minute)/100))})
	}
	r.At(6000)
	r.Do(monitor.Command{Ingest: in})
	s := r.State()
	defer s.Close()

	direct := func(minute int) (text string) {
		a, _ := s.Graph().Lookup("a")
		request := monitor.ForecastRequest{Variable: "level", Sensors: []sngraph.NodeID{a}, Times: []allen.Instant{rig.Minute(minute)}, Leads: []allen.Duration{allen.Hour}}
		r.Check(s.Forecasts(t.Context(), request, func(f *monitor.Forecast) error {
			p := f.Points[0]
			text = fmt.Sprint([]any{[]any{p.Time, p.Value, p.Low, p.High, p.Chances["High"], string(p.Basis)}})
			return nil
		}))
		return text
	}
	answer := func(query string, env tgql.Environment) string {
		q, err := tgql.Prepare(query, env)
		if err != nil {
			return err.Error()
		}
		text := ""
		for row, err := range q.Rows(t.Context()) {
			if err != nil {
				return err.Error()
			}
			text += fmt.Sprint(row)
		}
		return text
	}
	const fields = "SELECT head([f IN [forecast(%s, 'level', '1h')] | [f.time, f.value, f.low, f.high, f.chances.High, f.basis]]) MATCH (s {id: 'a'}) %s"
	for query, want := range map[string]string{
		fmt.Sprintf(fields, "s", ""):                                direct(6000),
		fmt.Sprintf(fields, "s", "SNAPSHOT '2024-03-04 00:00'"):     direct(4320),
		fmt.Sprintf(fields, "'a'", "SNAPSHOT '2024-03-04'"):         direct(4320),
		"SELECT forecast(s, 'level', '1h') MATCH (s {id: 'plain'})": "[<nil>]",
		"SELECT forecast(s, 'levle', '1h') MATCH (s)":               `did you mean "level"`,
		"SELECT forecast(s, 'level', '0s') MATCH (s)":               "the lead must be",
	} {
		got := answer(query, s.Environment())
		if want == "" || !strings.Contains(got, want) {
			t.Errorf("%s\ngave %s\nwant %s", query, got, want)
		}
	}
	got := answer("SELECT forecast(s, 'level', '1h') MATCH (s)", tgql.Environment{Graph: s.Graph()})
	if !strings.Contains(got, "there are no forecasts here") {
		t.Error(got)
	}
}
