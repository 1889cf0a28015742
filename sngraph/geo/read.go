package geo

import (
	"cmp"
	"fmt"
	"io"
	"math"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// Options say how lines become a network. The zero value suits most files, and
// messages name a setting by its JSON name.
type Options struct {
	// ID and SensorID name the properties that hold ids, if they are not usual ones.
	ID       string `json:"id"`
	SensorID string `json:"sensor_id"`
	// Downstream names the property with the id of the next line, if it is not a
	// usual one. With "none", or without such a property, lines link where they meet.
	Downstream string `json:"downstream"`
	// Reverse says that the lines are drawn against the flow.
	Reverse bool `json:"reverse"`
	// Tolerance is how near lines must come to meet, in metres. The default is 1.
	Tolerance float64 `json:"tolerance_m"`
	// A sensor further than SnapWarn metres from every line (default 100) gives a
	// warning. Beyond SnapMax (default ten times SnapWarn) it is not snapped.
	SnapWarn float64 `json:"snap_warn_m"`
	SnapMax  float64 `json:"snap_max_m"`

	// Table says how to read a table of sensors. Its Warn hears every warning.
	Table table.Options `json:"-"`
}

// Validate says what is wrong with the options, if anything.
func (o Options) Validate() error {
	for _, metres := range []float64{o.Tolerance, o.SnapWarn, o.SnapMax} {
		if metres < 0 || math.IsNaN(metres) || math.IsInf(metres, 0) {
			return fmt.Errorf("tolerance_m, snap_warn_m and snap_max_m are distances, which %v is not", metres)
		}
	}
	return nil
}

// File is a file to read, gzipped or not. Its name is for messages.
type File struct {
	io.Reader
	Name string
}

// Network is what some files describe, for all of time.
type Network struct {
	Segments []sngraph.ObjectRow
	Links    []sngraph.EdgeRow
	Snaps    []Snap // in the order of the sensors
}

// Snap says where a sensor was put.
type Snap struct {
	Sensor  string
	Segment string  // empty if the sensor is too far from every line
	Metres  float64 // to the nearest line
}

// Read reads a network from the lines of a GeoJSON file. Sensors are that file's
// points and those of any further files, each GeoJSON or a table of id, lat and lon.
func Read(network File, o Options, sensorFiles ...File) (Network, error) {
	if err := o.Validate(); err != nil {
		return Network{}, err
	}
	r := &reader{Options: o, name: network.Name, warned: map[string]int{}}
	r.Tolerance, r.SnapWarn = cmp.Or(o.Tolerance, 1), cmp.Or(o.SnapWarn, 100)
	r.SnapMax = cmp.Or(o.SnapMax, 10*r.SnapWarn)
	defer r.countUnsaid()

	data, err := network.unpack()
	if err != nil {
		return Network{}, err
	}
	d, err := parse(data, network.Name)
	if err != nil {
		return Network{}, err
	}
	if d.stated() {
		if len(sensorFiles) > 0 || o.Reverse || o.ID != "" || o.Downstream != "" {
			return Network{}, fmt.Errorf("%s: an exported network states its own links and sensors, so sensors, id, downstream and reverse do not apply", network.Name)
		}
		return r.readStated(d)
	}
	lines, points := r.byShape(d.features)
	if len(lines) == 0 {
		return Network{}, fmt.Errorf("%s: there are no lines: no feature is a LineString or a MultiLineString", network.Name)
	}
	if err := r.readLines(lines); err != nil {
		return Network{}, err
	}
	if err := r.readSensors(points, sensorFiles); err != nil {
		return Network{}, err
	}
	if r.downstream != "" {
		if err := r.linkDownstream(); err != nil {
			return Network{}, err
		}
	}
	if r.index = newIndex(r.lines); r.downstream == "" { // only now is each line the right way round
		r.linkWhereLinesMeet()
	}
	if err := r.snap(); err != nil {
		return Network{}, err
	}
	return r.network(), nil
}

type reader struct {
	Options
	name       string
	downstream string // the property that links the lines, if any
	zeroIsAnID bool
	lines      []*line
	lineByID   map[string]*line
	index      *index
	junctions  []*junction
	sensors    []*sensor
	sensorByID map[string]*sensor

	warned map[string]int // by format
	unsaid int
}

func (r *reader) byShape(features []*feature) (lines, points []*feature) {
	for _, f := range features {
		switch {
		case f.isLine():
			lines = append(lines, f)
		case f.isPoint():
			points = append(points, f)
		default:
			r.warnf("%v is left out, as it is neither a line nor one point", f)
		}
	}
	return lines, points
}

// mostAlike keeps a fault that runs through a large file from burying the others.
const mostAlike = 10

func (r *reader) warnf(format string, args ...any) {
	if r.warned[format]++; r.warned[format] > mostAlike {
		r.unsaid++
	} else {
		r.warn(fmt.Sprintf(format, args...))
	}
}

func (r *reader) warn(message string) {
	if r.Table.Warn != nil {
		r.Table.Warn(message)
	}
}

func (r *reader) countUnsaid() {
	if r.unsaid > 0 {
		r.warn(fmt.Sprintf("%s: and %d more like those above", r.name, r.unsaid))
	}
}
