package api

import (
	"cmp"
	"net/http"
	"strings"
	"sync"
	"unsafe"

	"github.com/labstack/echo/v4"

	"github.com/sn-tgraph/sntgraph/sensors/lineprotocol"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func influxRoutes() []route {
	const write = "Stores InfluxDB line protocol, and answers 204 once it is on disk"
	ping := func(c *call, _ influxParameters) (written, error) {
		c.Response().Header().Set("X-Influxdb-Version", "1.8-sntgraph") // the last to take both kinds of write
		return written{}, c.NoContent(http.StatusNoContent)
	}
	return []route{
		newRoute(http.MethodPost, "/write", write, postLines).takes(textType, nil).givesNothing(),
		newRoute(http.MethodPost, "/api/v2/write", write, postLines).takes(textType, nil).givesNothing(),
		newRoute(http.MethodPost, "/query", "Answers the CREATE DATABASE of InfluxDB clients, and does nothing", createDatabase),
		newRoute(http.MethodGet, "/ping", "Answers InfluxDB clients that test their connection", ping).givesNothing(),
		newRoute(http.MethodHead, "/ping", "Answers InfluxDB clients that test their connection", ping).givesNothing(),
	}
}

// Influx says how to read line protocol.
type Influx struct {
	Sensor string `json:"sensor"` // the tag that names it
	lineprotocol.Naming
}

type influxResults struct {
	Results []influxResult `json:"results"`
}

type influxResult struct {
	Statement int `json:"statement_id"`
}

func createDatabase(c *call, _ struct{ foreignParameters }) (influxResults, error) {
	if !strings.HasPrefix(strings.ToUpper(strings.TrimSpace(c.FormValue("q"))), "CREATE DATABASE") {
		return influxResults{}, problem(http.StatusBadRequest, "of InfluxQL only CREATE DATABASE is answered: ask in T-GQL at %s/query", v1)
	}
	return influxResults{Results: []influxResult{{}}}, nil
}

// forInflux repeats a problem where InfluxDB's clients look, if it is on one of their routes.
func (p *Problem) forInflux(c echo.Context) {
	if path := c.Path(); path != "/write" && path != "/api/v2/write" && path != "/query" {
		return
	}
	codes := map[int]string{
		http.StatusBadRequest: "invalid", http.StatusUnauthorized: "unauthorized", http.StatusForbidden: "forbidden",
		http.StatusRequestEntityTooLarge: "request too large", http.StatusUnsupportedMediaType: "unsupported media type",
		http.StatusTooManyRequests: "too many requests", http.StatusServiceUnavailable: "unavailable",
	}
	p.InfluxError, p.InfluxMessage, p.InfluxCode = p.Detail, p.Detail, cmp.Or(codes[p.Status], "internal error")
	c.Response().Header().Set("X-Influxdb-Error", p.Detail)
}

type influxParameters struct {
	Precision string `query:"precision" doc:"ns, us, ms, s, m or h; by default told from each timestamp's size."`
	SensorTag string `query:"sensor_tag" doc:"The tag that names the sensor, if not sensor."`
	foreignParameters
}

// foreignParameters lets a route ignore those that it does not have, such as an InfluxDB bucket.
type foreignParameters struct{}

func (foreignParameters) ignoresOthers() {}

// writeBuffers are large, and needed again by the next write.
type writeBuffers struct {
	body     []byte
	readings []sngraph.Reading
}

var writePool = sync.Pool{New: func() any { return new(writeBuffers) }}

func postLines(c *call, p influxParameters) (_ written, err error) {
	var settings Influx
	if c.Influx != nil {
		settings = c.Influx()
	}
	options := lineprotocol.Options{Context: c.monitor.DecodingAt(c.monitor.Now()), SensorTag: cmp.Or(p.SensorTag, settings.Sensor), Naming: &settings.Naming}
	if options.Precision, err = lineprotocol.ParsePrecision(p.Precision); err != nil {
		return written{}, invalid(err)
	}
	buffers := writePool.Get().(*writeBuffers)
	if buffers.body, err = c.readBody(buffers.body[:0]); err != nil {
		return written{}, err
	}
	place := c.order.enter(buffers.body, options)
	defer c.order.leave(place)
	// The store copies the names that it keeps, so the body need not be copied to be text.
	decoded := lineprotocol.Append(buffers.readings[:0], unsafe.String(unsafe.SliceData(buffers.body), len(buffers.body)), options)
	c.order.awaitTurn(c.ctx(), place)
	if _, err := c.ingest(decoded, buffers.body); err != nil {
		return written{}, err // and the buffers are dropped, since the writer may still be reading them
	}
	buffers.readings = decoded.Readings
	writePool.Put(buffers)
	return written{}, c.NoContent(http.StatusNoContent)
}
