package api

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestAReducedSeriesKeepsEachColumnsExtremesAndTheGaps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		times := rapid.SliceOfNDistinct(rapid.Int64Range(0, 999), 0, 200, rapid.ID).Draw(t, "times")
		slices.Sort(times)
		across, hold := newColumns(allen.Interval{End: 1000}, rapid.IntRange(1, 60).Draw(t, "columns")), rapid.Int64Range(1, 50).Draw(t, "hold")
		r, all, gaps := reducer{across: across, hold: allen.Duration(hold)}, map[int][]float64{}, []int64(nil)
		for i, at := range times {
			p := sngraph.Point{Time: allen.Instant(at), Value: float64(rapid.IntRange(-9, 9).Draw(t, "value"))}
			r.take(p)
			all[across.of(p.Time)] = append(all[across.of(p.Time)], p.Value)
			if i > 0 && at-times[i-1] > max(hold, int64(across.each)) {
				gaps = append(gaps, times[i-1]+hold)
			}
		}
		r.flush()
		kept, marked := map[int][]float64{}, []int64(nil)
		for i, at := range r.Times {
			if r.Values[i] != nil {
				column := across.of(allen.Instant(at))
				kept[column] = append(kept[column], *r.Values[i])
			} else {
				marked = append(marked, at)
			}
		}
		if !slices.IsSorted(r.Times) || !slices.Equal(marked, gaps) || r.Readings != len(times) || len(kept) != len(all) {
			t.Fatalf("times %v with gaps at %v, want gaps at %v", r.Times, marked, gaps)
		}
		outline := func(v []float64) [4]float64 { return [4]float64{v[0], slices.Min(v), slices.Max(v), v[len(v)-1]} }
		for column, values := range all {
			if column >= across.count || len(kept[column]) > 4 || outline(kept[column]) != outline(values) {
				t.Fatalf("column %d has %v, and kept %v", column, values, kept[column])
			}
		}
	})
}

func TestAReducedTimelineHidesNoEpisode(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var bars []bar
		at, normal := int64(0), rapid.Int64Range(0, 3).Draw(t, "normal")
		for range rapid.IntRange(1, 80).Draw(t, "bars") {
			start := at + rapid.Int64Range(0, 9).Draw(t, "gap")
			at = start + rapid.Int64Range(1, 9).Draw(t, "length")
			bars = append(bars, bar{start, at, rapid.Int64Range(0, 3).Draw(t, "category")})
		}
		across := newColumns(allen.Interval{End: allen.Instant(at)}, rapid.IntRange(1, 40).Draw(t, "columns"))
		worst := func(bars []bar) []int64 {
			distances := slices.Repeat([]int64{-1}, across.count)
			for _, b := range bars {
				for instant := b[0]; instant < b[1]; instant++ {
					column := across.of(allen.Instant(instant))
					distances[column] = max(distances[column], b[2]-normal, normal-b[2])
				}
			}
			return distances
		}
		if reduced := leastNormal(bars, normal, across); len(reduced) > across.count || !slices.Equal(worst(reduced), worst(bars)) {
			t.Fatalf("%v became %v", bars, reduced)
		}
	})
}
