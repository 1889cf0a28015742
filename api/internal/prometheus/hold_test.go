package prometheus_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const (
	minutes = 4000 // of invented history
	marker  = -999
	spike   = 5000
	offline = -1
)

// invented is what a device sent, by minute.
type invented map[int]float64

func invent(random *rand.Rand, device string) (sent invented, readings []sngraph.Reading) {
	sent = invented{}
	for minute := random.IntN(30); minute < minutes; minute += 1 + random.IntN([]int{10, 10, 10, 40, 40, 200}[random.IntN(6)]) {
		sent[minute] = []float64{marker, spike, offline, 10, 20, 30, 40, 50, 60, 70}[random.IntN(10)]
		reading := sngraph.Reading{Sensor: device, Variable: "level", Time: rig.Minute(minute), Value: sent[minute]}
		if sent[minute] == offline {
			reading.Variable, reading.Value = sensors.OfflineVariable, 1
		}
		readings = append(readings, reading)
	}
	return sent, readings
}

// standing returns the minute of the reading that stands at another, by looking back.
func (sent invented) standing(at int, scale sensors.Scale) (minute int, stands bool) {
	for minute = at; minute >= 0; minute-- {
		value, found := sent[minute]
		unfit := value == marker || value == spike
		switch {
		case !found || (unfit && scale.Hold > 0):
		case unfit || value == offline:
			return 0, false
		default:
			hold := scale.At(rig.Minute(minute)).Hold
			return minute, hold == 0 || rig.Minute(at).Sub(rig.Minute(minute)) < hold
		}
	}
	return 0, false
}

func TestSelectorsAgreeWithBruteForce(t *testing.T) {
	scaleWith := func(hold allen.Duration, periods ...sensors.Period) sensors.Scale {
		return sensors.Scale{
			Categories: []string{"Normal", "High"}, Bounds: []float64{100}, Hold: hold, Range: []float64{0, 1000}, Periods: periods,
			Calibration: sensors.Calibration{Missing: []float64{marker}, Factor: new(2.0), Offset: 1},
		}
	}
	longer := sensors.Period{From: new(rig.Minute(1000)), To: new(rig.Minute(2000)), Changes: sensors.Changes{Hold: new(90 * allen.Minute)}}
	scales := map[string]sensors.Scale{
		"a": scaleWith(20 * allen.Minute), "b": scaleWith(0), "c": scaleWith(2 * allen.Day), "d": scaleWith(3*allen.Minute, longer), "unplaced": scaleWith(allen.Hour),
	}
	for seed := range uint64(2) {
		model := rig.Model()
		model.Variables["level"] = sensors.Variable{Scale: scaleWith(allen.Hour), Sensors: scales}
		c := serve(t, model, api.Options{})
		c.At(minutes)
		random := rand.New(rand.NewPCG(seed, 1))
		for _, sensor := range []string{"a", "b", "c", "d", "unplaced"} {
			sent, readings := invent(random, sensor)
			c.store(readings...)
			selector := fmt.Sprintf("{sensor=%q}", sensor)
			for range 4 {
				first, step := random.IntN(minutes), 1+random.IntN(30)
				last := first + random.IntN(minutes)
				check := func(query string, back int, valueOf func(minute int) float64) {
					want := map[allen.Instant]float64{}
					for at := first; at <= last; at += step {
						if minute, stands := sent.standing(at-back, scales[sensor]); stands {
							want[rig.Minute(at)] = valueOf(minute)
						}
					}
					got := c.samples(rangePath(query, rig.Minute(first), rig.Minute(last), allen.Duration(step)*allen.Minute)).only(t)
					if !maps.Equal(got, want) {
						t.Fatalf("seed %d, %s from minute %d by %d:\n got %v\nwant %v", seed, query, first, step, got, want)
					}
				}
				scaled := func(minute int) float64 { return 2*sent[minute] + 1 }
				check("level"+selector, 0, scaled)
				check("level"+selector+" offset 7m", 7, scaled)
				check("last_over_time(level"+selector+"[1m:1m])", 0, scaled)
				check("timestamp(level"+selector+")", 0, func(minute int) float64 { return float64(rig.Minute(minute) / 1000) })
				if sensor != "unplaced" {
					check("level:category"+selector, 0, func(minute int) float64 { return math.Floor(scaled(minute) / 100) })
				}

				for function, pick := range map[string]func(a, b float64) float64{"max": math.Max, "min": math.Min} {
					span, want := step*(1+random.IntN(3))+random.IntN(2), map[allen.Instant]float64{}
					for at := first; at <= last; at += step {
						for minute := at - span + 1; minute <= at; minute++ {
							if value, found := sent[minute]; found && value != marker && value != offline {
								want[rig.Minute(at)] = pick(cmp.Or(want[rig.Minute(at)], scaled(minute)), scaled(minute))
							}
						}
					}
					query := fmt.Sprintf("%s_over_time(level%s[%dm])", function, selector, span)
					if got := c.samples(rangePath(query, rig.Minute(first), rig.Minute(last), allen.Duration(step)*allen.Minute)).only(t); !maps.Equal(got, want) {
						t.Fatalf("seed %d, %s from minute %d by %d:\n got %v\nwant %v", seed, query, first, step, got, want)
					}
				}

				want := map[allen.Instant]float64{}
				for minute, value := range sent {
					if first < minute && minute <= last+1 && value != marker && value != offline {
						want[rig.Minute(minute)] = scaled(minute)
					}
				}
				query := fmt.Sprintf("level%s[%dm]", selector, last+1-first)
				if got := c.samples(instantPath(query, rig.Minute(last+1))).only(t); !maps.Equal(got, want) {
					t.Fatalf("seed %d, %s:\n got %v\nwant %v", seed, query, got, want)
				}
			}
		}
	}
}

func TestAReadingStaysBehindWhenItsDeviceMoves(t *testing.T) {
	model := rig.Model()
	model.Devices = []sensors.Placement{
		{Device: "spare", Segment: "a", During: allen.Interval{Start: rig.Minute(0), End: rig.Minute(20)}},
		{Device: "spare", Segment: "b", During: allen.Since(rig.Minute(20))},
	}
	c := serve(t, model, api.Options{})
	c.Read(10, 1, "spare")
	c.Read(30, 2, "spare")
	got := c.samples(rangePath("level", rig.Minute(0), rig.Minute(30), 10*allen.Minute))
	want := samples{`{__name__="level", name="a", sensor="a"}`: {rig.Minute(10): 1}, `{__name__="level", name="b", sensor="b"}`: {rig.Minute(30): 2}}
	if !maps.EqualFunc(got, want, maps.Equal) {
		t.Error(got)
	}
}

func TestBoundsFollowTheSeasonAndAReload(t *testing.T) {
	model := rig.Model()
	c := serve(t, model, api.Options{})
	c.Read(0, 10, "a")
	model = rig.Model()
	model.Variables["level"] = sensors.Variable{Scale: sensors.Scale{
		Categories: []string{"Low", "Normal", "High"}, Normal: "Normal", Bounds: []float64{5, 100}, Hold: allen.Hour,
		Periods: []sensors.Period{{Months: []int{4}, Zone: "Europe/Paris", Changes: sensors.Changes{Bounds: &[]float64{7, 200}}}},
	}}
	c.Do(monitor.Command{Configure: model})
	april := rig.Epoch.Add(31*allen.Day - 2*allen.Hour)
	got := c.samples(rangePath("sum by (category) (level:bound)", april-1000, april, allen.Second))
	want := samples{`{category="Low"}`: {april - 1000: 5, april: 7}, `{category="High"}`: {april - 1000: 100, april: 200}}
	if !maps.EqualFunc(got, want, maps.Equal) {
		t.Error(got)
	}
}

// swell stores some days of an invented tide that runs down the river, and returns their last minute.
func (c client) swell(days int) (last int) {
	last = days * 24 * 60
	c.At(last)
	var readings []sngraph.Reading
	for minute := 0; minute <= last; minute += 15 {
		for i, sensor := range []string{"a", "b", "c", "d"} {
			level := math.Round(80 + 50*math.Sin(float64(minute-60*i)/200))
			readings = append(readings, sngraph.Reading{Sensor: sensor, Variable: "level", Time: rig.Minute(minute), Value: level})
		}
	}
	c.store(readings...)
	return last
}

func TestForecastsAreThoseOfTheAPI(t *testing.T) {
	c := serve(t, rig.Model(), api.Options{})
	last := c.swell(10)
	_, body := c.get(fmt.Sprintf("/api/v1/forecast?sensor=d&lead=2h&every=30m&from=%d", rig.Minute(last-300)/1000))
	var made api.Forecasts
	c.Check(json.Unmarshal([]byte(body), &made))
	if len(made.Forecasts) != 11 {
		t.Fatal(body)
	}
	highest := func(function string) map[allen.Instant]float64 {
		return c.samples(rangePath(function+`level:forecast{sensor="d", lead="2h"}[3h])`, rig.Minute(last-1800), rig.Minute(last), 3*allen.Hour)).only(t)
	}
	if got, want := highest("max_over_time("), highest("quantile_over_time(1, "); len(want) != 11 || !maps.Equal(got, want) {
		t.Errorf("the highest forecasts are %v, not %v", got, want)
	}
	for metric, figure := range map[string]func(monitor.ForecastPoint) float64{
		"forecast":      func(p monitor.ForecastPoint) float64 { return p.Value },
		"forecast_low":  func(p monitor.ForecastPoint) float64 { return p.Low },
		"forecast_high": func(p monitor.ForecastPoint) float64 { return p.High },
	} {
		want := map[allen.Instant]float64{}
		for _, f := range made.Forecasts {
			want[f.Points[0].Time] = figure(f.Points[0])
		}
		// The last one stands for its lead, though its reading holds for six hours.
		for minute := last + 150; minute < last+240; minute += 30 {
			want[rig.Minute(minute)] = want[rig.Minute(last+120)]
		}
		query := "level:" + metric + `{sensor="d", lead="2h"} offset 2h`
		if got := c.samples(rangePath(query, rig.Minute(last-180), rig.Minute(last+600), 30*allen.Minute)).only(t); !maps.Equal(got, want) {
			t.Errorf("%s:\n got %v\nwant %v", metric, got, want)
		}
	}
}
