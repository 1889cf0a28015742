package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

type decodeCommand struct {
	Topic    string `arg:"" help:"The message's topic."`
	Payload  string `arg:"" help:"The payload itself, @FILE, or - for standard input. Put -- before a negative number."`
	Retained bool   `env:"-" help:"As if the broker had replayed it from its retained messages."`
	Broker   string `env:"-" xor:"source" placeholder:"NAME" help:"The broker it comes from (default: the first with a source that takes it)."`
	Format   string `env:"-" xor:"source" placeholder:"FORMAT" help:"Try this format instead of the configured sources."`
	Pattern  string `env:"-" placeholder:"TOPIC" help:"With --format, the source's topic, such as site/{sensor}/data."`
}

func (*decodeCommand) Help() string {
	return "Nothing is stored. The exit status is 1 if a running monitor would reject any of the message, or not take it."
}

func (d *decodeCommand) Run(a *app) (err error) {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	body, err := d.body(a.in)
	if err != nil {
		return err
	}
	// A monitor in memory gives the very answers that a running one would.
	m, err := monitor.Open("decode", monitor.Options{Logger: a.logger, Store: sngraph.Options{FS: vfs.NewMem()}})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, m.Close()) }()
	if _, err := m.Apply(a.ctx, monitor.Command{Configure: cmp.Or(c.Model, &monitor.Model{})}); err != nil {
		return err
	}
	decoding := m.DecodingAt(m.Now())
	decoding.Retained = d.Retained
	broker, decoded, err := d.route(c, body, decoding)
	if err != nil {
		return err
	}
	outcome, err := m.Apply(a.ctx, monitor.Command{Ingest: &monitor.Ingest{Readings: decoded.Readings}})
	if err != nil {
		return err
	}
	for _, r := range outcome.SetAside {
		if r.Unlisted > 0 {
			decoded.Report(&payload.Unlisted{Lost: r.Unlisted, First: errors.New(r.Reason)})
		}
		decoded.Report(errors.New(r.Payload + ": " + r.Reason))
	}
	s := m.State()
	defer s.Close()
	if err := writeDecoded(a.out, s, broker, decoded); err != nil || len(decoded.Problems) == 0 {
		return err
	}
	return errors.New("the message would be listed as rejected")
}

func (d *decodeCommand) body(in io.Reader) ([]byte, error) {
	if name, isFile := strings.CutPrefix(d.Payload, "@"); isFile {
		return os.ReadFile(name)
	} else if d.Payload == "-" {
		return io.ReadAll(in)
	}
	return []byte(d.Payload), nil
}

// route decodes the message with the first broker's router that takes it.
func (d *decodeCommand) route(c *config.Config, body []byte, context payload.Context) (broker string, decoded gateway.Decoded, err error) {
	names := c.BrokerNames()
	routers, err := c.Routers()
	switch {
	case d.Format != "":
		names = names[:1]
		routers[config.MainBroker], err = d.trial(c)
	case d.Pattern != "":
		err = errors.New("--pattern goes with --format")
	case slices.Contains(names, d.Broker):
		names = []string{d.Broker}
	case d.Broker != "":
		err = fmt.Errorf("there is no broker %q among %s", d.Broker, strings.Join(names, ", "))
	}
	if err != nil {
		return "", decoded, err
	}
	var filters []string
	for _, name := range names {
		decoded = routers[name].Decode(d.Topic, body, context)
		if decoded.Source != nil {
			return name, decoded, nil
		}
		filters = append(filters, routers[name].Filters()...)
	}
	return "", decoded, fmt.Errorf("no source takes the topic %q, only %s: add one under sources, or give --format and --pattern", d.Topic, strings.Join(filters, ", "))
}

// trial returns a router for --format. Where the format can do without its usual topic, any will do.
func (d *decodeCommand) trial(c *config.Config) (*gateway.Router, error) {
	sources := []gateway.Source{{Format: d.Format}, {Format: d.Format, Topics: []string{"#"}}}
	if d.Pattern != "" {
		sources = []gateway.Source{{Format: d.Format, Topics: []string{d.Pattern}}}
	}
	router, err := gateway.NewRouter(sources, c.Reads)
	if err != nil {
		router, err = gateway.NewRouter(sources[:1], c.Reads)
	}
	return router, errors.Unwrap(err)
}

func writeDecoded(out io.Writer, s *monitor.State, broker string, decoded gateway.Decoded) error {
	var text strings.Builder
	line := func(label, value string) { // a device's text must not drive the terminal
		if strings.ContainsFunc(value, func(r rune) bool { return !strconv.IsPrint(r) }) {
			value = strconv.Quote(value)
		}
		text.WriteString(label + ": " + value + "\n")
	}
	line("source", fmt.Sprintf("%s on %s, from the broker %s", decoded.Source.Format, strings.Join(decoded.Source.Topics, " or "), broker))
	var rows [][]string
	for _, r := range decoded.Readings {
		rows = append(rows, []string{r.Sensor, r.Variable, r.Time.String(), decimal(r.Value), outcomeOf(s, r)})
	}
	if len(rows) > 0 {
		_ = texttable.Write(&text, []string{"sensor", "variable", "time", "sent", "becomes"}, rows) // into memory
	}
	for _, why := range decoded.Ignored {
		line("ignored", why)
	}
	for _, problem := range decoded.Problems {
		line("rejected", problem.Error())
	}
	if decoded.ReplyTopic != "" {
		line("would ask for a rebirth on", decoded.ReplyTopic)
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// outcomeOf says what a reading became in a monitor that has had no others.
func outcomeOf(s *monitor.State, r sngraph.Reading) string {
	if r.Variable == sensors.OfflineVariable {
		return "the end of its Values, and a fault"
	}
	id, stored := s.FindSeries(r.Sensor, r.Variable)
	if !stored || r.Time < s.Series(id).First || r.Time > s.Series(id).Latest.Time {
		return "nothing: it is rejected"
	}
	segment, mounted := s.Layout.SegmentAt(r.Sensor, r.Time)
	switch why := s.Unassigned(s.Series(id)); {
	case !s.Model.Reads(r.Variable):
		return "unassigned: " + why + suggest.Hint(r.Variable, slices.Sorted(maps.Keys(s.Model.Variables)))
	case why != "":
		return "unassigned: " + why + suggest.Hint(r.Sensor, s.Layout.Devices())
	case !mounted:
		return "unassigned: the sensor is on no segment at that time"
	}
	g := s.Graph()
	variable, own := s.Model.Variables[r.Variable]
	scale := variable.ScaleOf(g.Node(segment).ID, r.Sensor).At(r.Time)
	value, result := scale.Apply(r.Value), "outside the range, so no category"
	switch category := g.Attribute(r.Variable).Of(segment).At(r.Time); {
	case math.IsNaN(value):
		return g.Node(segment).ID + ": no value, since it marks a missing one"
	case !own:
		result = "used only for its rate"
	case category != nil:
		result = fmt.Sprint(category)
	}
	return fmt.Sprintf("%s: %s, %s", g.Node(segment).ID, strings.TrimSpace(decimal(value)+" "+scale.Unit), result)
}
