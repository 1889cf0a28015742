package geo

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/shapefile"
	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/sqlite"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

type sensor struct {
	*feature
	position   orb.Point
	attributes map[string]sngraph.Value
	away       float64 // metres from the nearest line
	stop       stop    // of no piece unless it is snapped
	bearing    float64 // of the traffic that it measures, in degrees from north
	directed   bool    // whether it has a bearing
}

func (r *reader) readSensors(points []*feature, files []File) error {
	r.sensorByID = map[string]*sensor{}
	if err := r.addSensors(points); err != nil {
		return err
	}
	for _, file := range files {
		points, err := r.readPoints(file)
		if err != nil {
			return err
		} else if len(points) == 0 {
			return fmt.Errorf("%s: there are no points in this file of sensors", file.Name)
		} else if err := r.addSensors(points); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) addSensors(points []*feature) (err error) {
	if len(points) == 0 {
		return nil
	}
	l := newLayer(points)
	property, _ := l.idProperty(usualSensorIDs, "")
	if r.SensorID != "" {
		if property, err = l.named("sensor_id", r.SensorID); err != nil {
			return err
		}
	}
	if err := l.identify(property, "sensor_id"); err != nil {
		return err
	}
	direction, err := r.directionProperty(l)
	if err != nil {
		return err
	}
	l.rename(usualNames, "name")
	for _, f := range points {
		if earlier := r.sensorByID[f.id]; earlier != nil {
			return fmt.Errorf("%v has the same id as a sensor in %s", f, earlier.file)
		}
		s := &sensor{feature: f, position: f.parts[0][0], attributes: r.values(f)}
		r.readDirection(s, direction)
		r.sensors, r.sensorByID[f.id] = append(r.sensors, s), s
	}
	return nil
}

var jsonOfFeatures = regexp.MustCompile(`"type"\s*:\s*"Feature(Collection)?"|"elements"\s*:\s*\[\s*\{\s*"type"\s*:\s*"(node|way)"`)

// isTable reports whether a file of sensors is in none of the formats of a GIS.
func isTable(data []byte) bool {
	isBinary := bytes.HasPrefix(data, []byte(sqlite.Magic)) || bytes.HasPrefix(data, []byte(shapefile.Magic))
	return !isBinary && !isZippedLayer(data) && !jsonOfFeatures.Match(withoutMark(data))
}

func (r *reader) readPoints(file File) (points []*feature, err error) {
	data, err := file.unpack()
	if err != nil {
		return nil, err
	} else if isTable(data) {
		return r.readRows(data, file.Name)
	}
	d, err := r.readDocument(data, file.Name, r.forSensors())
	for _, f := range d.features {
		if f.isPoint() {
			points = append(points, f)
			continue
		}
		f.guessID()
		if err == nil {
			r.warnf("%v is left out of the sensors, as it is not one point", f)
		}
	}
	return points, err
}

// positionColumns returns the columns of the longitude and the latitude, if there are both.
func positionColumns(headings []string) (columns [2]int, found bool) {
	for axis, usual := range []string{"lon longitude lng long langengrad x easting", "lat latitude breitengrad y northing"} {
		columns[axis] = -1
		for key := range strings.FieldsSeq(usual) {
			if columns[axis] < 0 {
				columns[axis] = slices.IndexFunc(headings, func(heading string) bool { return table.Key(heading) == key })
			}
		}
	}
	return columns, min(columns[0], columns[1]) >= 0
}

// readRows reads a table as points whose properties are text.
func (r *reader) readRows(data []byte, name string) (points []*feature, err error) {
	t, err := table.Open(bytes.NewReader(data), name, r.Table, func(headings []string) int {
		if _, found := positionColumns(headings); found {
			return 2
		}
		return 0
	})
	if err != nil {
		return nil, err
	}
	for {
		row, err := t.Next()
		if errors.Is(err, io.EOF) {
			return points, r.toDegrees(points)
		} else if err != nil {
			return nil, err
		}
		columns, found := positionColumns(t.Header)
		if !found {
			return nil, t.Errorf(t.HeaderLine, "a table of sensors needs the columns id, lat and lon, and has %q", t.Header)
		}
		f := &feature{file: name, number: row.Line, isRow: true, properties: map[string]any{}}
		for i, heading := range t.Header {
			if !slices.Contains(columns[:], i) {
				f.properties[heading] = strings.Clone(row.Cell(i).Text)
			}
		}
		if cell := row.Cell(columns[0]); spelling.IsMissing(cell.Text) && spelling.IsMissing(row.Cell(columns[1]).Text) {
			f.guessID()
			r.warnf("%v is left out of the sensors, as it has no position", f)
			continue
		}
		var p orb.Point
		for axis, column := range columns {
			if p[axis], err = t.Number(column, row.Cell(column)); err != nil {
				return nil, t.Errorf(row.Line, "%s: %w", t.Header[column], err)
			}
		}
		f.parts, points = orb.MultiLineString{{p}}, append(points, f)
	}
}

// snap puts each sensor on its nearest line.
func (r *reader) snap() error {
	for _, s := range r.sensors {
		p := r.index.nearest(s.position)
		s.away = metres(s.position, p.point)
		if s.away > r.SnapMax {
			if other := swapped(s.position); onEarth(other) && r.index.nearest(other).away <= min(r.SnapWarn, r.SnapMax) {
				return fmt.Errorf("%v is %.0f km from every line, but beside one if longitude and latitude change places: they are swapped in it or in the lines", s, s.away/1000)
			}
			r.warnf("%v is not snapped, so its readings count for no segment: the nearest line, %q, is %.0f m away (snap_max_m is %v)", s, p.line.id, s.away, r.SnapMax)
			continue
		}
		p = r.carriageway(s, p)
		s.away = metres(s.position, p.point)
		if s.away > r.SnapWarn {
			r.warnf("%v is snapped to %q from %.0f m away (snap_warn_m is %v)", s, p.line.id, s.away, r.SnapWarn)
		}
		s.stop = stop{kind: gauge, along: p.along, device: s.id, sensor: s}
		p.line.stops = append(p.line.stops, &s.stop)
	}
	// A sensor that a line names is at its middle, unless a point says where.
	for _, l := range r.lines {
		device := text(l.attributes["sensor"])
		delete(l.attributes, "sensor")
		if s := r.sensorByID[device]; s == nil && device != "" {
			l.stops = append(l.stops, &stop{kind: gauge, along: l.length() / 2, device: device})
		} else if s != nil && !slices.Contains(l.stops, &s.stop) {
			r.warnf("%v names the sensor %q, whose point is not on it: the point decides", l, device)
		}
	}
	return nil
}
