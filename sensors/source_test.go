package sensors

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func (r *rig) reconfigure(settings Settings) {
	tx := r.store.Begin()
	r.settings, r.deriver = settings, must(r.deriver.Reconfigure(tx, settings))
	ok(errors.Join(tx.Commit(), r.store.Sync()))
}

func (r *rig) cells(variable string, n sngraph.NodeID) string {
	g := r.store.Begin().Graph()
	ok(g.Check())
	var text string
	for s := range g.Attribute(variable).Of(n).All() {
		text += fmt.Sprintf("%s%d", s.Value, s.Interval)
	}
	return text
}

func reading(sensor string, at int, value float64) sngraph.Reading {
	return sngraph.Reading{Sensor: sensor, Variable: "v", Time: allen.Instant(at), Value: value}
}

var lowHigh = Scale{Categories: []string{"L", "H"}, Bounds: []float64{5}, Hold: 10}

func TestRatesRangesAndMovedDevicesDoNotDependOnOrder(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 1))
		level, moved := lowHigh, allen.Instant(rng.IntN(100))
		level.Range, level.Missing, level.Hysteresis, level.Hold = []float64{0, 17}, []float64{3}, 2, allen.Duration(rng.IntN(8))
		settings := Settings{
			Variables: map[string]Variable{"v": {Scale: level}, "rise": {Scale: withFlaws(lowHigh, rng), RateOf: "v", Over: allen.Duration(1 + rng.IntN(10))}},
			Devices:   []Placement{{"d", "s0", allen.Interval{Start: 20, End: 20 + moved + 1}}, {"d", "s1", allen.Since(21 + moved)}},
		}
		piecemeal, atOnce := newRig(t, 2, lowHigh), newRig(t, 2, lowHigh)
		piecemeal.reconfigure(settings)
		for range 150 {
			r := reading([]string{"s0", "d", "d"}[rng.IntN(3)], rng.IntN(150), float64(rng.IntN(20)))
			piecemeal.write(r)
			atOnce.write(r)
		}
		atOnce.reconfigure(settings)
		for n := range sngraph.NodeID(2) {
			for name := range settings.Variables {
				if got, want := piecemeal.cells(name, n), atOnce.cells(name, n); got != want {
					t.Fatalf("seed %d, %s:\n got %s\nwant %s", seed, name, got, want)
				}
			}
		}
	}
}

func TestARateNeedsAReadingThatHeldAPeriodAgo(t *testing.T) {
	r := newRig(t, 1, lowHigh)
	r.reconfigure(Settings{Variables: map[string]Variable{"v": {Scale: lowHigh}, "rise": {Scale: lowHigh, RateOf: "v", Over: 10}}})
	r.write(reading("s0", 0, 100), reading("s0", 10, 104), reading("s0", 15, 107.5), reading("s0", 20, 106), reading("s0", 60, 500), reading("s0", 70, 505))
	if got := r.cells("rise", 0); got != "L{10 15}H{15 20}L{20 30}H{70 80}" {
		t.Error(got)
	}
}

func TestAMarkerIsMatchedBeforeScalingAndANegativeValueIsKept(t *testing.T) {
	scale := Scale{Categories: lowHigh.Categories, Bounds: []float64{1.334}, Hold: 10, Calibration: Calibration{Missing: []float64{-999999}, Factor: new(0.001), Offset: 0.1}}
	r := newRig(t, 1, scale)
	r.write(reading("s0", 0, 1234), reading("s0", 5, -999999), reading("s0", 8, -300))
	if got := r.cells("v", 0); got != "H{0 8}L{8 18}" {
		t.Error(got)
	}
}

func TestHealth(t *testing.T) {
	const hour = int(allen.Hour)
	scale := Scale{Categories: lowHigh.Categories, Bounds: []float64{100}, Hold: allen.Hour, Range: []float64{0, 1000}}
	uploader, retired := scale, scale
	uploader.Overdue, retired.Retired = Limit(26*allen.Hour), true
	r := newRig(t, 8, scale) // s7 is a plain segment
	tx := r.store.Begin()
	ok(errors.Join(tx.AddEdges([]sngraph.EdgeRow{{From: "s0", To: "s1", Type: sngraph.FlowsTo, During: allen.Always()}}), tx.Commit()))
	r.reconfigure(Settings{Variables: map[string]Variable{"v": {Scale: scale, Sensors: map[string]Scale{"s3": uploader, "s4": retired, "s5": scale}}}})
	for at := 0; at <= 20*hour; at += hour / 4 {
		wobble := float64(at / (hour / 4) % 2)
		r.write(reading("s0", at, float64(at/hour*10)+wobble), reading("s1", at, 7), reading("s6", at, 7)) // s6 has no neighbour in flood
		if at <= 5*hour {
			r.write(reading("s2", at, 2000*float64(at/(5*hour))+wobble), reading("s3", at, wobble), reading("s4", at, wobble))
		}
	}
	view := r.store.View()
	defer view.Close()
	examine := func(period allen.Interval) (text string) {
		for _, f := range must(r.deriver.Layout().Readings(&view.Readings).Faults(Examination{
			Graph: view.Graph().At(allen.Instant(20 * hour)), Period: period, ExpectedSince: func(string) allen.Instant { return 0 },
		})) {
			text += fmt.Sprint(f.Sensor, " ", f.Condition, " ", int(f.Start)/hour, "; ")
		}
		return text
	}
	if got := examine(allen.Interval{}); got != "s1 stuck 0; s2 overdue 5; s5 overdue 0; " {
		t.Error(got)
	}
	if got := examine(allen.Always()); got != "s1 stuck 0; s2 overdue 5; s2 out-of-range 5; s5 overdue 0; " {
		t.Error(got)
	}
	onlyAGraph := Examination{Graph: view.Graph().At(allen.Instant(20 * hour))}
	if faults := must(r.deriver.Layout().Readings(&view.Readings).Faults(onlyAGraph)); len(faults) != 3 || !faults[2].NeverHeard {
		t.Error(faults)
	}
}

func TestExpiredReadingsKeepTheirPartInAMedian(t *testing.T) {
	scale := lowHigh
	scale.Median, scale.Missing = 3, []float64{-1}
	r := newRig(t, 1, scale)
	for at, value := range []float64{9, 9, 9, -1, 1, 9, 1, 1, 1} {
		r.write(reading("s0", at, value))
	}
	want := r.cells("v", 0)
	tx := r.store.Begin()
	tx.Expire(3)
	ok(errors.Join(r.deriver.Rederive(tx), tx.Commit()))
	if got := r.cells("v", 0); got != want || want != "H{0 6}L{6 18}" {
		t.Errorf("got %s, and before %s", got, want)
	}
}

func TestASummaryLeavesOutWhatCountsAsNotSent(t *testing.T) {
	scale := lowHigh
	scale.Range, scale.Missing = []float64{0, 100}, []float64{50}
	r := newRig(t, 1, scale)
	r.write(reading("s0", 0, 99), reading("s0", 20, 2), reading("s0", 25, 8), reading("s0", 26, 50), reading("s0", 27, 900), reading("s0", 28, 7), reading("s0", 40, 1))
	view := r.store.View()
	defer view.Close()
	got := must(r.deriver.Layout().Readings(&view.Readings).Summarise(0, "v", allen.Interval{Start: 25, End: 40}))
	if got.Latest.Time != 28 || got.Highest.Value != 8 || got.Lowest.Value != 7 || got.Earlier.Time != 20 {
		t.Errorf("%+v", got)
	}
}
