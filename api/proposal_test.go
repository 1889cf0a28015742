package api

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors"
)

func TestTryingBoundsIsLikeConfiguringThemAndChangesNothing(t *testing.T) {
	const plain = `{"rule": "wave", "messages": true}`
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 1))
		r := rig.New(t, rig.Model("hook"))
		for minute := 0; minute < 400; minute += 5 {
			r.Read(minute, float64(random.IntN(200)), []string{"a", "b", "c", "d"}[minute/5%4])
		}
		handler := New(r.Monitor, Options{Logger: rig.Quiet})
		backtest := func(body string) string { return ask(handler, http.MethodPost, v1+"/backtest", body).Body.String() }
		usual, own := float64(20+random.IntN(50)), float64(random.IntN(90))
		before := backtest(plain)
		tried := backtest(fmt.Sprintf(`{"rule": "wave", "messages": true, "bounds": {"usual": [%v], "sensors": {"b": [%v]}}}`, usual, own))
		if tried == before || backtest(plain) != before {
			t.Fatalf("seed %d: the bounds had no effect, or a lasting one: %s", seed, tried)
		}

		model := rig.Model("hook")
		level := model.Variables["level"]
		level.Bounds = []float64{own}
		level.Sensors = map[string]sensors.Scale{"b": level.Scale}
		level.Bounds = []float64{usual}
		model.Variables["level"] = level
		r.Do(monitor.Command{Configure: model})
		if configured := backtest(plain); configured != tried {
			t.Errorf("seed %d: tried\n%s\nconfigured\n%s", seed, tried, configured)
		}
	}
}
