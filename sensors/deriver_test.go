package sensors

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func must[T any](value T, err error) T {
	ok(err)
	return value
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

// rig is a store with segments s0, s1, ... and the variable v.
type rig struct {
	files    *vfs.MemFS
	store    *sngraph.Store
	deriver  *Deriver
	settings Settings
}

func newRig(t testing.TB, segments int, scale Scale) *rig {
	r := &rig{files: vfs.NewMem()}
	r.open()
	t.Cleanup(func() { ok(r.store.Close()) })
	tx := r.store.Begin()
	for i := range segments {
		ok(tx.AddObjects([]sngraph.ObjectRow{{ID: fmt.Sprint("s", i), Label: sngraph.SegmentLabel, During: allen.Always()}}))
	}
	ok(tx.Commit())
	r.configure(scale)
	return r
}

func (r *rig) open() {
	r.store = must(sngraph.Open("data", sngraph.Options{FS: r.files}))
	tx := r.store.Begin()
	r.deriver = must(Resume(tx, r.settings))
	ok(tx.Commit())
}

func (r *rig) configure(scale Scale) {
	tx := r.store.Begin()
	r.settings = Settings{Variables: map[string]Variable{"v": {Scale: scale}}}
	r.deriver = must(r.deriver.Reconfigure(tx, r.settings))
	ok(errors.Join(tx.Commit(), r.store.Sync()))
}

func (r *rig) write(readings ...sngraph.Reading) {
	tx := r.store.Begin()
	ok(errors.Join(r.deriver.Apply(tx, tx.Append(readings)), tx.Commit(), r.store.Sync()))
}

func (r *rig) values() sngraph.Timeline {
	g := r.store.Begin().Graph()
	ok(g.Check())
	return g.Attribute("v").Of(0)
}

// byDefinition gives the category at each instant, straight from the rules.
func byDefinition(readings map[int]float64, s Scale, length int) []sngraph.Value {
	normal := max(slices.Index(s.Categories, s.Normal), 0)
	values, category, age := make([]sngraph.Value, length), -1, 0
	var sinceGap []float64
	for t := range values {
		age++
		value, read := readings[t]
		if read && (slices.Contains(s.Missing, value) || (s.Range != nil && value > s.Range[1])) {
			read = false
			if s.Hold == 0 {
				category, sinceGap = -1, nil
			}
		}
		if read {
			if age > int(s.Hold) && s.Hold > 0 {
				sinceGap = nil
			}
			sinceGap = append(sinceGap, value)
			value = medianByDefinition(sinceGap[max(len(sinceGap)-max(s.Median, 1), 0):], s, normal)
			plain := 0
			for _, bound := range s.Bounds {
				if bound <= value {
					plain++
				}
			}
			kept := []int{plain}
			for k := range s.Categories {
				above := normal < k && k <= category && s.Bounds[k-1]-value <= s.Hysteresis
				below := category >= 0 && category <= k && k < normal && value-s.Bounds[k] < s.Hysteresis
				if above || below {
					kept = append(kept, k)
				}
			}
			age = 0
			if category > normal {
				category = slices.Max(kept)
			} else {
				category = slices.Min(kept)
			}
		}
		if s.Hold > 0 && age >= int(s.Hold) {
			category = -1
		}
		if category >= 0 {
			values[t] = s.Categories[category]
		}
	}
	return values
}

func medianByDefinition(values []float64, s Scale, normal int) float64 {
	sorted, centre := slices.Sorted(slices.Values(values)), -1e6
	if normal == len(s.Bounds) {
		centre = 1e6
	} else if normal > 0 {
		centre = (s.Bounds[normal-1] + s.Bounds[normal]) / 2
	}
	lower, upper := sorted[(len(sorted)-1)/2], sorted[len(sorted)/2]
	if math.Abs(upper-centre) < math.Abs(lower-centre) {
		return upper
	}
	return lower
}

// withFlaws sometimes gives a scale a median, markers and a range.
func withFlaws(s Scale, rng *rand.Rand) Scale {
	s.Median = rng.IntN(2) * rng.IntN(6)
	if rng.IntN(3) == 0 {
		s.Missing = []float64{3, 13, 14, 15, 23, 33}
	}
	if rng.IntN(3) == 0 {
		s.Range = []float64{0, float64(24 + rng.IntN(20))}
	}
	return s
}

func TestValuesDependOnlyOnReadingsAndSettings(t *testing.T) {
	for seed := range uint64(80) {
		rng := rand.New(rand.NewPCG(seed, 0))
		randomScale := func() Scale {
			names := []string{"a", "b", "c", "d", "e"}
			return withFlaws(Scale{Categories: names, Bounds: []float64{10, 20, 25, 40}, Normal: names[rng.IntN(5)], Hysteresis: float64(rng.IntN(25)), Hold: allen.Duration(rng.IntN(6))}, rng)
		}
		scale, length, model := randomScale(), 30<<rng.IntN(8), map[int]float64{}
		r := newRig(t, 1, scale)
		for round := range 25 {
			var batch []sngraph.Reading
			for range 1 + rng.IntN(length)*rng.IntN(2)/(1+round/3) + rng.IntN(3) {
				at, value := rng.IntN(length), float64(rng.IntN(50))
				batch, model[at] = append(batch, sngraph.Reading{Sensor: "s0", Variable: "v", Time: allen.Instant(at), Value: value}), value
			}
			r.write(batch...)
			switch rng.IntN(10) {
			case 0:
				scale = randomScale()
				r.configure(scale)
			case 1:
				ok(r.store.Checkpoint())
			case 2:
				ok(r.store.Close())
				r.open()
			}
			got := r.values()
			for at, want := range byDefinition(model, scale, length+10) {
				if got.At(allen.Instant(at)) != want {
					t.Fatalf("seed %d, round %d, at %d: %v, want %v", seed, round, at, got.At(allen.Instant(at)), want)
				}
			}
		}
	}
}

// withPeriods gives the category at each instant where settings differ by time and the device can die.
func withPeriods(readings map[int]float64, deaths map[int]bool, base Scale, length int) []sngraph.Value {
	values, heldUntil := make([]sngraph.Value, length), 0
	var category sngraph.Value
	var sinceGap []float64
	for t := range values {
		s := base
		for _, p := range base.Periods {
			if int(*p.From) <= t && t < int(*p.To) {
				s.Bounds, s.Offset = *cmp.Or(p.Bounds, &s.Bounds), *cmp.Or(p.Offset, &s.Offset)
				s.Hold, s.Median = *cmp.Or(p.Hold, &s.Hold), *cmp.Or(p.Median, &s.Median)
			}
		}
		switch sent, read := readings[t]; {
		case read && !slices.Contains(s.Missing, sent):
			if t > heldUntil {
				sinceGap = nil
			}
			sinceGap, heldUntil = append(sinceGap, sent+s.Offset), t+int(s.Hold)
			value := medianByDefinition(sinceGap[max(len(sinceGap)-max(s.Median, 1), 0):], s, 0)
			category = s.Categories[len(slices.DeleteFunc(slices.Clone(s.Bounds), func(bound float64) bool { return bound > value }))]
		case !read && deaths[t]:
			heldUntil, sinceGap = t, nil
		}
		if t < heldUntil {
			values[t] = category
		}
	}
	return values
}

func TestPeriodsDeathsAndRemovalsGiveTheValuesOfTheDefinition(t *testing.T) {
	for seed := range uint64(120) {
		rng := rand.New(rand.NewPCG(seed, 2))
		length, readings, deaths := 30<<rng.IntN(9), map[int]float64{}, map[int]bool{}
		scale := Scale{Categories: []string{"a", "b", "c"}, Bounds: []float64{15, 30}, Hold: allen.Duration(1 + rng.IntN(6)), Median: rng.IntN(2) * 3}
		scale.Missing = []float64{3, 13, 23, 33}[:rng.IntN(2)*4]
		for range rng.IntN(4) {
			from := allen.Instant(rng.IntN(length))
			changes := []Changes{{Bounds: &[]float64{5, 45}}, {Offset: new(12.0)}, {Hold: new(allen.Duration(1 + rng.IntN(9)))}, {Median: new(rng.IntN(5))}}
			scale.Periods = append(scale.Periods, Period{From: &from, To: new(from + 1 + allen.Instant(rng.IntN(length))), Changes: changes[rng.IntN(4)]})
		}
		r, next := newRig(t, 1, scale), 0
		for round := range 25 {
			var batch []sngraph.Reading
			for range 1 + rng.IntN(length)*rng.IntN(2)/(1+round/3) {
				reading := sngraph.Reading{Sensor: "s0", Variable: "v", Time: allen.Instant(rng.IntN(length)), Value: float64(rng.IntN(50))}
				if seed%4 == 0 {
					next = (next + 1 + rng.IntN(3)) % length
					reading.Time = allen.Instant(next)
				}
				if seed%3 == 0 && rng.IntN(10) == 0 {
					reading.Variable, reading.Value, deaths[int(reading.Time)] = OfflineVariable, 1, true
				} else {
					readings[int(reading.Time)] = reading.Value
				}
				batch = append(batch, reading)
			}
			r.write(batch...)
			if rng.IntN(4) == 0 {
				from := rng.IntN(length) * rng.IntN(2)
				to, before := from+1+rng.IntN(2*length), len(readings)
				maps.DeleteFunc(readings, func(at int, _ float64) bool { return from <= at && at < to })
				if removed := r.remove(allen.Interval{Start: allen.Instant(from), End: allen.Instant(to)}); removed != before-len(readings) {
					t.Fatalf("seed %d: removed %d, want %d", seed, removed, before-len(readings))
				}
			}
			if rng.IntN(6) == 0 {
				ok(r.store.Close())
				r.open()
			}
			view := r.store.View()
			stored := must(view.Verify(t.Context()))
			view.Close()
			if stored != len(readings)+len(deaths) {
				t.Fatalf("seed %d: %d readings, want %d", seed, stored, len(readings)+len(deaths))
			}
			got := r.values()
			for at, want := range withPeriods(readings, deaths, scale, length+10) {
				if got.At(allen.Instant(at)) != want {
					t.Fatalf("seed %d, round %d, at %d: %v, want %v", seed, round, at, got.At(allen.Instant(at)), want)
				}
			}
		}
	}
}

func (r *rig) remove(during allen.Interval) (removed int) {
	ok(r.store.Checkpoint())
	tx := r.store.Begin()
	if id, found := tx.FindSeries("s0", "v"); found {
		removed = must(tx.Remove(id, during))
		ok(r.deriver.Removed(tx, id, during.Start))
	}
	ok(errors.Join(tx.Commit(), r.store.Sync()))
	return removed
}

func TestASeasonFollowsTheMonthsOfItsZone(t *testing.T) {
	s := Scale{Periods: []Period{{Months: []int{12, 1}, Zone: "Europe/Paris", Changes: Changes{Offset: new(5.0)}}}}
	for literal, want := range map[string]float64{"2024-11-30T22:59:59Z": 0, "2024-11-30T23:00:00Z": 5, "2025-01-31T22:59:59Z": 5, "2025-01-31T23:00:00Z": 0} {
		if got := s.At(must(allen.Calendar{}.Start(literal))).Offset; got != want {
			t.Error(literal, got)
		}
	}
}

func TestReadingsInOrderGiveTheValuesOfTheDefinition(t *testing.T) {
	const segments, length = 3, 200
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 1))
		scale := withFlaws(Scale{Categories: []string{"a", "b", "c"}, Bounds: []float64{10, 20}, Hysteresis: float64(rng.IntN(5)), Hold: allen.Duration(rng.IntN(5))}, rng)
		r, models, levels := newRig(t, segments, scale), [segments]map[int]float64{{}, {}, {}}, [segments]int{}
		for at := 0; at < length; {
			var batch []sngraph.Reading
			for end := min(at+1+rng.IntN(4), length); at < end; at++ {
				for n := range segments {
					levels[n] = (levels[n] + 28 + rng.IntN(5)) % 30
					if rng.IntN(4) > 0 {
						models[n][at] = float64(levels[n])
						batch = append(batch, sngraph.Reading{Sensor: fmt.Sprint("s", n), Variable: "v", Time: allen.Instant(at), Value: models[n][at]})
					}
				}
			}
			before := r.store.Begin().Graph().Attribute("v")
			was := before.Of(0).Cells()
			r.write(batch...)
			if fmt.Sprint(before.Of(0).Cells()) != fmt.Sprint(was) {
				t.Fatalf("seed %d: a reading changed a snapshot", seed)
			}
			if rng.IntN(10) == 0 {
				ok(r.store.Checkpoint())
			}
			if rng.IntN(30) == 0 {
				ok(r.store.Close())
				r.open()
			}
			for n, model := range models {
				got := r.store.Begin().Graph().Attribute("v").Of(sngraph.NodeID(n))
				for at, want := range byDefinition(model, scale, length+10) {
					if got.At(allen.Instant(at)) != want {
						t.Fatalf("seed %d, s%d at %d: %v, want %v", seed, n, at, got.At(allen.Instant(at)), want)
					}
				}
			}
		}
	}
}

func TestHysteresisUsesTheNumbersAsWritten(t *testing.T) {
	r := newRig(t, 1, Scale{Categories: []string{"Normal", "High"}, Bounds: []float64{1.1}, Hysteresis: 0.2})
	for at, value := range []float64{1.08, 1.1, 1.09, 0.9, 0.89} {
		r.write(sngraph.Reading{Sensor: "s0", Variable: "v", Time: allen.Instant(at), Value: value})
	}
	if high := r.values().Span(1); high.Start != 1 || high.End != 4 {
		t.Errorf("High during %d", high.Interval)
	}
}

func TestSensorsMayHaveCategoriesOfTheirOwn(t *testing.T) {
	v := Variable{Scale: Scale{Categories: []string{"Normal", "High"}}, Sensors: map[string]Scale{"a": {Categories: []string{"Low", "Normal", "Raised", "High"}}}}
	if order := must(v.Order()); fmt.Sprint(order) != "[Low Normal Raised High]" {
		t.Error(order)
	}
	v.Sensors["b"] = Scale{Categories: []string{"High", "Low"}}
	if _, err := v.Order(); err == nil {
		t.Error("contradicting orders were accepted")
	}
}

var benchmarkScale = Scale{Categories: []string{"Normal", "Elevated", "High"}, Bounds: []float64{600, 900}, Hysteresis: 20, Hold: allen.Hour}

func BenchmarkCategoriseHistory(b *testing.B) {
	r, readings := newRig(b, 1, benchmarkScale), make([]sngraph.Reading, 1_000_000)
	for i := range readings {
		readings[i] = sngraph.Reading{Sensor: "s0", Variable: "v", Time: allen.Instant(i) * 900_000, Value: float64(i % 1000)}
	}
	r.write(readings...)
	ok(r.store.Checkpoint())
	scale := benchmarkScale
	for b.Loop() {
		scale.Hysteresis++
		r.configure(scale)
	}
	b.ReportMetric(float64(b.N*len(readings))/b.Elapsed().Seconds(), "readings/s")
}
