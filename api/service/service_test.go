package service

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

func TestAcknowledgedMessagesAreStoredAndRaiseAlerts(t *testing.T) {
	t.Parallel()
	pager := new(inbox)
	s := start(t, testOptions(t), paging(pager))
	unreadable := mqtt.Message{Topic: "sensors/a/level", Payload: []byte("{")}
	publish(t, s.BrokerAddr(), append([]mqtt.Message{unreadable}, wave()...)...)
	expectLevels(t, s, "c", 150)
	if rejected := s.Monitor().Counts().Rejected; rejected != 1 {
		t.Errorf("%d messages were rejected, want 1", rejected)
	}
	rig.Eventually(t, "the alert is delivered", pager.hasIncident)
}

func TestRefusedReloadChangesNothing(t *testing.T) {
	t.Parallel()
	pager, other := new(inbox), new(inbox)
	s := start(t, testOptions(t), paging(pager))
	further := externalBroker(t)
	digest := func() string {
		state := s.Monitor().State()
		defer state.Close()
		return state.Digest
	}
	before := digest()
	for reason, spoil := range map[string]func(*Config){
		"needs a model":           func(c *Config) { c.Model = nil },
		"not among the receivers": func(c *Config) { c.Receivers = nil },
		"removes 5":               func(c *Config) { c.Model.Network = monitor.Network{} },
		"no router":               func(c *Config) { c.Routers = routers(nil) },
		"no such certificate": func(c *Config) {
			c.Brokers["second"] = Broker{Connect: func(mqtt.ClientOptions) (*mqtt.Client, error) { return nil, errors.New("no such certificate") }}
		},
		"Atlantis": func(c *Config) { c.Model.Timezone = "Atlantis" }, // which only the writer finds
	} {
		next := paging(other)
		next.Model.Routes[0].Expanded = "elsewhere" // so that delivery is stopped meanwhile
		next.Brokers = map[string]Broker{"first": brokerAt(further), "second": brokerAt(further)}
		topics := []string{"new/{sensor}/{variable}"}
		next.Routers = routers(map[string][]string{MainBroker: topics, "first": topics, "second": topics})
		spoil(&next)
		if _, err := s.Reload(t.Context(), next); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("the reload gave %v, want %q", err, reason)
		}
	}
	if digest() != before || len(s.Sources()) != 1 {
		t.Errorf("the model went from %s to %s, and the sources are %v", before, digest(), s.Sources())
	}
	publish(t, s.BrokerAddr(), append(wave(), reading("new/d/level", rig.Minute(0), 1))...)
	expectLevels(t, s, "d")
	rig.Eventually(t, "the old receiver has the alert", pager.hasIncident)
	if other.hasIncident() {
		t.Error("a refused configuration's receiver got the alert")
	}

	_, err := s.Reload(t.Context(), Config{Model: &monitor.Model{Settings: rig.Model().Settings}, Force: true})
	check(t, err)
}

func TestReloadChangesSources(t *testing.T) {
	t.Parallel()
	s := start(t, testOptions(t), Config{Model: rig.Model()})
	further, uploads := externalBroker(t), t.TempDir()
	check(t, os.WriteFile(filepath.Join(uploads, "d.csv"), []byte("time,sensor,level\n2024-03-01T00:00:00Z,d,4\n"), 0o600))
	httpRouter, err := gateway.NewRouter([]gateway.Source{{Format: "plain", Topics: []string{"posted/{sensor}/{variable}"}}}, nil)
	check(t, err)
	next := Config{
		Model:      rig.Model(),
		Brokers:    map[string]Broker{"further": brokerAt(further)},
		Routers:    routers(map[string][]string{MainBroker: {"new/{sensor}/{variable}"}, "further": {"far/{sensor}/{variable}"}}),
		HTTPRouter: httpRouter,
		Polls:      []poll.Settings{{Name: "logger", Uploads: poll.Uploads{Folder: uploads}}},
	}
	_, err = s.Reload(t.Context(), next)
	check(t, err)
	awaitReady(t, s)
	if sources := s.Sources(); len(sources) != 3 || sources[0].Name != "further" || sources[2].Poll != "logger" {
		t.Errorf("the sources are %v", sources)
	}
	publish(t, s.BrokerAddr(), reading("sensors/a/level", rig.Minute(0), 1), reading("new/a/level", rig.Minute(1), 2))
	expectLevels(t, s, "a", 2)
	publish(t, further, reading("far/b/level", rig.Minute(0), 3))
	awaitLevels(t, s, "b", 3)
	if decoded := s.Decode("posted/c/level", []byte("5"), payload.Context{Arrived: rig.Minute(0)}); len(decoded.Readings) != 1 {
		t.Errorf("a posted message gave %v", decoded)
	}

	next.Brokers, next.HTTPRouter = map[string]Broker{"further": brokerAt(s.BrokerAddr())}, nil
	warnings, err := s.Reload(t.Context(), next)
	check(t, err)
	if !strings.Contains(strings.Join(warnings, "\n"), "broker further: its changed settings take effect at the next start") {
		t.Errorf("a broker that moved gave the warnings %q", warnings)
	}

	_, err = s.Reload(t.Context(), Config{Model: rig.Model()})
	check(t, err)
	if sources := s.Sources(); len(sources) != 1 {
		t.Errorf("the sources are %v, want only the main broker", sources)
	}
	publish(t, s.BrokerAddr(), reading("sensors/a/level", rig.Minute(2), 6), reading("new/a/level", rig.Minute(3), 7))
	expectLevels(t, s, "a", 2, 6)
}

func TestReloadsBesideReadingsLoseNone(t *testing.T) {
	t.Parallel()
	s := start(t, testOptions(t), Config{Model: rig.Model()})
	publisher, err := mqtt.Dial(t.Context(), mqtt.ClientOptions{URL: "tcp://" + s.BrokerAddr()})
	check(t, err)
	defer func() { check(t, publisher.Close()) }()

	// Each round races a burst of readings with a reload that changes the model and the filters.
	var sent []float64
	for round := range 10 {
		var burst []mqtt.Message
		for range 200 {
			level := float64(len(sent))
			burst = append(burst, reading("sensors/a/level", rig.Epoch.Add(allen.Duration(len(sent))*allen.Second/2), level))
			sent = append(sent, level)
		}
		published := make(chan error, 1)
		go func() { published <- publisher.Publish(t.Context(), burst...) }()
		next := Config{Model: rig.Model()}
		if round%2 == 0 {
			next.Model.Variables["level"].Bounds[0] = 200
			next.Routers = routers(map[string][]string{MainBroker: {"sensors/{sensor}/{variable}", "new/{sensor}/{variable}"}})
		}
		_, err := s.Reload(t.Context(), next)
		check(t, errors.Join(err, <-published))
	}
	expectLevels(t, s, "a", sent...)
}

func TestDutyIsGivenBackAndTakenUp(t *testing.T) {
	t.Parallel()
	broker, options := externalBroker(t), testOptions(t)
	options.External = func() (mqtt.ClientOptions, error) {
		return mqtt.ClientOptions{URL: "tcp://" + broker, ClientID: "monitor"}, nil
	}
	old, pager := new(inbox), new(inbox)
	s := start(t, options, paging(old))
	check(t, s.endDuty())

	// Off duty it reads nothing, but takes a reload, and publishes without harm to the session.
	publish(t, broker, wave()...)
	check(t, s.Publish(t.Context(), "alerts", []byte("{}")))
	next := paging(pager)
	next.Polls = []poll.Settings{{Name: "logger", Uploads: poll.Uploads{Folder: t.TempDir()}}}
	_, err := s.Reload(t.Context(), next)
	check(t, err)
	expectLevels(t, s, "a")
	if s.Sources() != nil || s.pollSources() != nil {
		t.Errorf("off duty it has the sources %v and the polls %v", s.Sources(), s.pollSources())
	}

	lease, expire := context.WithCancelCause(t.Context())
	ended, errExpired := make(chan error, 1), errors.New("the lease has expired")
	go func() { ended <- s.doDuty(lease) }()
	awaitLevels(t, s, "c", 150)
	rig.Eventually(t, "the new receiver has the alert", pager.hasIncident)
	if old.hasIncident() || len(s.pollSources()) != 1 {
		t.Error("duty did not start from the latest configuration")
	}
	expire(errExpired)
	if err := <-ended; !errors.Is(err, errExpired) {
		t.Errorf("duty ended with %v", err)
	}
	if s.Sources() != nil || s.pollSources() != nil {
		t.Errorf("after duty it has the sources %v and the polls %v", s.Sources(), s.pollSources())
	}
}

func TestFailedStartReleasesTheStore(t *testing.T) {
	t.Parallel()
	options, errBusy := testOptions(t), errors.New("the port is taken")
	options.Serve = func() (func() error, error) { return nil, errBusy }
	failed := New(options)
	if err := failed.Start(t.Context(), Config{Model: rig.Model()}); !errors.Is(err, errBusy) {
		t.Fatalf("the start gave %v", err)
	}
	if _, err := failed.Reload(t.Context(), Config{Model: rig.Model()}); !errors.Is(err, ErrNotRunning) {
		t.Errorf("a reload gave %v", err)
	}
	options.Serve = nil
	s := start(t, options, Config{}) // under the stored model
	publish(t, s.BrokerAddr(), wave()...)
	rig.Eventually(t, "an incident opens", func() bool { return len(s.Monitor().Incidents()) == 1 })
}
