package api

import (
	"errors"
	"net/http"
	"sync"
	"unsafe"

	"github.com/sn-tgraph/sntgraph/sensors/lineprotocol"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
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
		newRoute(http.MethodGet, "/ping", "Answers InfluxDB clients that test their connection", ping).givesNothing(),
		newRoute(http.MethodHead, "/ping", "Answers InfluxDB clients that test their connection", ping).givesNothing(),
	}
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
	defer func() {
		if problem, is := errors.AsType[*Problem](err); is {
			c.Response().Header().Set("X-Influxdb-Error", problem.Detail) // which is what its clients show
		}
	}()
	options := lineprotocol.Options{Context: payload.Context{Arrived: c.monitor.Now()}, SensorTag: p.SensorTag}
	if options.Precision, err = lineprotocol.ParsePrecision(p.Precision); err != nil {
		return written{}, invalid(err)
	}
	buffers := writePool.Get().(*writeBuffers)
	if buffers.body, err = c.readBody(buffers.body[:0]); err != nil {
		return written{}, err
	}
	// The store copies the names that it keeps, so the body need not be copied to be text.
	decoded := lineprotocol.Append(buffers.readings[:0], unsafe.String(unsafe.SliceData(buffers.body), len(buffers.body)), options)
	if _, err := c.ingest(decoded, buffers.body); err != nil {
		return written{}, err // and the buffers are dropped, since the writer may still be reading them
	}
	buffers.readings = decoded.Readings
	writePool.Put(buffers)
	return written{}, c.NoContent(http.StatusNoContent)
}
