package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/simulate"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

type generateCommand struct {
	Social  generateSocial  `cmd:"" help:"Write a synthetic social network: nodes.csv and edges.csv."`
	Flights generateFlights `cmd:"" help:"Write a synthetic year of flights: nodes.csv and edges.csv."`
	River   generateRiver   `cmd:"" help:"Write a simulated river: its network, readings and configuration."`
}

type generateFlags struct {
	Folder string `arg:"" help:"Where to write. It is made if need be, and no file is overwritten."`
	Seed   uint64 `default:"1" help:"The same seed gives the same files (default: ${default})."`
}

type (
	generateSocial struct {
		generateFlags
		People int `default:"1000" help:"How many people (default: ${default})."`
	}
	generateFlights struct {
		generateFlags
		Flights  int `default:"10000" help:"How many flights (default: ${default})."`
		Airports int `default:"100" help:"How many airports (default: ${default})."`
	}
	generateRiver struct {
		generateFlags
		Basins int    `default:"1" help:"How many rivers of 20 gauges (default: ${default})."`
		Days   int    `default:"30" help:"How many days of readings, one every 15 minutes (default: ${default})."`
		Start  string `default:"2024-01-01" placeholder:"TIME" help:"The first reading, in UTC (default: ${default})."`
	}
)

// inRange keeps a slip of the finger from filling the memory.
func inRange(flag string, n, least, most int) error {
	if n < least || n > most {
		return fmt.Errorf("--%s must be from %d to %d", flag, least, most)
	}
	return nil
}

func (g *generateSocial) Run(a *app) error {
	if err := inRange("people", g.People, 1, 1_000_000); err != nil {
		return err
	}
	return g.writeGraph(a, synthetic.Social(g.People, g.Seed))
}

func (g *generateFlights) Run(a *app) error {
	if err := cmp.Or(inRange("flights", g.Flights, 1, 10_000_000), inRange("airports", g.Airports, 2, 100_000)); err != nil {
		return err
	}
	return g.writeGraph(a, synthetic.Travel(g.Flights, g.Airports, g.Seed))
}

func (f *generateFlags) writeGraph(a *app, rows synthetic.Rows) error {
	if err := f.write(a, graphFiles("nodes.csv", "edges.csv", rows)); err != nil {
		return err
	}
	a.note("wrote a synthetic graph; next:\n  sntgraph import nodes %s\n  sntgraph import edges %s", f.path("nodes.csv"), f.path("edges.csv"))
	return nil
}

const simulatedConfiguration = `# A simulated river. Nothing here was measured.
network: {segments: segments.csv, links: links.csv}
variables:
  %[1]s:
    categories: [%[2]s]
    bounds: %[3]s
    hysteresis: %[4]v
    hold: %[5]s
    unit: %[6]s
rules:
  - {name: flood, path: flow, variable: %[1]s, category: High, min_hops: 2, min_delay: 0s, max_delay: 3h}
`

func (g *generateRiver) Run(a *app) error {
	start, err := allen.Calendar{}.Start(g.Start)
	if err != nil || start.Open() {
		return fmt.Errorf("--start must be a time such as 2024-01-01, not %q", g.Start)
	}
	if err := cmp.Or(inRange("basins", g.Basins, 1, 5000), inRange("days", g.Days, 1, 3660)); err != nil {
		return err
	}
	during := allen.Interval{Start: start, End: start.Add(allen.Duration(g.Days) * allen.Day)}
	river := simulate.New(simulate.Options{Seed: g.Seed, Basins: g.Basins, During: during, Every: allen.Week})
	segments, links := river.Network()
	files := append(graphFiles("segments.csv", "links.csv", synthetic.Rows{Objects: segments, Edges: links}),
		generatedFile{name: "readings.csv", write: func(w io.Writer) error { return writeSimulated(w, river, during) }},
		generatedFile{name: "sntgraph.yaml", write: func(w io.Writer) error {
			scale := simulate.Scale()
			bounds := strings.ReplaceAll(fmt.Sprint(scale.Bounds), " ", ", ")
			_, err := fmt.Fprintf(w, simulatedConfiguration, simulate.Variable, strings.Join(scale.Categories, ", "), bounds, scale.Hysteresis, scale.Hold, scale.Unit)
			return err
		}})
	if err := g.write(a, files); err != nil {
		return err
	}
	a.note("wrote a simulated river; next:\n  sntgraph import readings --config %s %s", g.path("sntgraph.yaml"), g.path("readings.csv"))
	return nil
}

func writeSimulated(w io.Writer, river *simulate.River, during allen.Interval) error {
	out := table.NewWriter(w)
	err := out.Write("sensor", "time", "variable", "value")
	for t := during.Start; t < during.End && err == nil; t = t.Add(15 * allen.Minute) {
		for i := 0; i < len(river.Gauges) && err == nil; i++ {
			r := river.Gauges[i].Read(t)
			err = out.Write(table.ID(r.Sensor), r.Time, r.Variable, r.Value)
		}
	}
	return cmp.Or(err, out.Flush())
}

type generatedFile struct {
	name  string
	write func(io.Writer) error
}

func graphFiles(nodes, edges string, rows synthetic.Rows) []generatedFile {
	return []generatedFile{
		{name: nodes, write: func(w io.Writer) error { return graphfile.WriteNodes(w, slices.Values(rows.Objects), nil) }},
		{name: edges, write: func(w io.Writer) error { return graphfile.WriteEdges(w, slices.Values(rows.Edges), nil) }},
	}
}

func (f *generateFlags) path(name string) string { return filepath.Join(f.Folder, name) }

// write makes all the files or none, since half a graph would import without complaint.
func (f *generateFlags) write(a *app, files []generatedFile) (err error) {
	if err := os.MkdirAll(f.Folder, 0o755); err != nil {
		return err
	}
	var made []string
	defer func() {
		for i := 0; err != nil && i < len(made); i++ {
			err = errors.Join(err, os.Remove(made[i]))
		}
	}()
	for _, file := range files {
		path := f.path(file.name)
		out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if errors.Is(err, os.ErrExist) {
			return fmt.Errorf("%s already exists: move it, or name another folder", path)
		} else if err != nil {
			return err
		}
		made = append(made, path)
		err = file.write(interruptibleWriter{ctx: a.ctx, to: out})
		err = errors.Join(err, out.Close())
		if err != nil {
			return err
		}
	}
	return nil
}

// interruptibleWriter fails once its context has ended.
type interruptibleWriter struct {
	ctx context.Context
	to  io.Writer
}

func (w interruptibleWriter) Write(p []byte) (int, error) {
	if err := context.Cause(w.ctx); err != nil {
		return 0, err
	}
	return w.to.Write(p)
}
