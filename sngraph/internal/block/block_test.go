package block

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
)

func TestEveryBitComesBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	odd := []float64{3.4e38, math.Copysign(0, -1), math.NaN(), math.Inf(1), 5e-324, 1.234, math.MaxFloat64, 1 << 62}
	kinds := []func() float64{
		func() float64 { return float64(rng.IntN(5000)) },
		func() float64 { return float64(rng.IntN(5000)) / 1000 },
		func() float64 { return odd[rng.IntN(len(odd))] },
		func() float64 { return math.Float64frombits(rng.Uint64()) },
		rng.NormFloat64,
	}
	var codec Codec
	for range 2000 {
		points, next, now := make([]Point, 1+rng.IntN(1<<rng.IntN(10))), kinds[rng.IntN(len(kinds))], allen.Instant(-1e6)
		for i := range points {
			now += allen.Instant(1 + rng.IntN(1<<rng.IntN(30)))
			points[i] = Point{now, next()}
		}
		back, err := codec.Decode(nil, codec.Encode(points))
		if err != nil || !slices.EqualFunc(points, back, func(a, b Point) bool { return a.Time == b.Time && sameBits(a.Value, b.Value) }) {
			t.Fatalf("%v came back as %v, %v", points, back, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(new(Codec).Encode([]Point{{1, 1.5}, {2, 7}, {9, 3}}))
	f.Add(new(Codec).Encode([]Point{{1, 1.234}, {2, 3.4e38}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if points, err := new(Codec).Decode(nil, data); err == nil && len(points) != Count(data) {
			t.Errorf("%d points in a block of %d", len(points), Count(data))
		}
	})
}
