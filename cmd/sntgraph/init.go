package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/propose"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo"
)

type initCommand struct {
	fileFlags
	readingFlags
	Links    string `placeholder:"FILE" help:"The links: from, to."`
	Segments string `placeholder:"FILE" help:"The segments, if they have names, positions or devices of their own."`
	geoFlags
	Low  []string `placeholder:"VARIABLE" help:"A variable whose low values matter, such as speed, if that is not noticed."`
	High []string `placeholder:"VARIABLE" help:"A variable whose high values matter, if it is taken for a low one."`
}

// geoFlags give a network as lines.
type geoFlags struct {
	Network     string  `placeholder:"FILE" help:"The network as lines, in place of --links: GeoJSON, a Shapefile, a GeoPackage, Overpass JSON, or a SWMM or EPANET model."`
	Sensors     string  `placeholder:"FILE" help:"Sensors to snap to the lines: points in such a file, or a table of id, lat and lon."`
	ID          string  `placeholder:"PROPERTY" help:"The lines' ids, if they have an unusual name."`
	SensorID    string  `placeholder:"PROPERTY" help:"The sensors' ids, if they have an unusual name."`
	Downstream  string  `placeholder:"PROPERTY" help:"The id of the next line, if it has an unusual name; none to link lines where they meet."`
	FromNode    string  `placeholder:"PROPERTY" help:"The node where a line starts, if it has an unusual name."`
	ToNode      string  `placeholder:"PROPERTY" help:"The node where a line ends, if it has an unusual name."`
	Direction   string  `placeholder:"PROPERTY" help:"The detectors' direction of travel, if it has an unusual name; none to ignore it."`
	Layer       string  `placeholder:"NAME" help:"The layer with the lines, in a GeoPackage or zip file that has several."`
	SensorLayer string  `placeholder:"NAME" help:"The layer with the sensors."`
	CRS         string  `name:"crs" placeholder:"EPSG:CODE" help:"The coordinate system of files that state none."`
	Reverse     bool    `help:"The lines are drawn against the flow."`
	ToleranceM  float64 `placeholder:"METRES" help:"How near lines must come to meet (default: 1)."`
	SnapWarnM   float64 `placeholder:"METRES" help:"Warn of a sensor further than this from every line (default: 100)."`
	SnapMaxM    float64 `placeholder:"METRES" help:"Do not snap one further than this (default: ten times as far)."`
}

func (i *initCommand) files() config.NetworkFiles {
	files := config.NetworkFiles{
		Segments: i.Segments, Links: i.Links, Lines: i.Network, Sensors: i.Sensors,
		Options: geo.Options{
			ID: i.ID, SensorID: i.SensorID, Downstream: i.Downstream, Reverse: i.Reverse,
			FromNode: i.FromNode, ToNode: i.ToNode, Direction: i.Direction, Layer: i.Layer, SensorLayer: i.SensorLayer, CRS: i.CRS,
			Tolerance: i.ToleranceM, SnapWarn: i.SnapWarnM, SnapMax: i.SnapMaxM,
		},
		Encoding: i.Encoding, Delimiter: i.Delimiter, Decimal: i.Decimal, DateOrder: i.DateOrder,
	}
	if strings.Contains(strings.ToLower(i.Network), ".geojson") { // under the key that older releases know too
		files.Lines, files.GeoJSON = "", i.Network
	}
	return files
}

func (*initCommand) Help() string {
	return `FILE has some readings, the more the better. The configuration is written to --config, by default sntgraph.yaml; --dry-run prints it instead. For example:

  sntgraph init --links links.csv --segments segments.csv readings.csv
  sntgraph init --network river.geojson --sensors gauges.csv readings.csv`
}

func (i *initCommand) Run(a *app) (err error) {
	target, files := cmp.Or(a.Config, "sntgraph.yaml"), i.files()
	if _, err := os.Stat(target); !errors.Is(err, fs.ErrNotExist) && !i.DryRun {
		return fmt.Errorf("%s already exists: move it, or name another with --config", target)
	} else if i.Links == "" && i.Segments == "" && i.Network == "" {
		return errors.New("give the network with --links or --network")
	}
	options, err := i.options(a, "UTC")
	if err != nil {
		return err
	}
	network, snaps, err := files.Read(".", options.Zone, a.warn)
	if err != nil {
		return err
	}
	if err := snaps.Write(a.errOut); err != nil { // the output may be the configuration
		return err
	}
	drafter, err := propose.New(a.ctx, network)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, drafter.Close()) }()
	readingOptions := i.over(options)
	for _, segment := range network.Segments {
		readingOptions.KnownSensors = append(readingOptions.KnownSensors, segment.ID)
		for _, p := range segment.Attributes {
			if device, isText := p.Value.(string); isText && p.Name == sensors.DeviceAttribute {
				readingOptions.KnownSensors = append(readingOptions.KnownSensors, device)
			}
		}
	}
	err = a.readAll(i.File, readingOptions, func(batch []sngraph.Reading) error {
		_, err := drafter.Apply(a.ctx, monitor.Command{Ingest: &monitor.Ingest{Readings: batch}})
		return err
	})
	if err != nil {
		return err
	}
	for _, path := range []*string{&files.Segments, &files.Links, &files.Lines, &files.GeoJSON, &files.Sensors} {
		*path = relativeTo(target, *path)
	}
	document := propose.Document{Timezone: cmp.Or(i.Timezone, "UTC"), Network: files.Settings()}
	if document.Drafts, err = drafter.Draft(a.ctx, i.Low, i.High); err != nil {
		return err
	}
	suggested := document.Drafts[0]
	for _, draft := range document.Drafts {
		for _, warning := range draft.Warnings() {
			a.warn(warning)
		}
		if draft.FreeFlow && !suggested.FreeFlow {
			suggested = draft
		}
	}
	keyBySensor(document.Drafts, snaps)
	if i.DryRun {
		return document.Write(a.out)
	}
	var text strings.Builder
	if err := cmp.Or(document.Write(&text), os.WriteFile(target, []byte(text.String()), 0o644)); err != nil {
		return err
	}
	a.note("wrote %s; next:\n  sntgraph import readings --config %[1]s %s\n  sntgraph backtest --rule %s", target, i.File, suggested.Rule.Name)
	return nil
}

// keyBySensor puts settings under the ids of snapped sensors, since the pieces of
// a line are renumbered when it gains one.
func keyBySensor(drafts []*propose.Draft, snaps config.Snaps) {
	for _, draft := range drafts {
		for _, snap := range snaps {
			if scale, drafted := draft.Sensors[snap.Segment]; drafted {
				delete(draft.Sensors, snap.Segment)
				draft.Sensors[snap.Sensor] = scale
			}
		}
	}
}

// relativeTo rewrites a path as a configuration would give it.
func relativeTo(configuration, path string) string {
	if path == "" {
		return ""
	}
	dir, _ := filepath.Abs(filepath.Dir(configuration))
	absolute, _ := filepath.Abs(path)
	if relative, err := filepath.Rel(dir, absolute); err == nil {
		return filepath.ToSlash(relative)
	}
	return absolute
}
