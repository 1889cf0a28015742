package mqtt

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// publishUntilRefused publishes padded numbers from first on, one by one, and
// returns the first that was not acknowledged.
func publishUntilRefused(t *testing.T, b *Broker, gateway *Publisher, first int) int {
	for n, deadline := first, time.Now().Add(patience); time.Now().Before(deadline); n++ {
		if gateway.Publish(t.Context(), padded(n)) != nil {
			return n
		}
	}
	t.Fatalf("it goes on acknowledging, and Ready says %v", b.Ready())
	return 0
}

func padded(n int) Message { return message("sensors/a/level", fmt.Sprintf("%-1000d", n)) }

// expectThrough waits for the numbers from 0 to last in order, of which any may be repeated.
func (r *recorder) expectThrough(t *testing.T, last int) {
	t.Helper()
	eventually(t, func() error {
		next := 0
		for _, m := range r.await(t, 1) {
			if string(m.Payload) == string(padded(next).Payload) {
				next++
			}
		}
		if next <= last {
			return fmt.Errorf("message %d of %d is missing", next, last)
		}
		return nil
	})
}

func TestBrokerStopsAcknowledgingWhileItsSinkFails(t *testing.T) {
	t.Parallel()
	b, stored, next := embed(t, BrokerOptions{Filters: sensorTopics}), &recorder{}, 0
	var failing atomic.Bool
	start(t, b, func(ctx context.Context, batch []Message) error {
		if failing.Load() {
			return errors.New("the disk is full")
		}
		return stored.sink(ctx, batch)
	})
	for range 3 {
		gateway := dial(t, ClientOptions{URL: b.url()})
		failing.Store(true)
		next = publishUntilRefused(t, b, gateway, next)
		wantError(t, b.Ready(), "the disk is full")
		wantError(t, b.Publish(t.Context(), "alerts", nil), "the disk is full")
		check(t, b.SetFilters(t.Context(), []string{"sensors/#"}))
		failing.Store(false)
		eventually(t, b.Ready)
		stored.expectThrough(t, next-1)
	}
	dial(t, ClientOptions{URL: b.url()}).publishAt(t, 0, padded(next))
	stored.expectThrough(t, next)
}

func TestBrokerOutlivesAFullDisk(t *testing.T) {
	t.Parallel()
	disk := t.TempDir()
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk).CombinedOutput(); err != nil {
		t.Skipf("a small disk cannot be mounted here: %v: %s", err, strings.TrimSpace(string(out)))
	}
	t.Cleanup(func() { check(t, exec.Command("umount", disk).Run()) })
	b := embed(t, BrokerOptions{Dir: filepath.Join(disk, "broker"), Filters: sensorTopics})
	stored, next, filler := record(t, b), 0, filepath.Join(disk, "filler")
	for range 3 {
		gateway := dial(t, ClientOptions{URL: b.url()})
		for end := next + 50; next < end; next++ {
			check(t, gateway.Publish(t.Context(), padded(next)))
		}
		wantError(t, os.WriteFile(filler, make([]byte, 8<<20), 0o600), "no space")
		next = publishUntilRefused(t, b, gateway, next)
		_ = awaitUnready(t, b, "no space left")
		check(t, os.Remove(filler))
		eventually(t, b.Ready)
	}
	publish(t, b.url(), padded(next))
	stored.expectThrough(t, next)
}
