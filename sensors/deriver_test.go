package sensors

import (
	"errors"
	"fmt"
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
			if read = false; s.Hold == 0 {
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
			if age = 0; category > normal {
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
					if levels[n] = (levels[n] + 28 + rng.IntN(5)) % 30; rng.IntN(4) > 0 {
						models[n][at] = float64(levels[n])
						batch = append(batch, sngraph.Reading{Sensor: fmt.Sprint("s", n), Variable: "v", Time: allen.Instant(at), Value: models[n][at]})
					}
				}
			}
			before := r.store.Begin().Graph().Attribute("v")
			was := before.Of(0).Cells()
			if r.write(batch...); fmt.Sprint(before.Of(0).Cells()) != fmt.Sprint(was) {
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
