package prometheus_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
)

const docs = "../../../docs/"

func (c client) read(name string) []byte {
	text, err := os.ReadFile(docs + name)
	c.Check(err)
	return text
}

func TestTheDashboardAndTheManualGetAnswers(t *testing.T) {
	c := serve(t, rig.Model(), api.Options{})
	end := rig.Minute(c.swell(3))
	var dashboard struct {
		Templating struct {
			List []struct{ Type, Query string }
		}
		Panels []struct {
			Targets []struct {
				Expr    string
				Instant bool
			}
		}
	}
	c.Check(json.Unmarshal(c.read("examples/grafana/dashboard.json"), &dashboard))
	chosen := strings.NewReplacer("${variable}", "level", "level_cm", "level", "$sensor", ".+", "${gauge}", "c", "$lead", "3h", "$__range", "86400s")
	var paths []string
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			path := rangePath(chosen.Replace(target.Expr), end.Add(-allen.Day), end, allen.Hour)
			if target.Instant {
				path = instantPath(chosen.Replace(target.Expr), end)
			}
			paths = append(paths, path)
		}
	}
	for _, row := range regexp.MustCompile("\\? \\| `(.+)` \\|").FindAllSubmatch(c.read("grafana.md"), -1) {
		paths = append(paths, instantPath(chosen.Replace(string(row[1])), end))
	}
	if len(paths) < 16 {
		t.Errorf("only %d queries were found", len(paths))
	}
	for _, path := range paths {
		if _, body := c.get(prefix + path); len(parseSamples(t, body)) == 0 || strings.Contains(body, "warnings") {
			t.Errorf("%s: %.300s", path, body)
		}
	}
	for _, variable := range dashboard.Templating.List {
		if variable.Type != "query" {
			continue
		}
		parts := regexp.MustCompile(`^label_values\((.+), (\w+)\)$`).FindStringSubmatch(chosen.Replace(variable.Query))
		if _, body := c.get(prefix + "label/" + parts[2] + "/values?match[]=" + url.QueryEscape(parts[1])); !strings.Contains(body, `"data":["`) {
			t.Errorf("%s: %s", variable.Query, body)
		}
	}
}

func TestTheAlertRulesNameMetricsThatThereAre(t *testing.T) {
	sources := func() []api.Source { return []api.Source{{Poll: "agency"}} }
	c := serve(t, rig.Model(), api.Options{Sources: sources, Cluster: alone{}})
	_, exposed := c.get("/metrics")
	exposed += "\nsntgraph_disk_free_bytes " // which a store in memory lacks
	for _, name := range regexp.MustCompile(`sntgraph_\w+`).FindAll(c.read("examples/grafana/alerts.yml"), -1) {
		if !regexp.MustCompile("(?m)^" + string(name) + "[ {]").MatchString(exposed) {
			t.Errorf("/metrics has no %s", name)
		}
	}
}

func TestAMemberThatLagsSaysSo(t *testing.T) {
	c := serve(t, rig.Model(), api.Options{Cluster: alone{}})
	if _, body := c.get(prefix + "query?query=level"); !strings.Contains(body, `"warnings":["the answer may be stale: no quorum"]`) {
		t.Error(body)
	}
}

// alone is a cluster whose other members are lost.
type alone struct{}

func (alone) CatchUp(context.Context) error { return errors.New("no quorum") }
func (alone) Status() api.ClusterStatus     { return api.ClusterStatus{} }
