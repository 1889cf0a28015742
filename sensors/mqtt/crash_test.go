package mqtt

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// TestMain lets the test binary stand in for a monitor that can be killed.
func TestMain(m *testing.M) {
	if dir := os.Getenv("MQTT_TEST_MONITOR_DIR"); dir != "" {
		fmt.Fprintln(os.Stderr, monitor(dir, os.Getenv("MQTT_TEST_MONITOR_ADDR")))
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// monitor appends each batch to a file, as one line.
func monitor(dir, addr string) error {
	out, err := os.OpenFile(filepath.Join(dir, "stored"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	b, err := Embed(BrokerOptions{Addr: addr, Dir: dir, Filters: sensorTopics})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	return b.Run(ctx, func(_ context.Context, batch []Message) error {
		var line []byte
		for _, m := range batch {
			line = fmt.Appendf(line, "%s ", m.Payload)
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
		return out.Sync()
	})
}

// The gateway connects as soon as the port opens, on the very first start too, and
// the monitor is killed on the last acknowledgement.
func TestKillsLoseNothingAndKeepOrder(t *testing.T) {
	t.Parallel()
	const kills, each = 5, 200
	dir, addr := t.TempDir(), freeAddr(t)
	launch := func() (kill func()) {
		cmd := exec.Command(os.Args[0])
		cmd.Env = append(os.Environ(), "MQTT_TEST_MONITOR_DIR="+dir, "MQTT_TEST_MONITOR_ADDR="+addr)
		cmd.Stderr = os.Stderr
		check(t, cmd.Start())
		kill = func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
		t.Cleanup(kill)
		return kill
	}
	for round := range kills {
		kill := launch()
		var gateway *Publisher
		eventually(t, func() (err error) {
			gateway, err = Dial(t.Context(), ClientOptions{URL: "tcp://" + addr})
			return err
		})
		check(t, gateway.Publish(t.Context(), numbered(round*each, (round+1)*each)...))
		kill()
		check(t, gateway.Close())
	}
	launch()

	var stored string
	eventually(t, func() error {
		text, err := os.ReadFile(filepath.Join(dir, "stored"))
		stored = string(text)
		if !strings.HasSuffix(stored, fmt.Sprintf("%d \n", kills*each-1)) {
			return fmt.Errorf("the last message has not been stored (%v)", err)
		}
		return nil
	})
	// A batch continues the one before, or starts it again after a kill.
	previous, next, repeats := 0, 0, 0
	for line := range strings.Lines(stored) {
		batch := strings.Fields(line)
		if batch[0] != strconv.Itoa(next) {
			next = previous
			repeats++
		}
		previous = next
		for _, payload := range batch {
			if payload != strconv.Itoa(next) {
				t.Fatalf("stored %s, want %d", payload, next)
			}
			next++
		}
	}
	if repeats > kills {
		t.Errorf("%d batches were repeated over %d kills", repeats, kills)
	}
}
