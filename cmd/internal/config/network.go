package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// NetworkFiles names the files of a network: tables, or the lines of a GIS or a model.
type NetworkFiles struct {
	Segments string `json:"segments"` // by default, those that the links mention
	Links    string `json:"links"`

	Lines   string `json:"lines"`
	GeoJSON string `json:"geojson"` // another name for Lines, whatever the format
	Sensors string `json:"sensors"` // points to snap to its lines
	geo.Options

	// For tables that leave these ambiguous.
	Encoding  string `json:"encoding"`
	Delimiter string `json:"delimiter"`
	Decimal   string `json:"decimal"`
	DateOrder string `json:"date_order"`
}

// Settings returns those that are set, by their keys.
func (f NetworkFiles) Settings() map[string]string {
	settings, value := map[string]string{}, reflect.ValueOf(f)
	for _, field := range reflect.VisibleFields(value.Type()) {
		if key, setting := field.Tag.Get("json"), value.FieldByIndex(field.Index); key != "" && key != "-" && !setting.IsZero() {
			settings[key] = fmt.Sprint(setting)
		}
	}
	return settings
}

func (f NetworkFiles) lines() string { return cmp.Or(f.Lines, f.GeoJSON) }

func (f NetworkFiles) validate() error {
	if f.Lines != "" && f.GeoJSON != "" {
		return errors.New("lines and geojson are two names for one setting: give one")
	}
	if f.lines() != "" && (f.Segments != "" || f.Links != "") {
		return errors.New("give the network either as lines or as segments and links, not both")
	}
	if f.lines() == "" && (f.Sensors != "" || !reflect.ValueOf(f.Options).IsZero()) {
		return errors.New("sensors and the settings for lines need a file of lines, such as GeoJSON")
	}
	return f.Validate()
}

// Read reads the files, which are relative to a folder, and says where any sensor points were put.
func (f NetworkFiles) Read(dir string, zone *time.Location, warn func(string)) (monitor.Network, Snaps, error) {
	if err := f.validate(); err != nil {
		return monitor.Network{}, nil, err
	}
	f.Table = table.Options{Zone: zone, Encoding: f.Encoding, Delimiter: f.Delimiter, Decimal: f.Decimal, DateOrder: f.DateOrder, Warn: warn}
	if f.lines() == "" {
		network, err := f.readTables(dir)
		return network, nil, err
	}
	f.ReadFile = os.ReadFile
	var files []geo.File
	for _, name := range []string{resolve(dir, f.lines()), resolve(dir, f.Sensors)} {
		if name == "" {
			continue
		}
		file, err := os.Open(name)
		if err != nil {
			return monitor.Network{}, nil, err
		}
		defer func() { _ = file.Close() }() // only read
		files = append(files, geo.File{Reader: file, Name: name})
	}
	network, err := geo.Read(files[0], f.Options, files[1:]...)
	return monitor.Network{Segments: network.Segments, Links: network.Links}, network.Snaps, err
}

// readTables builds the network once, to report a broken constraint at its line.
func (f NetworkFiles) readTables(dir string) (network monitor.Network, err error) {
	segments, links := resolve(dir, f.Segments), resolve(dir, f.Links)
	if network.Segments, err = readFile(segments, f.Table, graphfile.ReadSegments); err != nil {
		return network, err
	}
	if network.Links, err = readFile(links, f.Table, graphfile.ReadLinks); err != nil {
		return network, err
	}
	if f.Segments == "" {
		network.Segments = segmentsOf(network.Links)
	}
	e := sngraph.NewGraph().Edit()
	if err := e.AddObjects(network.Segments); err != nil {
		return network, InFile(segments, err)
	}
	if err := checkEnds(network, segments, links); err != nil {
		return network, err
	}
	return network, InFile(links, e.AddEdges(network.Links))
}

// checkEnds finds a link to an id that the segments lack.
func checkEnds(network monitor.Network, segmentsFile, linksFile string) error {
	known := map[string]bool{}
	for _, segment := range network.Segments {
		known[segment.ID] = true
	}
	for _, link := range network.Links {
		for _, id := range []string{link.From, link.To} {
			if !known[id] {
				return fmt.Errorf("%s:%d: there is no segment %q in %s%s", linksFile, link.Line, id, segmentsFile, suggest.Hint(id, slices.Sorted(maps.Keys(known))))
			}
		}
	}
	return nil
}

// Snaps says where each sensor point was put.
type Snaps []geo.Snap

// Write writes a table, or nothing if there are no points.
func (snaps Snaps) Write(w io.Writer) error {
	if len(snaps) == 0 {
		return nil
	}
	var rows [][]string
	for _, s := range snaps {
		rows = append(rows, []string{s.Sensor, cmp.Or(s.Segment, "(not snapped)"), fmt.Sprintf("%.0f m", s.Metres)})
	}
	return texttable.Write(w, []string{"sensor", "segment", "distance"}, rows)
}

// readNetwork returns a graph of the segments alone.
func (c *Config) readNetwork(files NetworkFiles, devices []device, zone *time.Location) (_ *sngraph.Graph, err error) {
	if err := files.validate(); err != nil {
		return nil, c.decoder.within("network", err)
	}
	c.Model.Network, c.Snaps, err = files.Read(filepath.Dir(c.File()), zone, func(message string) { c.Warnings = append(c.Warnings, message) })
	if _, unopened := errors.AsType[*fs.PathError](err); unopened {
		return nil, c.decoder.within("network", err)
	}
	e := sngraph.NewGraph().Edit()
	if err := cmp.Or(err, e.AddObjects(c.Model.Network.Segments)); err != nil {
		return nil, err
	}
	return e.Graph(), c.placeDevices(devices, e.Graph(), zone)
}

// segmentsOf returns the segments that some links mention.
func segmentsOf(links []sngraph.EdgeRow) (segments []sngraph.ObjectRow) {
	seen := map[string]bool{}
	for _, link := range links {
		for _, id := range []string{link.From, link.To} {
			if !seen[id] {
				seen[id], segments = true, append(segments, sngraph.ObjectRow{ID: id, Label: sngraph.SegmentLabel, During: allen.Always()})
			}
		}
	}
	return segments
}

type device struct {
	ID      string `json:"id"`
	Segment string `json:"segment"`
	From    string `json:"from"`
	To      string `json:"to"`
}

// placeDevices leaves it to the warnings if a segment is unknown, since the API can add one.
func (c *Config) placeDevices(devices []device, g *sngraph.Graph, zone *time.Location) error {
	for i, d := range devices {
		path := join("devices", strconv.Itoa(i))
		during, err := allen.Calendar{Zone: zone}.Between(d.From, d.To)
		if d.ID == "" || d.Segment == "" || strings.EqualFold(d.From, "now") {
			err = errors.New("a device needs an id and a segment, and from must be a fixed time")
		}
		for _, earlier := range c.Model.Devices {
			if earlier.Device == d.ID && earlier.During.Intersects(during) {
				err = fmt.Errorf("%s is already on %s during %s", d.ID, earlier.Segment, earlier.During)
			}
		}
		if err != nil {
			return c.decoder.within(path, err)
		}
		if _, exists := g.Lookup(d.Segment); !exists {
			c.Warnings = append(c.Warnings, c.decoder.within(path, fmt.Errorf("the network has no segment %q", d.Segment)).Error())
		}
		c.Model.Devices = append(c.Model.Devices, sensors.Placement{Device: d.ID, Segment: d.Segment, During: during})
	}
	return nil
}

func readFile[Row any](name string, options table.Options, read func(io.Reader, string, table.Options) ([]Row, error)) (_ []Row, err error) {
	if name == "" {
		return nil, nil
	}
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	return read(f, f.Name(), options)
}

// InFile places a broken constraint at the line of the file whose row broke it.
func InFile(name string, err error) error {
	if violation, is := errors.AsType[*sngraph.Violation](err); is && violation.Line > 0 {
		return fmt.Errorf("%s:%d: %w", name, violation.Line, err)
	}
	return err
}

// checkSensors warns of settings for a sensor that the network lacks, since the
// one that was meant would go on with the wrong bounds.
func (c *Config) checkSensors(g *sngraph.Graph) error {
	layout := sensors.NewLayout(g, c.Model.Settings)
	var ids []string
	for _, node := range g.Nodes() {
		ids = append(ids, node.ID)
	}
	for _, snap := range c.Snaps {
		if snap.Segment != "" {
			ids = append(ids, snap.Sensor)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Model.Variables)) {
		path := join("variables", name)
		if g.Attribute(name).Known() {
			return c.decoder.within(path, errors.New("the segments have a column of this name: rename one of the two"))
		}
		for _, id := range slices.Sorted(maps.Keys(c.Model.Variables[name].Sensors)) {
			if _, isSegment := g.Lookup(id); !isSegment && len(layout.Segments(id)) == 0 && len(ids) > 0 {
				c.Warnings = append(c.Warnings, c.decoder.within(join(path, "sensors."+id), fmt.Errorf("the network has no such sensor%s", suggest.Hint(id, ids))).Error())
			}
		}
	}
	return nil
}
