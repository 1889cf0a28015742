package main

import (
	"bytes"
	"embed"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors/simulate"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
	"github.com/sn-tgraph/sntgraph/tgql"
)

//go:embed duckdb/*.sql duckdb/run.js duckdb/package.json
var duckFiles embed.FS

// duck is DuckDB, in a Node.js process.
type duck struct {
	dir     string
	process *exec.Cmd
	in      io.WriteCloser
	out     *json.Decoder
}

func (b *bench) duckDB() *duck {
	d := &duck{dir: b.folder()}
	ok(os.CopyFS(d.dir, must(fs.Sub(duckFiles, "duckdb"))))
	b.command("npm", "install", "--prefix", d.dir, "--no-audit", "--no-fund")
	d.process = exec.CommandContext(b.ctx, "node", filepath.Join(d.dir, "run.js"))
	d.process.Stderr = os.Stderr
	d.in, d.out = must(d.process.StdinPipe()), json.NewDecoder(must(d.process.StdoutPipe()))
	ok(d.process.Start())
	return d
}

func (d *duck) close() { _, _ = d.in.Close(), d.process.Wait() }

func (d *duck) run(sql string) (taken float64, rows [][]float64) {
	ok(json.NewEncoder(d.in).Encode(sql))
	var answer struct {
		Seconds float64
		Rows    [][]float64
	}
	ok(d.out.Decode(&answer))
	return answer.Seconds, answer.Rows
}

func (d *duck) load(table, columns string, rows *bytes.Buffer) {
	file := filepath.Join(d.dir, table+".csv")
	ok(os.WriteFile(file, rows.Bytes(), 0o600))
	d.run(fmt.Sprintf("CREATE TABLE %s (%s); COPY %[1]s FROM '%[3]s' (HEADER false)", table, columns, file))
}

// race has both count some paths and sum their lengths, with the data loaded.
func (b *bench) race(what string, g *sngraph.Graph, match string, d *duck, sql string) {
	var ours, theirs [2]float64
	askOurs := func() float64 {
		return 1000 * seconds(func() {
			for row, err := range must(tgql.Prepare("SELECT count(*), sum(p.length) MATCH "+match, tgql.Environment{Graph: g})).Rows(b.ctx) {
				ours = [2]float64{must(row, err)[0].(float64), row[1].(float64)}
			}
		})
	}
	askTheirs := func() float64 {
		taken, rows := d.run(sql)
		theirs = [2]float64(rows[0])
		return 1000 * taken
	}
	first, _ := askOurs(), askTheirs()
	results := alternate(askTheirs, askOurs)
	agree(what, ours, theirs)
	compare(fmt.Sprintf("%.0f %s, DuckDB's time to ours", ours[0], what), results[0], results[1], "%.1f", fmt.Sprintf("ms; our first run took %.1f", first))
}

func sqlOf(name string) string { return string(must(duckFiles.ReadFile("duckdb/" + name + ".sql"))) }

// yearFolder returns a folder with a year of the usual network, which it makes once.
func (b *bench) yearFolder() (workload, string) {
	w := newWorkload(usualSensors, 372) // a week is left over, to be sent on top
	if b.yearDir == "" {
		b.yearDir = b.filled(w, 365)
	}
	return w, b.yearDir
}

func (b *bench) paths() {
	_, dir := b.yearFolder()
	m := must(monitor.Open(filepath.Join(dir, "data"), monitor.Options{}))
	state := m.State()
	g := state.View.Graph()
	state.Close()
	ok(m.Close())

	var episodes, links bytes.Buffer
	count := 0
	for n := range g.Nodes() {
		for _, episode := range flowpaths.Episodes(g, &flowpaths.Motif{Variable: simulate.Variable, Value: "High"}, n) {
			count++
			fmt.Fprintf(&episodes, "%d,%d,%d,%d\n", count, n, episode.Start, episode.End)
		}
	}
	for _, edge := range g.Edges() {
		fmt.Fprintf(&links, "%d,%d\n", edge.From, edge.To)
	}
	d := b.duckDB()
	defer d.close()
	d.load("episodes", "id INTEGER, node INTEGER, start BIGINT, stop BIGINT", &episodes)
	d.load("links", "source INTEGER, target INTEGER", &links)
	fmt.Printf("  %d episodes\n", count)
	const arguments = "((:Sensor)-[:flowsTo*]->(:Sensor), 'level_cm', '=', 'High', {maximal: true"
	b.race("maximal flow paths", g, "p = snFlowPath"+arguments+", maxDelay: '3h'})", d, sqlOf("flow"))
	b.race("maximal SN-CPs", g, "p = snCPath"+arguments+"})", d, sqlOf("continuous"))
}

func (b *bench) people() {
	g := must(synthetic.People(100_000, 1).Graph())
	var friends bytes.Buffer
	for _, edge := range g.Edges() {
		for _, during := range edge.Lifespan {
			fmt.Fprintf(&friends, "%d,%d,%d,%d\n", edge.From, edge.To, during.Start, during.End)
		}
	}
	d := b.duckDB()
	defer d.close()
	d.load("friends", "source INTEGER, target INTEGER, start BIGINT, stop BIGINT", &friends)
	for from := 0; from < 39; from += 13 {
		sql := strings.NewReplacer("$FROM", fmt.Sprint(from), "$TO", fmt.Sprint(from+12)).Replace(sqlOf("people"))
		b.race("cPaths of length 4 to 12", g, fmt.Sprintf("p = cPath(({id: 'p%d'})-[:Friend*4..12]->({id: 'p%d'}))", from, from+12), d, sql)
	}
}
