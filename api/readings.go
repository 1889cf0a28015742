package api

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

func readingRoutes() []route {
	return []route{
		newRoute(http.MethodPost, v1+"/readings", "Stores an array of {sensor, variable, time, value}, and answers once they are on disk", postReadings).takes(jsonType, []sentReading{}),
		newRoute(http.MethodGet, v1+"/readings", "Lists a sensor's readings of a variable in time order", getReadings),
		newRoute(http.MethodDelete, v1+"/readings", "Removes a device's readings of a variable during a period, and what followed from them", deleteReadings),
		newRoute(http.MethodPost, v1+"/publish/*", "Takes the body as if it had been published on a topic, and answers once it is on disk", postPublish).takes("application/octet-stream", nil),
	}
}

// sentReading describes what payload.Plain reads.
type sentReading struct {
	Sensor   string `json:"sensor"`
	Variable string `json:"variable"`
	Time     any    `json:"time" doc:"RFC 3339 or a Unix time; by default the time of arrival."`
	Value    any    `json:"value" doc:"A number, or null for none."`
}

// Receipt says what became of a write of readings.
type Receipt struct {
	Accepted int      `json:"accepted"`
	Missing  int      `json:"missing"`  // had null or nan for a value
	Rejected int      `json:"rejected"` // for the reasons in Errors
	Errors   []string `json:"errors,omitempty"`
}

func postReadings(c *call, _ none) (*Receipt, error) {
	body, err := c.readBody(nil)
	if err != nil {
		return nil, err
	}
	return c.ingest(payload.Plain(body, c.monitor.DecodingAt(c.monitor.Now())), body)
}

type publishParameters struct {
	Topic string `param:"topic" doc:"An MQTT topic that one of the sources takes. Its slashes need no escape."`
	foreignParameters
}

func postPublish(c *call, p publishParameters) (*Receipt, error) {
	body, err := c.readBody(nil)
	if err != nil {
		return nil, err
	}
	decode := c.Decode
	if decode == nil {
		decode = decodeDefault
	}
	return c.ingest(decode(p.Topic, body, c.monitor.DecodingAt(c.monitor.Now())), body)
}

func decodeDefault(topic string, body []byte, c payload.Context) payload.Result {
	router, _ := gateway.NewRouter([]gateway.Source{gateway.Default()}, nil) // which is valid
	return router.Decode(topic, body, c).Result
}

type removalParameters struct {
	Sensor   string `query:"sensor" required:"true" doc:"The id of a device, as its readings have it."`
	Variable string `query:"variable" required:"true" doc:"The name of a variable."`
	From     string `query:"from" required:"true" doc:"A time literal or a Unix time."`
	To       string `query:"to" required:"true" doc:"A time literal or a Unix time. A year, month or date runs through that period."`
}

// Removed says how many readings were.
type Removed struct {
	Removed int `json:"removed"`
}

func deleteReadings(c *call, p removalParameters) (Removed, error) {
	during, err := c.during(period{From: p.From, To: p.To})
	if err != nil {
		return Removed{}, err
	}
	outcome, err := c.apply(monitor.Command{Remove: &monitor.Removal{Sensor: p.Sensor, Variable: p.Variable, During: during}})
	return Removed{Removed: outcome.Removed}, err
}

// ingest stores what a body held, and gives a problem if any of it was unfit.
func (c *call) ingest(decoded payload.Result, body []byte) (*Receipt, error) {
	const errorsShown = 100
	const mostLive = 1000 // more is history
	if allowed := c.allowedSensors(); allowed != nil {
		decoded = allowed.Restrict(decoded, "this token")
	}
	if len(decoded.Readings) <= mostLive {
		c.monitor.NoteLive(decoded, c.monitor.Now())
	}
	in := &monitor.Ingest{Source: c.Request().Method + " " + c.Request().URL.Path, Readings: decoded.Readings, Runs: decoded.Runs} // which Add would copy
	in.Add(in.Source, body, payload.Result{Problems: decoded.Problems})
	outcome, err := c.apply(monitor.Command{Ingest: in})
	if err != nil {
		return nil, err
	}
	receipt := &Receipt{Accepted: len(decoded.Readings)}
	receipt.Missing, receipt.Rejected = decoded.CountProblems()
	for _, problem := range decoded.Problems {
		if rest, several := errors.AsType[*payload.Unlisted](problem); several {
			problem = rest.First
		}
		if problem != nil && !errors.Is(problem, payload.ErrNoValue) && len(receipt.Errors) < errorsShown {
			receipt.Errors = append(receipt.Errors, problem.Error())
		}
	}
	for _, r := range outcome.SetAside {
		receipt.Accepted -= 1 + r.Unlisted
		receipt.Rejected += 1 + r.Unlisted
		if len(receipt.Errors) < errorsShown {
			receipt.Errors = append(receipt.Errors, r.Payload+": "+r.Reason)
		}
	}
	if receipt.Rejected == 0 {
		return receipt, nil
	}
	p := problem(http.StatusBadRequest, "partial write: %d kept and %d not, the first because %s", receipt.Accepted, receipt.Rejected, receipt.Errors[0])
	p.Receipt = receipt
	return nil, p
}

type seriesFilter struct {
	Sensor   string `query:"sensor" doc:"The id of a device or of a segment."`
	Variable string `query:"variable" doc:"The name of a variable."`
}

type readingParameters struct {
	seriesFilter
	period
	paging
}

type readingList struct {
	Readings []sngraph.Point `json:"readings"`
	Page
}

// scanner returns the calibrated readings of a segment or, failing that, those of a device as it sent them.
func (c *call) scanner(f seriesFilter) (func(allen.Interval, func([]sngraph.Point) bool) error, error) {
	s := c.state()
	if f.Sensor == "" || f.Variable == "" {
		return nil, invalid(errors.New("both sensor and variable are needed"))
	}
	segment, err := c.node(f.Sensor)
	if id, found := s.FindSeries(f.Sensor, f.Variable); found && (err != nil || !slices.Contains(s.Layout.Segments(f.Sensor), segment)) {
		return func(during allen.Interval, visit func([]sngraph.Point) bool) error { return s.Scan(id, during, visit) }, nil
	}
	if variables := s.Segments.Variables(); !slices.Contains(variables, f.Variable) {
		return nil, problem(http.StatusNotFound, "there is no variable %q%s", f.Variable, suggest.Hint(f.Variable, variables))
	}
	return func(during allen.Interval, visit func([]sngraph.Point) bool) error {
		return s.Segments.Scan(segment, f.Variable, during, visit)
	}, err
}

// getReadings pages by time, so that readings which arrive meanwhile shift nothing.
func getReadings(c *call, p readingParameters) (answer readingList, err error) {
	scan, err := c.scanner(p.seriesFilter)
	during, periodErr := c.during(p.period)
	resume, cursorErr := p.position()
	if err := cmp.Or(err, periodErr, cursorErr); err != nil {
		return answer, err
	}
	if p.Cursor != "" {
		during = during.Intersect(allen.Since(allen.Instant(resume)))
	}
	size := p.size(10 * defaultPage)
	answer.Readings = []sngraph.Point{}
	err = scan(during, func(points []sngraph.Point) bool {
		answer.Readings = append(answer.Readings, points...)
		return len(answer.Readings) <= size
	})
	if len(answer.Readings) > size {
		answer.Readings, answer.Next = answer.Readings[:size], strconv.FormatInt(int64(answer.Readings[size].Time), 10)
	}
	return answer, err
}
