package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

const secret = "whsec_c2VjcmV0IG9mIGEgdGVzdA=="

// inbox is a receiver that answers as it is told and notes what it took.
type inbox struct {
	sync.Mutex
	*httptest.Server
	taken, ids []string
}

func newInbox(t *testing.T, answer func(subject string, call int) int) *inbox {
	in := new(inbox)
	verifier, _ := standardwebhooks.NewWebhook(secret)
	in.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		var event struct {
			Type string
			Data struct{ ID string }
		}
		if err := verifier.Verify(body, r.Header); err != nil || json.Unmarshal(body, &event) != nil {
			t.Errorf("bad message: %v", err)
		}
		in.Lock()
		defer in.Unlock()
		in.ids = append(in.ids, r.Header.Get("webhook-id"))
		status := answer(event.Data.ID, len(in.ids))
		if status == http.StatusNoContent {
			in.taken = append(in.taken, event.Data.ID+" "+strings.TrimPrefix(event.Type, "incident."))
		}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	}))
	t.Cleanup(in.Close)
	return in
}

func (in *inbox) await(t *testing.T, want ...string) {
	t.Helper()
	rig.Eventually(t, fmt.Sprint("it has taken ", want), func() bool {
		in.Lock()
		defer in.Unlock()
		return slices.Equal(in.taken, want)
	})
}

func deliver(t *testing.T, r *rig.Rig, receivers map[string]Receiver) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		Run(ctx, r.Monitor, receivers, Options{Logger: rig.Quiet, FirstRetry: time.Millisecond, Remind: 50 * time.Millisecond})
	})
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func webhookTo(t *testing.T, url string) Receiver {
	receiver, err := Webhook(Endpoint{URL: url}, secret)
	if err != nil {
		t.Fatal(err)
	}
	return receiver
}

// A receiver that was away for the whole of it is not told of each step.
var firstWave = []string{"wave-1 opened", "wave-1 resolved"}

func TestRetriesKeepTheIDAndTheOrder(t *testing.T) {
	r := rig.New(t, rig.Model("hook"))
	in := newInbox(t, func(_ string, call int) int { return []int{500, 302, 429, 204}[min(call-1, 3)] })
	r.Wave(10)
	r.Crash()
	deliver(t, r, map[string]Receiver{"hook": webhookTo(t, in.URL)})
	in.await(t, firstWave...)
	if ids := slices.Compact(slices.Clone(in.ids)); len(in.ids) != 5 || len(ids) != 2 {
		t.Errorf("ids: %v", in.ids)
	}
}

type hanging struct{}

func (hanging) Send(ctx context.Context, _ Message) error { <-ctx.Done(); return ctx.Err() }

func TestNeitherADeadReceiverNorAStuckIncidentDelaysAnother(t *testing.T) {
	r := rig.New(t, rig.Model("dead", "hook"))
	in := newInbox(t, func(subject string, _ int) int { return map[string]int{"wave-1": 503, "wave-2": 204}[subject] })
	r.Wave(10)
	r.Wave(200)
	deliver(t, r, map[string]Receiver{"dead": hanging{}, "hook": webhookTo(t, in.URL)})
	in.await(t, "wave-2 opened", "wave-2 resolved")
}

func TestOnlyRefusalsCountTowardsGivingUp(t *testing.T) {
	r := rig.New(t, rig.Model("hook"))
	in := newInbox(t, func(_ string, call int) int {
		if call > 2*attemptsIfRefused {
			return 204
		}
		return []int{400, 503}[call%2]
	})
	deliver(t, r, map[string]Receiver{"hook": webhookTo(t, in.URL)})
	for i, sensor := range []string{"a", "b", "c"} {
		r.Read(10*i, 150, sensor)
	}
	rig.Eventually(t, "it has given up", func() bool { return r.Counts().Failed == 1 })
	r.Read(30, 150, "d")
	in.await(t, "wave-1 opened") // since it never took the first
	if events, _ := r.Events(0); events[0].Deliveries[0].Status != monitor.Failed || events[0].Deliveries[0].Attempts != 2*attemptsIfRefused {
		t.Errorf("%+v", events[0])
	}
}

// gate holds each message until it is given an answer.
type gate struct {
	arrived atomic.Int64
	answers chan error
}

func (g *gate) Send(ctx context.Context, _ Message) error {
	g.arrived.Add(1)
	select {
	case err := <-g.answers:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func TestEightAreInFlightAndAPauseHoldsAll(t *testing.T) {
	r, g := rig.New(t, rig.Model("hook")), &gate{answers: make(chan error)}
	for wave := range 12 {
		r.Wave(10 + 200*wave)
	}
	deliver(t, r, map[string]Receiver{"hook": g})
	rig.Eventually(t, "eight have arrived", func() bool { return g.arrived.Load() >= inFlight })
	for range inFlight {
		g.answers <- &Refusal{Status: http.StatusTooManyRequests, RetryAfter: time.Hour}
	}
	attempts := func() (sum int) {
		pending, _ := r.Pending()
		for _, e := range pending {
			sum += e.Deliveries[0].Attempts
		}
		return sum
	}
	rig.Eventually(t, "they are recorded", func() bool { return attempts() == inFlight })
	// A manual retry passes the pause, and shows that the worker has looked at the rest.
	pending, _ := r.Pending()
	r.Do(monitor.Command{Retry: &monitor.Retry{Event: pending[11].Number}})
	g.answers <- &Refusal{Status: http.StatusServiceUnavailable}
	rig.Eventually(t, "that is recorded", func() bool { return attempts() > inFlight })
	if g.arrived.Load() != inFlight+1 {
		t.Errorf("%d arrived", g.arrived.Load())
	}
}

func TestErrorsDoNotGiveTheURLAway(t *testing.T) {
	closed := httptest.NewServer(nil)
	closed.Close()
	err := webhookTo(t, closed.URL+"/T0KEN").Send(t.Context(), Message{ID: "1"})
	if err == nil || err.Error() != "the receiver cannot be reached: connection refused" {
		t.Error(err)
	}
}

func TestRetryAfter(t *testing.T) {
	for header, want := range map[string]time.Duration{"": 0, "7": 7 * time.Second, "99999999": time.Hour, "Fri, 01 Jan 2100 00:00:00 GMT": time.Hour} {
		if got := retryAfter(header); got != want {
			t.Errorf("%q: %s", header, got)
		}
	}
}
