package main

import (
	"context"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/VictoriaMetrics/metrics"
	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// idleCommand has this program act as a consumer that only counts. Like the monitor it is then a
// process of its own: inside the gateway's it would be spared the switches between the two.
const idleCommand = "idle-consumer"

// idle starts a subscriber to a broker.
func (b *bench) idle(broker string) *server {
	address := freeAddress()
	s := &server{url: "http://" + address, dir: b.folder(), mqtt: broker}
	return b.start(s, "/metrics", must(os.Executable()), idleCommand, broker, address)
}

func runIdle(broker, address string) {
	time.AfterFunc(10*time.Minute, func() { os.Exit(1) })
	received := metrics.NewCounter("sntgraph_readings_total")
	client := paho.NewClient(paho.NewClientOptions().AddBroker("tcp://" + broker).SetClientID("idle").SetCleanSession(false))
	client.Connect().Wait()
	client.Subscribe(filter, 1, func(paho.Client, paho.Message) { received.Inc() }).Wait()
	ok(http.ListenAndServe(address, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { metrics.WritePrometheus(w, true) })))
}

// idleBroker is the embedded broker with a consumer that only looks at each batch.
func idleBroker(ctx context.Context, address, dir string, look func([]mqtt.Message)) *mqtt.Broker {
	broker := must(mqtt.Embed(mqtt.BrokerOptions{Addr: address, Dir: dir, Filters: []string{filter}, Direct: true, Logger: slog.New(slog.DiscardHandler)}))
	go func() {
		ok(broker.Run(ctx, func(_ context.Context, batch []mqtt.Message) error { look(batch); return nil }))
	}()
	return broker
}
