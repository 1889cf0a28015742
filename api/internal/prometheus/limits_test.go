package prometheus_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
)

func TestALimitGivesAnErrorAndNoShorterAnswer(t *testing.T) {
	c := serve(t, rig.Model(), api.Options{QueryMemory: 10_000})
	end := rig.Minute(c.swell(10))
	if len(c.samples(instantPath("level", end))) != 4 {
		t.Error("a small query is not answered")
	}
	for _, path := range []string{
		instantPath(`max_over_time(level{sensor="a"}[10d])`, end),
		instantPath(`timestamp(level) + max_over_time(vector(1)[100y:1ms])`, end),
		instantPath(`{sensor=~".+"}`, end),
		rangePath("vector(1)", rig.Epoch, end, 10*allen.Minute),
		`series?match[]={sensor=~".%2B"}`,
	} {
		if status, body := c.get(prefix + path); status != http.StatusUnprocessableEntity || !strings.Contains(body, "more memory") {
			t.Errorf("%s: %d %.200s", path, status, body)
		}
	}

	c.handler = api.New(c.Monitor, api.Options{Logger: rig.Quiet})
	endless := rangePath(`quantile_over_time(0.5, level{sensor="a"}[10d:1s])`, end.Add(-allen.Week), end, allen.Minute)
	if status, body := c.get(prefix + endless + "&timeout=0.2"); status != http.StatusServiceUnavailable || !strings.Contains(body, `"timeout"`) {
		t.Errorf("%d %.200s", status, body)
	}
}
