// Package geo reads a network from lines and sensor points, and writes one as
// GeoJSON. It reads GeoJSON, Shapefiles, GeoPackages, answers from Overpass and
// the input files of SWMM and EPANET. Positions become longitude and latitude in
// WGS 84, as RFC 7946 has them.
//
// A line is a segment, unless that would misstate what flows past what. It is
// then cut, so that along each piece whatever joins it comes first, then at
// most one sensor, then whatever leaves it.
//
// What [Write] writes states its links, and reads back as the same network.
package geo
