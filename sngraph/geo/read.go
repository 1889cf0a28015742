package geo

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/crs"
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
	// FromNode and ToNode name the properties with the ids of the nodes at a
	// line's ends, if they are not usual ones. Usual ones count unless Downstream is set.
	FromNode string `json:"from_node"`
	ToNode   string `json:"to_node"`
	// Direction names the property with a detector's direction of travel, if it
	// is not a usual one. With "none", each goes to its nearest line.
	Direction string `json:"direction"`
	// Layer and SensorLayer choose among the layers of a GeoPackage or a zip file.
	Layer       string `json:"layer"`
	SensorLayer string `json:"sensor_layer"`
	// CRS is the coordinate system, such as EPSG:25832, of files that state none.
	CRS string `json:"crs"`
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
	// ReadFile, such as os.ReadFile, fetches what lies beside a [File] of some
	// name: the .dbf, .prj and .cpg of a Shapefile that is not zipped.
	ReadFile func(name string) ([]byte, error) `json:"-"`
}

// Validate says what is wrong with the options, if anything.
func (o Options) Validate() error {
	for _, metres := range []float64{o.Tolerance, o.SnapWarn, o.SnapMax} {
		if metres < 0 || math.IsNaN(metres) || math.IsInf(metres, 0) {
			return fmt.Errorf("tolerance_m, snap_warn_m and snap_max_m are distances, which %v is not", metres)
		}
	}
	switch {
	case (o.FromNode == "") != (o.ToNode == ""):
		return errors.New("from_node and to_node go together")
	case o.FromNode != "" && o.Downstream != "":
		return errors.New("lines are linked either by downstream or by from_node and to_node, not both")
	case o.CRS != "" && crs.Named(o.CRS).ToDegrees == nil:
		return fmt.Errorf("crs is %q, not the EPSG code of %s (convert the file: ogr2ogr -s_srs %s -t_srs EPSG:4326 wgs84.gpkg FILE)", o.CRS, readableSystems, shellWord(o.CRS))
	}
	return nil
}

// File is a file to read, gzipped or not. Its content tells its format.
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

// Read reads a network from the lines of a file. Sensors are the points among
// those lines and those of any further files, which may be tables of id, lat and lon.
func Read(network File, o Options, sensorFiles ...File) (Network, error) {
	if err := o.Validate(); err != nil {
		return Network{}, err
	}
	r := &reader{Options: o, name: network.Name, warned: map[string]int{}}
	r.Tolerance, r.SnapWarn = cmp.Or(o.Tolerance, 1), cmp.Or(o.SnapWarn, 100)
	r.SnapMax = cmp.Or(o.SnapMax, 10*r.SnapWarn)
	r.sensorsGiven = len(sensorFiles) > 0 || o.SensorLayer != ""
	defer r.countUnsaid()

	data, err := network.unpack()
	if err != nil {
		return Network{}, err
	}
	d, err := r.readDocument(data, network.Name, r.forLines())
	if err != nil {
		return Network{}, err
	}
	if d.stated() {
		if len(sensorFiles) > 0 || o.Reverse || o.ID != "" || o.Downstream != "" {
			return Network{}, fmt.Errorf("%s: an exported network states its own links and sensors, so sensors, id, downstream and reverse do not apply", network.Name)
		}
		return r.readStated(d)
	}
	if d.unplaced {
		if r.sensorsGiven {
			return Network{}, fmt.Errorf("%s: the model does not say where on earth it is, so no sensors can be snapped to it (name its coordinate system with crs, or place them under devices)", network.Name)
		}
		return r.readUnplaced(d.features)
	}
	if o.SensorLayer != "" && len(sensorFiles) == 0 {
		sensorFiles = []File{{Reader: bytes.NewReader(data), Name: network.Name}}
	}
	lines, points := r.byShape(d.features)
	if len(lines) == 0 {
		return Network{}, fmt.Errorf("%s: there are no lines: no feature is a LineString or a MultiLineString", network.Name)
	}
	if err := r.readLines(withoutRepeatedWays(lines)); err != nil {
		return Network{}, err
	}
	if err := r.readSensors(points, sensorFiles); err != nil {
		return Network{}, err
	}
	if err := r.link(); err != nil {
		return Network{}, err
	}
	if !d.isModel { // which draws parallel conduits on one line
		r.warnOfOverlaps()
	}
	if err := r.snap(); err != nil {
		return Network{}, err
	}
	n := r.network()
	r.warnOfLoops(n.Links)
	return n, nil
}

type reader struct {
	Options
	name         string
	downstream   string // the property that links the lines, if any
	zeroIsAnID   bool
	isRoad       bool
	sensorsGiven bool // by a file or a layer of their own
	lines        []*line
	lineByID     map[string]*line
	index        *index
	junctions    []*junction
	sensors      []*sensor
	sensorByID   map[string]*sensor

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
	r.warned[format]++
	if r.warned[format] > mostAlike {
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
