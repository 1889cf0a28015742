package mqtt

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

func TestBatchesAreBoundedAndRetriedBeforeAcknowledgement(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var acknowledged, sizes []int
		ctx, stop := context.WithCancel(t.Context())
		in := newInbox(t.Context(), orDiscard(nil), func(batch []entry[int]) {
			for _, e := range batch {
				acknowledged = append(acknowledged, e.receipt)
			}
		})
		total := batchLimit.messages + 3
		for i := range total {
			e := entry[int]{receipt: i}
			if i >= total-2 {
				e.Payload = make([]byte, batchLimit.bytes+1)
			}
			in.offer(e, unacknowledgedLimit)
		}
		check(t, in.run(ctx, func(_ context.Context, batch []Message) error {
			sizes = append(sizes, len(batch))
			switch len(sizes) {
			case 1, 2, 3:
				if len(acknowledged) > 0 {
					t.Error("acknowledged before the sink succeeded")
				}
				wantError(t, in.run(ctx, nil), "already running")
				return errors.New("disk full")
			case 4:
				wantError(t, in.sinkFailure(), "disk full")
			case 7:
				stop()
			}
			return nil
		}))
		if n := batchLimit.messages; !slices.Equal(sizes, []int{n, n, n, n, 1, 1, 1}) {
			t.Errorf("batch sizes are %v", sizes)
		}
		if len(acknowledged) != total || !slices.IsSorted(acknowledged) || in.held != (load{}) {
			t.Errorf("acknowledged %d of %d, still holding %v", len(acknowledged), total, in.held)
		}
		check(t, in.sinkFailure())
	})
}

func TestQoS0OverflowIsReportedAndLeavesRoom(t *testing.T) {
	var log bytes.Buffer
	in := newInbox[int](t.Context(), slog.New(slog.NewTextHandler(&log, nil)), nil)
	for range qos0Limit.messages + 1 {
		in.offerQoS0(entry[int]{})
	}
	if in.held.messages != qos0Limit.messages || !strings.Contains(log.String(), "count=1") {
		t.Errorf("holding %v, logged %q", in.held, &log)
	}
	if !in.offer(entry[int]{}, unacknowledgedLimit) {
		t.Error("QoS 0 messages crowded out one at QoS 1")
	}
}
