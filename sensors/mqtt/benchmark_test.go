package mqtt

import (
	"context"
	"os"
	"path/filepath"
	"testing"
)

// measure publishes b.N small messages and waits until subscribe has counted them.
func measure(b *testing.B, url string, subscribe func(count func(int))) {
	done, received := make(chan struct{}), 0
	subscribe(func(more int) {
		received += more
		if received == b.N {
			close(done)
		}
	})
	gateway, messages := dial(b, ClientOptions{URL: url}), numbered(0, b.N)
	b.ResetTimer()
	check(b, gateway.Publish(b.Context(), messages...))
	<-done
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "msg/s")
}

// countingSink stands in for a store, syncing a file once a batch if asked to.
func countingSink(b *testing.B, syncs bool, count func(int)) Sink {
	file, err := os.Create(filepath.Join(b.TempDir(), "log"))
	check(b, err)
	check(b, file.Truncate(1<<20))
	b.Cleanup(func() { check(b, file.Close()) })
	return func(_ context.Context, batch []Message) error {
		if syncs {
			if _, err := file.WriteAt(batch[0].Payload, 0); err != nil {
				return err
			}
			if err := file.Sync(); err != nil {
				return err
			}
		}
		count(len(batch))
		return nil
	}
}

var sinks = []struct {
	name  string
	syncs bool
}{{"idle sink", false}, {"syncing sink", true}}

func BenchmarkEmbedded(b *testing.B) {
	for _, mode := range []string{"always", "relaxed"} {
		for _, sink := range sinks {
			b.Run(mode+"/"+sink.name, func(b *testing.B) {
				broker := embed(b, BrokerOptions{Filters: sensorTopics, RelaxedSync: mode == "relaxed"})
				measure(b, broker.url(), func(count func(int)) { start(b, broker, countingSink(b, sink.syncs, count)) })
			})
		}
	}
}

func BenchmarkMosquitto(b *testing.B) {
	for _, sink := range sinks {
		b.Run(sink.name, func(b *testing.B) {
			url := startMosquitto(b).url
			client := connectReady(b, ClientOptions{URL: url, Filters: sensorTopics})
			measure(b, url, func(count func(int)) { start(b, client, countingSink(b, sink.syncs, count)) })
		})
	}
	b.Run("idle paho", func(b *testing.B) { measureIdlePaho(b, startMosquitto(b).url) })
}

func measureIdlePaho(b *testing.B, url string) {
	measure(b, url, func(count func(int)) {
		plainSubscriber(b, url, sensorTopics[0], 1, func(Message) { count(1) })
	})
}
