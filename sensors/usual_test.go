package sensors

import (
	"cmp"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// The clocks of Paris go forward in the fifth week after spring, and back in the fifth after autumn.
var (
	spring = time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	autumn = time.Date(2024, 9, 27, 0, 0, 0, 0, time.UTC)
)

func hourOf(start time.Time, hour int) allen.Instant {
	return allen.Instant(start.Add(time.Duration(hour) * time.Hour).UnixMilli())
}

func unusualSettings(read, unusual Scale, weeks int) Settings {
	return Settings{Variables: map[string]Variable{"v": {Scale: read}, "odd": {Scale: unusual, UnusualOf: "v", Weeks: weeks, Zone: "Europe/Paris"}}}
}

// unusualByDefinition gives the category in each hour, for readings on the hour of which 7 is a marker.
func unusualByDefinition(readings map[int]float64, start time.Time, readHold, weeks, length int) []sngraph.Value {
	paris := must(time.LoadLocation("Europe/Paris"))
	values := make([]sngraph.Value, length+3)
	for hour := range length {
		value, read := readings[hour]
		if !read || (value == 7 && readHold > 0) {
			continue
		}
		var known []float64
		for back := 1; back <= weeks; back++ {
			then := int(hourOf(start, hour).Time().In(paris).AddDate(0, 0, -7*back).Sub(start).Hours())
			for age := range cmp.Or(readHold, 24) {
				earlier, read := readings[then-age]
				if read && earlier != 7 {
					known = append(known, earlier)
				}
				if read && (earlier != 7 || readHold == 0) {
					break
				}
			}
		}
		var category sngraph.Value
		if value != 7 && len(known) > weeks/2 {
			slices.Sort(known)
			category = "L"
			if value-(known[(len(known)-1)/2]+known[len(known)/2])/2 >= 2 {
				category = "H"
			}
		}
		values[hour], values[hour+1], values[hour+2] = category, category, category
	}
	return values
}

func TestDeparturesFromTheUsualGiveTheValuesOfTheDefinition(t *testing.T) {
	const length = 9 * 7 * 24
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 3))
		start, weeks, readHold := []time.Time{spring, autumn}[seed%2], 1+rng.IntN(4), rng.IntN(4)
		read, unusual := lowHigh, Scale{Categories: lowHigh.Categories, Bounds: []float64{2}, Hold: 3 * allen.Hour}
		read.Hold, read.Missing = allen.Duration(readHold)*allen.Hour, []float64{7}
		r, readings := newRig(t, 1, read), map[int]float64{}
		r.reconfigure(unusualSettings(read, unusual, weeks))
		var want []sngraph.Value
		horizon, settled := 0, 0 // in hours
		for round := range 24 {
			var batch []sngraph.Reading
			for range 1 + rng.IntN(length)*rng.IntN(2)/(1+round/4) {
				hour := horizon + rng.IntN(length-horizon)
				readings[hour] = float64(rng.IntN(20))
				batch = append(batch, reading("s0", int(hourOf(start, hour)), readings[hour]))
			}
			r.write(batch...)
			switch rng.IntN(5) {
			case 0:
				from := horizon + rng.IntN(length-horizon)
				to := from + 1 + rng.IntN(100)
				maps.DeleteFunc(readings, func(hour int, _ float64) bool { return from <= hour && hour < to })
				r.remove(allen.Interval{Start: hourOf(start, from), End: hourOf(start, to)})
			case 1:
				ok(r.store.Close())
				r.open()
			}
			// What rests on expired readings stays as it was.
			fresh := unusualByDefinition(readings, start, readHold, weeks, length)
			want = append(want[:settled], fresh[settled:]...)
			if round == 16 {
				horizon = 1 + rng.IntN(length/3)
				settled = horizon + (7*weeks+1)*24 + cmp.Or(readHold, 24)
				tx := r.store.Begin()
				tx.Expire(hourOf(start, horizon))
				ok(errors.Join(r.deriver.Rederive(tx), tx.Commit(), r.store.Sync()))
			}
			got := r.store.Begin().Graph().Attribute("odd").Of(0)
			for hour, category := range want {
				if round > 16 && settled <= hour && hour < settled+3 {
					continue // a settled Value may hold on into these
				}
				if got.At(hourOf(start, hour)) != category {
					t.Fatalf("seed %d, round %d, hour %d: %v, want %v", seed, round, hour, got.At(hourOf(start, hour)), category)
				}
			}
		}
	}
}

func TestDeparturesInOrderEqualThoseDerivedAtOnce(t *testing.T) {
	for seed := range uint64(8) {
		rng := rand.New(rand.NewPCG(seed, 4))
		read := lowHigh
		read.Hold, read.Hysteresis = 12*allen.Hour, 2
		settings := unusualSettings(read, withFlaws(read, rng), 2)
		piecemeal, atOnce := newRig(t, 1, read), newRig(t, 1, read)
		piecemeal.reconfigure(settings)
		for hour := 0; hour < 5*7*24; hour += 1 + rng.IntN(6) {
			next := reading("s0", int(hourOf(spring, hour)), float64(rng.IntN(30)))
			if rng.IntN(20) == 0 {
				next.Variable = OfflineVariable
			}
			piecemeal.write(next)
			atOnce.write(next)
			// A correction or a removal must reach what has been read ahead.
			soon := hourOf(spring, hour-7*24+1+rng.IntN(12))
			switch rng.IntN(20) {
			case 0, 1:
				late := reading("s0", int(soon), float64(rng.IntN(30)))
				piecemeal.write(late)
				atOnce.write(late)
			case 2:
				piecemeal.remove(allen.Interval{Start: soon, End: soon.Add(6 * allen.Hour)})
				atOnce.remove(allen.Interval{Start: soon, End: soon.Add(6 * allen.Hour)})
			}
		}
		atOnce.reconfigure(settings)
		if got, want := piecemeal.cells("odd", 0), atOnce.cells("odd", 0); got != want || got == "" {
			t.Fatalf("seed %d:\n got %s\nwant %s", seed, got, want)
		}
	}
}

func TestBadSettingsOfADepartureAreRefused(t *testing.T) {
	for name, v := range map[string]Variable{
		"no weeks":  {UnusualOf: "v"},
		"no source": {Weeks: 4},
		"too long":  {UnusualOf: "v", Weeks: 53},
		"of itself": {UnusualOf: "odd", Weeks: 4},
		"a rate":    {UnusualOf: "v", Weeks: 4, RateOf: "v", Over: 1},
		"no zone":   {UnusualOf: "v", Weeks: 4, Zone: "Nowhere"},
	} {
		v.Scale = lowHigh
		if (Settings{Variables: map[string]Variable{"odd": v}}).Validate() == nil {
			t.Error(name, "was accepted")
		}
	}
	settings := unusualSettings(lowHigh, lowHigh, 4)
	if settings.CheckRetention(4*allen.Week) == nil || settings.CheckRetention(5*allen.Week) != nil {
		t.Error("four weeks need a retention between four and five")
	}
}

func BenchmarkDepartureInOrder(b *testing.B) {
	const step = 5 * allen.Minute
	read := lowHigh
	read.Hold = 3 * step
	r, history := newRig(b, 1, read), make([]sngraph.Reading, 100_000)
	for i := range history {
		history[i] = reading("s0", i*int(step), float64(i%23))
	}
	r.write(history...)
	r.reconfigure(unusualSettings(read, read, 4))
	ok(r.store.Checkpoint())
	for i := len(history); b.Loop(); i++ {
		r.write(reading("s0", i*int(step), float64(i%23)))
	}
}
