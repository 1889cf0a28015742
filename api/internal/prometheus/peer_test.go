package prometheus_test

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func program(t *testing.T, name string) string {
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed", name)
	} else if err != nil {
		t.Skipf("%s is not installed", name)
	}
	return path
}

func promtool(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), program(t, "promtool"), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("promtool %q: %v\n%s", args, err, out)
	}
	return string(out)
}

func TestPromtoolAcceptsTheAlertRules(t *testing.T) {
	promtool(t, "check", "rules", docs+"examples/grafana/alerts.yml")
	promtool(t, "test", "rules", "testdata/alerts_test.yml")
}

func TestPromtoolAsksWithAToken(t *testing.T) {
	c := serve(t, rig.Model(), api.Options{Tokens: func() []api.Token { return []api.Token{{Secret: "secret", Scope: api.Read}} }})
	c.Wave(10)
	server := httptest.NewServer(c.handler)
	defer server.Close()
	address := strings.Replace(server.URL, "//", "//grafana:secret@", 1) + "/prometheus"
	start, end := "--start="+rig.Minute(10).String(), "--end="+rig.Minute(20).String()
	for want, args := range map[string][]string{
		`level{name="a", sensor="a"} => 150 @[1709251800]`: {"instant", "--time=" + rig.Minute(10).String(), address, "level > 100"},
		"10 @[1709251800]\n150 @[1709252400]":              {"range", start, end, "--step=10m", address, `level{sensor="b"}`},
		`{__name__="level", name="d", sensor="d"}`:         {"series", start, end, "--match=level", address},
		"a\nb\nc\nd\n": {"labels", start, end, address, "sensor"},
	} {
		if got := promtool(t, append([]string{"query"}, args...)...); !strings.Contains(got, want) {
			t.Errorf("%s gives %s, without %s", args[0], got, want)
		}
	}
}

// realPrometheus serves samples in OpenMetrics' format, and returns a way to ask it.
func (c client) realPrometheus(exposition, lookback string) func(path string) (body string, answered bool) {
	dir := c.t.TempDir()
	file, data, settings := filepath.Join(dir, "samples"), filepath.Join(dir, "data"), filepath.Join(dir, "prometheus.yml")
	c.Check(os.WriteFile(file, []byte(exposition), 0o600))
	c.Check(os.WriteFile(settings, nil, 0o600))
	promtool(c.t, "tsdb", "create-blocks-from", "openmetrics", file, data)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	c.Check(err)
	address := listener.Addr().String()
	c.Check(listener.Close())
	process := exec.CommandContext(c.t.Context(), program(c.t, "prometheus"), "--config.file="+settings, "--storage.tsdb.path="+data,
		"--storage.tsdb.retention.time=100y", "--web.listen-address="+address, "--query.lookback-delta="+lookback)
	c.Check(process.Start())
	c.t.Cleanup(func() { _ = process.Wait() }) // the end of the test kills it
	ask := func(path string) (string, bool) {
		response, err := http.Get("http://" + address + "/api/v1/" + path)
		if err != nil {
			return err.Error(), false
		}
		body, err := io.ReadAll(response.Body)
		c.Check(errors.Join(err, response.Body.Close()))
		return string(body), response.StatusCode == http.StatusOK
	}
	rig.Eventually(c.t, "Prometheus answers", func() bool {
		_, answered := ask("query?query=1")
		return answered
	})
	return ask
}

func TestAnswersAreThoseOfARealPrometheus(t *testing.T) {
	model := rig.Model()
	model.Variables["level"] = sensors.Variable{Scale: sensors.Scale{
		Categories: []string{"Normal", "High"}, Bounds: []float64{100}, Hold: 20 * allen.Minute, Calibration: sensors.Calibration{Factor: new(0.25)},
	}}
	c := serve(t, model, api.Options{})
	c.At(400)
	// No reading falls on the edge of a range, which Prometheus 2 includes and Prometheus 3 does not.
	random, exposition := rand.New(rand.NewPCG(1, 2)), ""
	var readings []sngraph.Reading
	for _, sensor := range []string{"a", "b", "c", "d"} {
		for minute := random.IntN(20); minute < 350; minute += 1 + random.IntN(30) {
			r := sngraph.Reading{Sensor: sensor, Variable: "level", Time: rig.Minute(minute).Add(7 * allen.Second), Value: float64(random.IntN(800))}
			readings = append(readings, r)
			exposition += fmt.Sprintf("level{name=%q,sensor=%[1]q} %v %d\n", sensor, r.Value/4, r.Time/1000)
		}
	}
	c.store(readings...)
	ask := c.realPrometheus(exposition+"# EOF\n", "20m")

	start, end := rig.Minute(0).Add(30*allen.Second), rig.Minute(400).Add(30*allen.Second)
	paths := []string{instantPath("level[3h]", end), instantPath("level[1h:7m]", start.Add(3*allen.Hour))}
	for _, query := range []string{
		"level", `level{sensor=~"a|c", name!="c"}`, "level > 100", "level offset 13m", "level offset -13m", "level @ 1709255010", "timestamp(level)",
		"avg(level)", "count(level)", "quantile(0.9, level)", "stddev by (name) (level)", "level - level offset 1h", `absent(level{sensor="a"}) or level`,
		`level / on () group_left sum(level)`, `label_replace(level, "place", "at $1", "sensor", "(.*)")`,
		"count_over_time(level[1h])", "max_over_time(level[10m])", "min_over_time(level[32m] offset 3m)", "max_over_time(level[1h] @ 1709255010)", "avg_over_time(level[2h])", "last_over_time(level[45m])", "quantile_over_time(0.5, level[2h])",
		"delta(level[1h])", "deriv(level[1h])", "changes(level[2h])", "predict_linear(level[1h], 600)", "avg_over_time(level[1h:1m])",
		"max_over_time(sum(level offset 3m)[1h:7m] offset 11m)", "max_over_time(deriv(level[1h])[30m:])",
	} {
		paths = append(paths, rangePath(query, start, end, 4*allen.Minute), instantPath(query, start.Add(3*allen.Hour)))
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(a)) }
	for _, path := range paths {
		body, _ := ask(path)
		got, want := c.samples(path), parseSamples(t, body)
		if len(want) == 0 || !maps.EqualFunc(got, want, func(a, b map[allen.Instant]float64) bool { return maps.EqualFunc(a, b, near) }) {
			t.Errorf("%s:\n got %v\nwant %v", path, got, want)
		}
	}
	for _, path := range []string{"series?match[]=level", "labels?match[]=level", "label/sensor/values", "query?query=1%2B1&time=4"} {
		_, got := c.get(prefix + path)
		if want, _ := ask(path); got != want {
			t.Errorf("%s:\n got %s\nwant %s", path, got, want)
		}
	}
}
