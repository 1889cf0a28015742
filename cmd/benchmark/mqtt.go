package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/simulate"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const filter = "sensors/+/+"

func message(r sngraph.Reading) mqtt.Message {
	return mqtt.Message{Topic: "sensors/" + r.Sensor + "/" + r.Variable, Payload: must(json.Marshal(sngraph.Point{Time: r.Time, Value: r.Value}))}
}

func (w workload) messages(steps int) (messages []mqtt.Message) {
	for step := range steps {
		for i := range w.Gauges {
			messages = append(messages, message(w.Gauges[i].Read(w.at(step))))
		}
	}
	return messages
}

func (b *bench) gateway(address string) *mqtt.Publisher {
	return must(mqtt.Dial(b.ctx, mqtt.ClientOptions{URL: "tcp://" + address}))
}

// pump returns thousands of messages a second, from the first sent to the last received.
func (b *bench) pump(address string, messages []mqtt.Message, received func() int) float64 {
	gateway := b.gateway(address)
	defer func() { ok(gateway.Close()) }()
	return float64(len(messages)) / 1000 / seconds(func() {
		ok(gateway.Publish(b.ctx, messages...))
		b.await("every message", func() bool { time.Sleep(10 * time.Millisecond); return received() == len(messages) })
	})
}

func (b *bench) pumpInto(s *server, messages []mqtt.Message) float64 {
	defer s.discard()
	return b.pump(s.mqtt, messages, func() int { return int(s.metric("sntgraph_readings_total")) })
}

func (b *bench) mosquitto() {
	w := newWorkload(usualSensors, 1)
	messages := w.messages(32)
	results := alternate(func() float64 {
		broker := b.mosquittoBroker()
		defer broker.discard()
		return b.pumpInto(b.sntgraph(b.configure(w, ""), broker.mqtt), messages)
	}, func() float64 {
		broker := b.mosquittoBroker()
		defer broker.discard()
		return b.pumpInto(b.idle(broker.mqtt), messages)
	})
	compare("QoS 1 through Mosquitto, against an idle subscriber", results[0], results[1], "%.1f", "thousand messages/s")
}

// embedded has each gateway wait for an acknowledgement before it sends again, as most do.
func (b *bench) embedded() {
	const gateways = 50
	w := newWorkload(usualSensors, 1)
	messages := w.messages(24)
	pump := func(address string, s *server) float64 {
		defer s.discard()
		var connected []*mqtt.Publisher
		for range gateways {
			connected = append(connected, b.gateway(address))
		}
		return float64(len(messages)) / 1000 / seconds(func() {
			var publishing sync.WaitGroup
			for g, gateway := range connected {
				publishing.Go(func() {
					for i := g; i < len(messages); i += gateways {
						ok(gateway.Publish(b.ctx, messages[i]))
					}
					ok(gateway.Close())
				})
			}
			publishing.Wait()
			b.await("every message", func() bool {
				time.Sleep(10 * time.Millisecond)
				return int(s.metric("sntgraph_readings_total")) == len(messages)
			})
		})
	}
	results := alternate(func() float64 {
		s := b.sntgraph(b.configure(w, ""))
		return pump(s.mqtt, s)
	}, func() float64 {
		broker := b.mosquittoBroker()
		defer broker.discard()
		return pump(broker.mqtt, b.idle(broker.mqtt))
	})
	compare("50 gateways at QoS 1, each reading synced, against Mosquitto and an idle subscriber", results[0], results[1], "%.1f", "thousand messages/s")
}

// stopwatch times each basin's deciding reading.
type stopwatch struct {
	sync.Mutex
	sent  map[string]time.Time // by sensor
	taken []float64            // milliseconds
}

func (s *stopwatch) stop(sensor string) {
	s.Lock()
	defer s.Unlock()
	if sent, running := s.sent[sensor]; running {
		s.taken = append(s.taken, time.Since(sent).Seconds()*1000)
		delete(s.sent, sensor)
	}
}

// drive publishes 2,000 ordinary readings a second for five seconds. Meanwhile
// a wave passes three gauges of each basin, and the third decides.
func (b *bench) drive(w workload, address string, watch *stopwatch) (p50, p99 float64) {
	const gateways, tick = 4, 2 * time.Millisecond
	basins, start := len(w.Gauges)/simulate.GaugesPerBasin, time.Now()
	watch.sent = map[string]time.Time{}
	var publishing sync.WaitGroup
	for g := range gateways {
		gateway := b.gateway(address)
		publishing.Go(func() {
			var inFlight sync.WaitGroup
			for i := range 2500 {
				due := start.Add(time.Duration(i)*tick + time.Duration(g)*tick/gateways)
				time.Sleep(time.Until(due))
				n := i*gateways + g
				r := sngraph.Reading{Sensor: w.Gauges[n%basins*simulate.GaugesPerBasin+3+n/basins%17].ID, Variable: simulate.Variable, Time: allen.At(due), Value: 100}
				if basin, place := i/20, i%20; g == 0 && place%7 == 0 {
					r.Sensor, r.Value = w.Gauges[basin*simulate.GaugesPerBasin+place/7].ID, 300
					if place == 14 {
						watch.Lock()
						watch.sent[r.Sensor] = time.Now()
						watch.Unlock()
					}
				}
				inFlight.Go(func() { ok(gateway.Publish(b.ctx, message(r))) })
			}
			inFlight.Wait()
			ok(gateway.Close())
		})
	}
	publishing.Wait()
	b.await("every alert", func() bool { watch.Lock(); defer watch.Unlock(); return len(watch.taken) == basins })
	slices.Sort(watch.taken)
	return flowpaths.Quantile(watch.taken, 0.5), flowpaths.Quantile(watch.taken, 0.99)
}

func (b *bench) latency() {
	w := newWorkload(usualSensors, 1)
	var medians [2]samples
	results := alternate(func() float64 {
		watch := new(stopwatch)
		receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			var event struct{ Data flowpaths.Incident }
			if json.NewDecoder(r.Body).Decode(&event) == nil && len(event.Data.Steps) == 3 {
				watch.stop(event.Data.Steps[2].Sensor)
			}
		}))
		defer receiver.Close()
		s := b.sntgraph(b.configure(w, "webhooks: [{url: '"+receiver.URL+"', secret: benchmark}]"))
		defer s.discard()
		p50, p99 := b.drive(w, s.mqtt, watch)
		medians[0] = append(medians[0], p50)
		return p99
	}, func() float64 {
		watch, file := new(stopwatch), must(os.Create(filepath.Join(b.folder(), "log")))
		defer func() { ok(file.Close()) }()
		broker := idleBroker(b.ctx, "127.0.0.1:0", b.folder(), func(batch []mqtt.Message) {
			must(file.WriteString("a batch"))
			ok(file.Sync())
			for _, m := range batch {
				watch.stop(filepath.Base(filepath.Dir(m.Topic)))
			}
		})
		defer func() { ok(broker.Close()) }()
		p50, p99 := b.drive(w, broker.Addr(), watch)
		medians[1] = append(medians[1], p50)
		return p99
	})
	compare("reading to webhook, median, against MQTT and one sync", medians[0], medians[1], "%.1f", "ms")
	compare("reading to webhook, p99, against MQTT and one sync", results[0], results[1], "%.1f", "ms")
}
