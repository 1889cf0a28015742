package crs

import (
	"math"

	"github.com/paulmach/orb"
)

const (
	utmScale   = 0.9996
	utmEasting = 500_000

	// Of WGS 84. GRS 80 differs by a tenth of a millimetre.
	semiMajorAxis   = 6378137
	flattening      = 1 / 298.257223563
	thirdFlattening = flattening / (2 - flattening)
)

func centralMeridian(zone int) float64 { return float64(6*zone - 183) }
func prefixedEasting(zone int) float64 { return float64(zone)*1e6 + utmEasting }

// utm inverts the transverse Mercator projection by Krüger's series to the third
// order, which is good to a millimetre. Far outside the zone it gives NaN.
func utm(name string, zone int, falseEasting, falseNorthing float64) System {
	const n = thirdFlattening
	const radius = utmScale * semiMajorAxis / (1 + n) * (1 + n*n/4 + n*n*n*n/64)
	beta := [3]float64{n/2 - 2*n*n/3 + 37*n*n*n/96, n*n/48 + n*n*n/15, 17 * n * n * n / 480}
	delta := [3]float64{2*n - 2*n*n/3 - 2*n*n*n, 7*n*n/3 - 8*n*n*n/5, 56 * n * n * n / 15}
	return System{Name: name, Projected: true, ToDegrees: func(p orb.Point) orb.Point {
		north, east := (p[1]-falseNorthing)/radius, (p[0]-falseEasting)/radius
		if math.Abs(east) > 0.5 || math.Abs(north) > math.Pi/2 {
			return orb.Point{math.NaN(), math.NaN()}
		}
		xi, eta := north, east
		for i, b := range beta {
			k := 2 * float64(i+1)
			xi -= b * math.Sin(k*north) * math.Cosh(k*east)
			eta -= b * math.Cos(k*north) * math.Sinh(k*east)
		}
		conformal := math.Asin(math.Sin(xi) / math.Cosh(eta))
		latitude := conformal
		for i, d := range delta {
			latitude += d * math.Sin(2*float64(i+1)*conformal)
		}
		longitude := centralMeridian(zone) + math.Atan2(math.Sinh(eta), math.Cos(xi))*180/math.Pi
		return orb.Point{math.Remainder(longitude, 360), latitude * 180 / math.Pi}
	}}
}
