package service

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// testOptions has an embedded broker on a free port, and a clock that stands at minute 20.
func testOptions(t *testing.T) Options {
	return Options{
		Dir:      t.TempDir(),
		Monitor:  monitor.Options{Logger: rig.Quiet, Clock: func() time.Time { return rig.Minute(20).Time() }},
		Embedded: func() (mqtt.BrokerOptions, error) { return mqtt.BrokerOptions{Addr: "127.0.0.1:0"}, nil },
	}
}

func start(t *testing.T, o Options, c Config) *Service {
	t.Helper()
	s := New(o)
	check(t, s.Start(t.Context(), c))
	t.Cleanup(func() { check(t, s.Close()) })
	awaitReady(t, s)
	return s
}

func awaitReady(t *testing.T, s *Service) {
	t.Helper()
	rig.Eventually(t, "the brokers are read", func() bool { return s.Sources() != nil && s.Ready() == nil })
}

// externalBroker starts one that stands for the user's own, and returns its address.
func externalBroker(t *testing.T) string {
	broker, err := mqtt.Embed(mqtt.BrokerOptions{Addr: "127.0.0.1:0", Dir: t.TempDir(), RelaxedSync: true})
	check(t, err)
	t.Cleanup(func() { check(t, broker.Close()) })
	return broker.Addr()
}

func brokerAt(addr string) Broker {
	return Broker{Settings: addr, Connect: func(o mqtt.ClientOptions) (*mqtt.Client, error) {
		o.URL = "tcp://" + addr
		return mqtt.Connect(o)
	}}
}

// routers has each broker read plain payloads under some topics.
func routers(topics map[string][]string) func() (map[string]*gateway.Router, error) {
	return func() (_ map[string]*gateway.Router, err error) {
		made := map[string]*gateway.Router{}
		for broker, list := range topics {
			if made[broker], err = gateway.NewRouter([]gateway.Source{{Format: "plain", Topics: list}}, nil); err != nil {
				return nil, err
			}
		}
		return made, nil
	}
}

func reading(topic string, at allen.Instant, level float64) mqtt.Message {
	return mqtt.Message{Topic: topic, Payload: fmt.Appendf(nil, `{"time": %q, "value": %v}`, at, level)}
}

// publish returns once the broker has acknowledged the messages.
func publish(t *testing.T, addr string, messages ...mqtt.Message) {
	t.Helper()
	publisher, err := mqtt.Dial(t.Context(), mqtt.ClientOptions{URL: "tcp://" + addr})
	check(t, err)
	check(t, publisher.Publish(t.Context(), messages...))
	check(t, publisher.Close())
}

// wave opens an incident of the rig's rule.
func wave() (messages []mqtt.Message) {
	for i, sensor := range []string{"a", "b", "c"} {
		messages = append(messages, reading("sensors/"+sensor+"/level", rig.Minute(10*i), 150))
	}
	return messages
}

// levels returns those that are stored of a sensor, in the order of their times.
func levels(t *testing.T, s *Service, sensor string) (values []float64) {
	t.Helper()
	state := s.Monitor().State()
	defer state.Close()
	series, found := state.FindSeries(sensor, "level")
	if !found {
		return nil
	}
	points, err := state.Points(series, allen.Always())
	check(t, err)
	for _, p := range points {
		values = append(values, p.Value)
	}
	return values
}

func expectLevels(t *testing.T, s *Service, sensor string, want ...float64) {
	t.Helper()
	if got := levels(t, s, sensor); !slices.Equal(got, want) {
		t.Errorf("%s has the levels %v, want %v", sensor, got, want)
	}
}

func awaitLevels(t *testing.T, s *Service, sensor string, want ...float64) {
	t.Helper()
	rig.Eventually(t, fmt.Sprint(sensor, " has the levels ", want), func() bool { return slices.Equal(levels(t, s, sensor), want) })
}

// inbox is a receiver that keeps the types of its messages.
type inbox struct {
	mu    sync.Mutex
	types []string
}

func (in *inbox) Send(_ context.Context, m notify.Message) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.types = append(in.types, m.Type)
	return nil
}

func (in *inbox) hasIncident() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Contains(in.types, "incident.opened")
}

// paging has the rig's model, with one receiver.
func paging(receiver notify.Receiver) Config {
	return Config{Model: rig.Model("pager"), Receivers: map[string]notify.Receiver{"pager": receiver}}
}
