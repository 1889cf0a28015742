package allen

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func TestRelationsFollowTheirDefinitions(t *testing.T) {
	j := Interval{10, 20}
	for name, i := range map[string]Interval{
		"before": {0, 5}, "meets": {0, 10}, "overlaps": {0, 15}, "finished-by": {0, 20}, "contains": {0, Forever},
		"starts": {10, 15}, "equals": {10, 20}, "started-by": {10, 25}, "during": {12, 15}, "finishes": {12, 20},
		"overlapped-by": {12, 25}, "met-by": {20, 25}, "after": {22, 25},
	} {
		r := Relate(i, j)
		if parsed, _ := ParseRelation(name); r.String() != name || parsed != r || Relate(j, i) != r.Inverse() {
			t.Errorf("%s: got %s, inverse %s", name, r, Relate(j, i))
		}
		if Intersecting.Has(r) != i.Intersects(j) || StartsFirst.Has(r) != (i.Start < j.Start) || Preceding.Has(r) != (i.End <= j.Start) {
			t.Errorf("%s is in the wrong named sets", name)
		}
	}
}

func TestComposition(t *testing.T) {
	entries := 0
	for a := range Any.All() {
		for b := range Any.All() {
			composed := AnyOf(a).Compose(AnyOf(b))
			entries += len(slices.Collect(composed.All()))
			if composed.Inverse() != AnyOf(b.Inverse()).Compose(AnyOf(a.Inverse())) {
				t.Errorf("%s∘%s breaks the law of inverses", a, b)
			}
		}
	}
	if entries != 409 { // the number of ways to arrange three intervals
		t.Errorf("the table has %d entries", entries)
	}
	if got := AnyOf(Overlaps).Compose(AnyOf(Overlaps)); got != AnyOf(Before, Meets, Overlaps) {
		t.Errorf("overlaps∘overlaps = %s", got)
	}
}

func TestSetsEqualBitmaps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func() Interval { return Interval{Instant(rng.IntN(30)), Instant(rng.IntN(30))} }
	bits := func(intervals ...Interval) (b uint32) {
		for _, i := range intervals {
			for k := i.Start; k < i.End; k++ {
				b |= 1 << k
			}
		}
		return b
	}
	for range 5000 {
		raw, i := []Interval{random(), random(), random()}, random()
		s, u := NewSet(raw...), NewSet(random(), random(), random())
		a, b, c := bits(raw...), bits(u...), bits(i)
		for _, check := range []struct {
			got  Set
			want uint32
		}{{s, a}, {s.Union(u), a | b}, {s.Intersect(u), a & b}, {s.Subtract(u), a &^ b}, {s.Clip(i), a & c}} {
			if bits(check.got...) != check.want {
				t.Fatalf("%d with %d and %d gives %d", s, u, i, check.got)
			}
			for k, part := range check.got {
				if part.Empty() || (k > 0 && check.got[k-1].End >= part.Start) {
					t.Fatalf("%d is not coalesced", check.got)
				}
			}
		}
		if s.Intersects(i) != (a&c != 0) || s.Covers(i) != (a&c == c) {
			t.Fatalf("%d against %d", s, i)
		}
	}
}

func TestLiterals(t *testing.T) {
	for _, c := range []struct{ zone, from, to, want string }{
		{"UTC", "2010", "2017", "[2010-01-01T00:00:00Z, 2018-01-01T00:00:00Z)"},
		{"UTC", "2020-02", "2020-02", "[2020-02-01T00:00:00Z, 2020-03-01T00:00:00Z)"},
		{"UTC", "now", "Now", "[1970-01-01T00:00:01Z, Now)"},
		{"UTC", "", "2018-03-07 14:25:01.5", "[-∞, 2018-03-07T14:25:01.5Z)"},
		{"Europe/Paris", "2020-03-29", "2020-03-29", "[2020-03-28T23:00:00Z, 2020-03-29T22:00:00Z)"},
		{"Europe/Paris", "2018-03-07 14:25", "2018-03-07T14:25:00-01:00", "[2018-03-07T13:25:00Z, 2018-03-07T15:25:00Z)"},
		{"America/Sao_Paulo", "2017-10-15", "", "[2017-10-15T03:00:00Z, Now)"},
		{"Europe/Paris", "2020-10-25 02:30", "", "ambiguous"},
		{"Europe/Paris", "2020-03-29 02:30", "", "does not exist"},
		{"UTC", "2020-02-30", "", "not a time"},
		{"UTC", "2020", "2019", "not after"},
	} {
		zone, _ := time.LoadLocation(c.zone)
		between, err := Calendar{zone, 1000}.Between(c.from, c.to)
		got := between.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%q to %q in %s: got %s, want %s", c.from, c.to, c.zone, got, c.want)
		}
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]string{
		"90s": "1m30s", "1h30m": "1h30m", "4d": "4d", "PT8H": "8h", "-P1DT30M": "-1d30m", "1.5h": "1h30m", "250ms": "250ms", "0s": "0s", "2w": "14d",
	} {
		if d, err := ParseDuration(text); err != nil || d.String() != want {
			t.Errorf("%s: got %s, %v", text, d, err)
		}
	}
	for _, text := range []string{"", "15", "P", "PT", "P1M", "1y", "h", "--1h", "99999999999999999999d"} {
		if d, err := ParseDuration(text); err == nil {
			t.Errorf("%q was read as %s", text, d)
		}
	}
}

func TestOpenEndsSurviveArithmeticAndJSON(t *testing.T) {
	if Forever.Add(-Hour) != Forever || Instant(5).Add(-Endless) != Beginning || Instant(5).Sub(Beginning) != Endless {
		t.Error("an open end was closed")
	}
	set := Set{{Beginning, 1500}, {2000, Forever}}
	text, _ := json.Marshal(set)
	var back Set
	if err := json.Unmarshal(text, &back); err != nil || !slices.Equal(back, set) {
		t.Errorf("%s came back as %s, %v", text, back, err)
	}
}

func TestEveryInstantThatIsWrittenCanBeRead(t *testing.T) {
	for _, want := range []Instant{0, 1709164800123, 374_800_000_000_000, -62_200_000_000_000, -374_800_000_000_001, Forever - 1, Beginning + 1000, Forever} {
		text, _ := want.MarshalJSON()
		var got Instant
		if err := got.UnmarshalJSON(text); err != nil || got != want {
			t.Errorf("%s gives %d and %v, not %d", text, got, err, want)
		}
	}
}
