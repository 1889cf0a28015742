package mqtt_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

func Example() {
	must := func(err error) {
		if err != nil {
			log.Panic(err)
		}
	}
	dir, err := os.MkdirTemp("", "broker")
	must(err)
	defer func() { must(os.RemoveAll(dir)) }()

	broker, err := mqtt.Embed(mqtt.BrokerOptions{Addr: "127.0.0.1:0", Dir: dir, Filters: []string{"sensors/+/+"}})
	must(err)
	defer func() { must(broker.Close()) }()

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	gateway, err := mqtt.Dial(ctx, mqtt.ClientOptions{URL: "tcp://" + broker.Addr()})
	must(err)
	must(gateway.Publish(ctx, mqtt.Message{Topic: "sensors/weir.2/level", Payload: []byte("1.25")}))
	must(gateway.Close())

	must(broker.Run(ctx, func(_ context.Context, batch []mqtt.Message) error {
		for _, m := range batch {
			fmt.Printf("%s %s\n", m.Topic, m.Payload)
		}
		stop()
		return nil
	}))
	// Output: sensors/weir.2/level 1.25
}
