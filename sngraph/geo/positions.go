package geo

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/paulmach/orb"

	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/crs"
)

const readableSystems = "WGS 84, ETRS89, NAD83, their UTM zones or Web Mercator"

// checkSystem refuses a system that is stated and cannot be read.
func checkSystem(system crs.System, file string) error {
	if system.Name == "" || system.ToDegrees != nil {
		return nil
	}
	if strings.Contains(strings.ToLower(file), ".zip/") {
		file = "/vsizip/" + file
	}
	return fmt.Errorf("is in the coordinate system %q, not %s (convert it: ogr2ogr -t_srs EPSG:4326 wgs84.gpkg %s)", system.Name, readableSystems, shellWord(file))
}

var plainWord = regexp.MustCompile(`^[\pL\d_./:][\pL\d_./:-]*$`)

// shellWord makes a file's name safe in a command that is to be pasted.
func shellWord(name string) string {
	if plainWord.MatchString(name) {
		return name
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}

// toDegrees converts and checks the positions of one file's features. The crs
// setting is for a file that states no system and is mostly not in degrees, so that
// it can stand beside one that is.
func (r *reader) toDegrees(features []*feature) error {
	inRange, beyond := 0, 0
	for _, f := range features {
		for _, part := range f.parts {
			if onEarth(part[0]) {
				inRange++
			} else {
				beyond++
			}
		}
	}
	unstated := crs.Degrees
	if r.CRS != "" && beyond > inRange {
		unstated = crs.Named(r.CRS)
	}
	for _, f := range features {
		if f.system.ToDegrees == nil {
			f.system = unstated
		}
		if f.system.Projected && beyond == 0 && len(f.parts) > 0 {
			return fmt.Errorf("%s: its system is given as %q, but its coordinates look like degrees", f.file, f.system.Name)
		}
		if err := f.toDegrees(); err != nil {
			f.guessID()
			return fmt.Errorf("%v %w", f, err)
		}
	}
	return nil
}

func (f *feature) toDegrees() error {
	for _, part := range f.parts {
		for i, p := range part {
			part[i] = f.system.ToDegrees(p)
			if f.system.Projected && !onEarth(part[i]) {
				return fmt.Errorf("has x %s and y %s, which is outside %q", decimal(p[0]), decimal(p[1]), f.system.Name)
			}
			if err := checkPosition(part[i]); err != nil {
				return err
			}
			if f.isLine() && i > 0 && math.Abs(part[i].Lon()-part[i-1].Lon()) > 180 {
				return errors.New("crosses the antimeridian (cut it in two there)")
			}
		}
		if f.isLine() && len(part) < 2 {
			return errors.New("has a line of only one position")
		}
	}
	return nil
}

func checkPosition(p orb.Point) error {
	if onEarth(p) {
		return nil
	}
	cause := "is out of range: a longitude is within ±180 and a latitude within ±90"
	if onEarth(swapped(p)) {
		cause = "looks swapped: the latitude is beyond ±90"
	} else if max(p[0], -p[0], p[1], -p[1]) > 360 {
		cause = "looks projected, not in degrees (name its system with crs, or save it in WGS 84, as by ogr2ogr -t_srs EPSG:4326)"
	}
	return fmt.Errorf("has longitude %s and latitude %s, which %s", decimal(p.Lon()), decimal(p.Lat()), cause)
}

func swapped(p orb.Point) orb.Point { return orb.Point{p[1], p[0]} }
