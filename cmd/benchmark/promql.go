package main

import (
	"fmt"
	"math"
	"net/url"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
)

// promql times the queries of a dashboard over HTTP, on a year of 100 sensors.
func (b *bench) promql() {
	const sensors, days, repeats = 100, 365, 20
	w := newWorkload(sensors, days)
	dir := b.filled(w, days) // and started again, so that the readings come from disk
	ours := b.sntgraph(dir)
	defer ours.discard()
	peer := b.victoriaMetrics()
	defer peer.discard()
	w.fill(peer, days)
	one := `{sensor="` + w.Gauges[0].ID + `"}`
	b.await("VictoriaMetrics to hold every reading", func() bool {
		peer.get("/internal/force_flush")
		query := url.Values{"query": {"sum(count_over_time(river_level_cm[400d]))"}, "nocache": {"1"}}
		counted := decode[struct {
			Data struct{ Result []struct{ Value [2]any } }
		}](peer.get("/api/v1/query?" + query.Encode())).Data.Result
		return len(counted) == 1 && counted[0].Value[1] == strconv.Itoa(len(w.Gauges)*days*stepsInDay)
	})

	end := w.at(days*stepsInDay - 1)
	for _, c := range []struct {
		what, query string
		span, step  allen.Duration
	}{
		{what: "a week of 100 sensors", query: "%s", span: allen.Week, step: sampling},
		{what: "their hourly maxima", query: "max_over_time(%s[1h])", span: allen.Week, step: allen.Hour},
		{what: "their mean", query: "avg(%s)", span: allen.Week, step: sampling},
		{what: "a year of one sensor, hourly", query: "%s" + one, span: 364 * allen.Day, step: allen.Hour},
		{what: "its daily maxima", query: "max_over_time(%s" + one + "[1d])", span: 364 * allen.Day, step: allen.Day},
	} {
		var answers [2][]byte
		timing := func(s *server, metric string, answer *[]byte) func() float64 {
			// Without nocache, VictoriaMetrics would move the steps and repeat its last answer.
			path := "/prometheus/api/v1/query_range?" + url.Values{
				"query": {fmt.Sprintf(c.query, metric)}, "start": {end.Add(-c.span).String()}, "end": {end.String()},
				"step": {fmt.Sprint(c.step.Seconds())}, "nocache": {"1"},
			}.Encode()
			s.get(path)
			return func() float64 {
				return 1000.0 / repeats * seconds(func() {
					for range repeats {
						*answer = s.get(path)
					}
				})
			}
		}
		results := alternate(timing(peer, "river_level_cm", &answers[0]), timing(ours, "level_cm", &answers[1]))
		agreeOnSamples(c.what, samplesOf(answers[1]), samplesOf(answers[0]))
		compare(c.what+", VictoriaMetrics' time to ours", results[0], results[1], "%.1f", "ms")
	}
}

type sampleKey struct {
	sensor string
	time   float64
}

func samplesOf(answer []byte) map[sampleKey]float64 {
	type series struct {
		Metric struct{ Sensor string }
		Values [][2]any
	}
	values := map[sampleKey]float64{}
	for _, s := range decode[struct{ Data struct{ Result []series } }](answer).Data.Result {
		for _, sample := range s.Values {
			values[sampleKey{sensor: s.Metric.Sensor, time: sample[0].(float64)}] = must(strconv.ParseFloat(sample[1].(string), 64))
		}
	}
	return values
}

func agreeOnSamples(what string, ours, theirs map[sampleKey]float64) {
	agree(what+", in samples", len(ours), max(len(theirs), 1))
	for key, value := range ours {
		if other, found := theirs[key]; !found || math.Abs(value-other) > 1e-9*math.Abs(value) {
			panic(fmt.Sprintf("%s: the answers differ at %v: %v and %v", what, key, value, other))
		}
	}
}
