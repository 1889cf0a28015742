package config

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

type networkFiles struct {
	Segments string `json:"segments"`
	Links    string `json:"links"`

	// For files that leave these ambiguous.
	Encoding  string `json:"encoding"`
	Delimiter string `json:"delimiter"`
	Decimal   string `json:"decimal"`
	DateOrder string `json:"date_order"`
}

// readNetwork also builds the network once, to report a broken constraint at its line.
func (c *Config) readNetwork(files networkFiles, zone *time.Location) (err error) {
	network := &c.Model.Network
	options := table.Options{
		Zone: zone, Encoding: files.Encoding, Delimiter: files.Delimiter, Decimal: files.Decimal, DateOrder: files.DateOrder,
		Warn: func(message string) { c.Warnings = append(c.Warnings, message) },
	}
	if network.Segments, err = readFile(c, "network.segments", files.Segments, options, graphfile.ReadSegments); err != nil {
		return err
	}
	if network.Links, err = readFile(c, "network.links", files.Links, options, graphfile.ReadLinks); err != nil {
		return err
	}
	e := sngraph.NewGraph().Edit()
	if err := e.AddObjects(network.Segments); err != nil {
		return InFile(c.path(files.Segments), err)
	}
	if err := e.AddEdges(network.Links); err != nil {
		return InFile(c.path(files.Links), err)
	}
	return c.checkSensors(e.Graph())
}

func readFile[Row any](c *Config, key, name string, options table.Options, read func(io.Reader, string, table.Options) ([]Row, error)) (_ []Row, err error) {
	if name == "" {
		return nil, nil
	}
	f, err := os.Open(c.path(name))
	if err != nil {
		return nil, c.decoder.within(key, err)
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
	layout := sensors.NewLayout(g)
	var ids []string
	for _, node := range g.Nodes() {
		ids = append(ids, node.ID)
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
