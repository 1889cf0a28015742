package main

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// maxima has both find each sensor's highest reading of each day, then count and sum those.
func (b *bench) maxima() {
	const query = `SELECT count(*), sum(top) MATCH (s:Sensor), r IN readings(s, 'level_cm') WITH s, bucket(r.time, 'day') AS day, max(r.value) AS top`
	const sql = `SELECT count(*), sum(top) FROM (SELECT sensor, second // 86400 AS day, max(value) AS top FROM readings GROUP BY ALL)`
	_, dir := b.yearFolder()
	m := must(monitor.Open(filepath.Join(dir, "data"), monitor.Options{}))
	defer func() { ok(m.Close()) }()
	state := m.State()
	defer state.Close()
	d := b.duckDB()
	defer d.close()
	file := filepath.Join(d.dir, "readings.csv")
	count := writeReadings(file, state.View)
	d.run("CREATE TABLE readings (sensor INTEGER, second BIGINT, value DOUBLE); COPY readings FROM '" + file + "' (HEADER false)")
	ok(os.Remove(file))

	var ours, theirs [2]float64
	askOurs := func() float64 {
		return seconds(func() {
			for row, err := range must(tgql.Prepare(query, tgql.Environment{Graph: state.Graph(), Readings: state.Segments, Calendar: state.Calendar})).Rows(b.ctx) {
				ours = [2]float64{must(row, err)[0].(float64), row[1].(float64)}
			}
		})
	}
	askTheirs := func() float64 {
		taken, rows := d.run(sql)
		theirs = [2]float64(rows[0])
		return taken
	}
	results := alternate(askTheirs, askOurs)
	agree("the daily maxima", fmt.Sprintf("%.0f", ours), fmt.Sprintf("%.0f", theirs))
	compare(fmt.Sprintf("%.0f daily maxima of %d readings, DuckDB's time to ours", ours[0], count), results[0], results[1], "%.2f", "s")
}

func writeReadings(path string, view *sngraph.View) (count int) {
	file := must(os.Create(path))
	out := bufio.NewWriter(file)
	for id := range view.AllSeries() {
		for _, p := range must(view.Points(id, allen.Always())) {
			line := strconv.AppendInt(out.AvailableBuffer(), int64(id), 10)
			line = strconv.AppendInt(append(line, ','), p.Time.Time().Unix(), 10)
			line = strconv.AppendFloat(append(line, ','), p.Value, 'f', -1, 64)
			must(out.Write(append(line, '\n')))
			count++
		}
	}
	ok(out.Flush())
	ok(file.Close())
	return count
}
