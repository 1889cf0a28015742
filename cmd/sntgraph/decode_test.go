package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// gauges writes a configuration in a new working folder.
func gauges(t *testing.T) (configure func(more string)) {
	t.Chdir(t.TempDir())
	ok(os.WriteFile("s.csv", []byte("id,sensor\nmill,a840\nford,\n"), 0o600))
	return func(more string) {
		ok(os.WriteFile("c.yaml", []byte(`network: {segments: s.csv}
variables:
  level: {categories: [Normal, High], bounds: [1], unit: m, scale: 0.001, missing: [-999999], range: [-5, 9]}
`+more), 0o600))
	}
}

func TestDecodeExplainsAMessage(t *testing.T) {
	gauges(t)("brokers: {lora: {url: 'tcp://127.0.0.1:1', password: '${NOT_SET}'}}\nsources: [{format: chirpstack, broker: lora, rename: {level: mm}}]")
	uplink := `{"deviceInfo": {"devEui": "A840"}, "object": {"mm": 1200}}`
	ok(os.WriteFile("uplink.json", []byte(uplink), 0o600))
	tomorrow := fmt.Sprintf(`{"time": %d, "value": 1}`, time.Now().Add(24*time.Hour).Unix())
	for _, c := range []struct {
		args   []string
		want   string
		status int
	}{
		{[]string{"application/1/device/a840/event/up", "-"}, "from the broker lora", 0},
		{[]string{"application/1/device/a840/event/up", "@uplink.json"}, "mill: 1.2 m, High", 0},
		{[]string{"--broker", "main", "application/1/device/a840/event/up", "-"}, "no source takes the topic", 1},
		{[]string{"--format", "chirpstack", "any", "-"}, "unassigned: the variable is not configured", 0},
		{[]string{"--format", "json", "--pattern", "x/{sensor}", "x/ford", `{"level": 1, "\u001b[2J": "x"}`}, `ignored: "\x1b[2J is not a number"`, 0},
		{[]string{"--format", "jsn", "x", "1"}, `did you mean "json"`, 1},
		{[]string{"--", "sensors/ford/level", "-999999"}, "ford: no value", 0},
		{[]string{"--", "sensors/ford/level", "-62"}, "ford: -0.062 m, Normal", 0},
		{[]string{"sensors/ford/level", "50000"}, "outside the range", 0},
		{[]string{"sensors/fort/level", "1"}, `the sensor is on no segment (did you mean "ford"?)`, 0},
		{[]string{"sensors/ford/level", tomorrow}, "in the future", 1},
		{[]string{"--retained", "sensors/ford/level", "1"}, "not a new reading", 1},
	} {
		out, errOut, status := sntgraph(t, uplink, append([]string{"decode", "--config", "c.yaml"}, c.args...)...)
		if !strings.Contains(out+errOut, c.want) || status != c.status {
			t.Errorf("%q: status %d, and no %q in:\n%s%s", c.args, status, c.want, out, errOut)
		}
	}
	if out := succeed(t, "decode", "--format", "esphome", "weir/sensor/level/state", "3"); !strings.Contains(out, "unassigned") {
		t.Error(out)
	}
	if _, err := os.Stat("sntgraph-data"); err == nil {
		t.Error("it made a data folder")
	}
}

func TestMistakesInSourcesNameTheirLine(t *testing.T) {
	configure := gauges(t)
	for more, want := range map[string]string{
		"sources:\n- {format: ttn}\n- {format: ttn, topic: v3/app/devices/+/up}":                        "c.yaml:6: sources.1: an earlier source takes all its topics",
		"brokers: {lora: {url: 'tcp://127.0.0.1:1'}}\nsources: [{format: ttn, broker: lore}]":           `c.yaml:5: sources.0: there is no broker "lore" under brokers (did you mean "lora"?)`,
		"brokers: {b: {url: 'tcp://127.0.0.1:1'}}\nsources:\n- {format: ttn}\n- {format: x, broker: b}": `c.yaml:7: sources.1: the format is "x"`,
		"brokers: {../b: {url: 'tcp://127.0.0.1:1'}}":                                                   "a broker's name takes only",
		"brokers: {b: {username: u}}":                                                                   "c.yaml:4: brokers.b: it needs a url",
	} {
		configure(more)
		if _, errOut, _ := sntgraph(t, "", "check", "c.yaml"); !strings.Contains(errOut, want) {
			t.Errorf("no %q in %s", want, errOut)
		}
	}
}

// listening is a monitor under test, and what it has made of its messages.
type listening struct {
	t      *testing.T
	broker string
	api    *remote.Client
}

func listen(t *testing.T) *listening {
	served := background(t, append([]string{"serve", "--config", "c.yaml"}, anyPorts...)...).await(t, `url=(\S+) mqtt=(\S+)`)
	l := &listening{t, "tcp://" + served[1], remote.Dial(remote.Address{URL: served[0]})}
	l.awaitState("true")
	return l
}

func (l *listening) get(path string) map[string]any {
	return must(remote.Call[map[string]any](l.t.Context(), l.api, http.MethodGet, path, nil, nil))
}

func (l *listening) awaitText(want string, text func() string) {
	l.t.Helper()
	eventually(l.t, func() bool { return strings.Contains(text(), want) }, func() string { return want + " in " + text() })
}

func (l *listening) awaitState(want string) {
	l.awaitText(want, func() string { status := l.get("/status"); return fmt.Sprint(status["ready"], " ", status["reason"]) })
}

func (l *listening) readings() string { return succeed(l.t, "export", "readings") }

func (l *listening) reload() (warnings []string, err error) {
	receipt, err := remote.Call[struct{ Warnings []string }](l.t.Context(), l.api, http.MethodPost, "/reload", nil, nil)
	return receipt.Warnings, err
}

// send publishes pairs of topic and payload.
func send(t *testing.T, broker string, retained bool, pairs ...string) {
	gateway := must(mqtt.Dial(t.Context(), mqtt.ClientOptions{URL: broker}))
	for i := 0; i < len(pairs); i += 2 {
		ok(gateway.Publish(t.Context(), mqtt.Message{Topic: pairs[i], Payload: []byte(pairs[i+1]), Retained: retained}))
	}
	ok(gateway.Close())
}

func TestTwoBrokersAtOnce(t *testing.T) {
	configure := gauges(t)
	second := must(mqtt.Embed(mqtt.BrokerOptions{Addr: "127.0.0.1:0", Dir: t.TempDir()}))
	t.Cleanup(func() { ok(second.Close()) })
	go func() {
		_ = second.Run(context.Background(), func(context.Context, []mqtt.Message) error { return nil })
	}()
	lora := "tcp://" + second.Addr()
	sources := `sources:
  - {format: senml}
  - {format: chirpstack, broker: lora}
  - {format: esphome, broker: lora}
  - {format: senml, broker: lora}
`
	brokers := "brokers: {lora: {url: '" + lora + "'}}\n"
	configure(brokers + sources)
	send(t, lora, true, "dead/sensor/level/state", "7")
	l := listen(t)

	send(t, lora, false,
		"senml/sensor/level/state", "nan", // fits two filters
		"application/1/device/a840/event/up", `{"time": "2024-03-01T06:00:00Z", "deviceInfo": {"devEui": "a840"}, "object": {"level": 1200, "mode": "eco"}}`)
	send(t, l.broker, false,
		"sensors/fast/level", fmt.Sprintf(`{"time": %d, "value": 1}`, time.Now().Add(24*time.Hour).Unix()),
		"sensors/ford/level", `{"time": 1709280000, "value": 3}`,
		"senml/ford", `[{"bn": "ford:", "bt": 1709186400, "n": "level", "v": 1}, {"n": "level", "t": 900, "v": 2}]`) // a day late
	l.awaitText(`sensor,time,variable,value
a840,2024-03-01T06:00:00Z,level,1200
ford,2024-02-29T06:00:00Z,level,1
ford,2024-02-29T06:15:00Z,level,2
ford,2024-03-01T08:00:00Z,level,3
`, l.readings)
	if latest := fmt.Sprint(l.get("/sensors")); !strings.Contains(latest, "2024-03-01T08:00:00Z") || strings.Contains(latest, "2024-02-29T06:15:00Z") {
		t.Error("the latest is not by its own time:", latest)
	}
	for _, reason := range []string{"not a new reading", "it has no value", "in the future"} {
		l.awaitText(reason, func() string { return fmt.Sprint(l.get("/rejected")) })
	}
	if rejected := l.get("/rejected"); rejected["total"] != 3.0 || strings.Count(l.readings(), "\n") != 5 {
		t.Error(rejected, l.readings())
	}

	configure("brokers: {lora: {url: '" + lora + "'}, odd: {url: 'http://127.0.0.1'}}\n" + sources)
	if _, err := l.reload(); err == nil || !strings.Contains(err.Error(), "c.yaml:4: brokers.odd: ") {
		t.Error(err)
	}
	configure("brokers: {lora: {url: '" + lora + "', username: new}}\n" + sources + "  - {format: tasmota, broker: lora}")
	if warnings := must(l.reload()); !strings.Contains(fmt.Sprint(warnings), "broker lora: its changed settings") {
		t.Error(warnings)
	}
	send(t, lora, false, "tele/weir/SENSOR", `{"Time": "2024-03-01T06:00:00", "SR04": {"Distance": 16.7}}`)
	l.awaitText("weir,2024-03-01T06:00:00Z,SR04.Distance,16.7", l.readings)

	// The session outlives its removal, so what is published meanwhile still comes.
	configure("")
	must(l.reload())
	send(t, lora, false, "senml/x", `[{"n": "quay/level", "t": 1709272800, "v": 5}]`)
	configure(brokers + sources)
	must(l.reload())
	l.awaitText("quay,2024-03-01T06:00:00Z,level,5", l.readings)

	ok(second.Close())
	l.awaitState("false broker lora: ")
	l.awaitState("; broker main: ready")
	send(t, l.broker, false, "sensors/ford/level", "9")
	l.awaitText(",level,9\n", l.readings)
}

func TestASparkplugNodeIsAskedForItsBirth(t *testing.T) {
	gauges(t)("sources: [{format: sparkplug}, {format: esphome}]")
	l := listen(t)
	const (
		at    = "\x08\x80\xb6\xe4\xc4\xdf\x31"                  // 2024-03-01T06:00Z
		data  = at + "\x12\x06\x10\x01\x50\xfe\xff\x03"         // alias 1 is 0xfffe
		birth = "\x12\x0d\x0a\x05level\x10\x01\x20\x02\x50\x07" // level, alias 1, Int16, is 7
	)
	done := func(token paho.Token) { token.Wait(); ok(token.Error()) }
	node := paho.NewClient(paho.NewClientOptions().AddBroker(l.broker).SetClientID("node"))
	done(node.Connect())
	defer node.Disconnect(100)
	done(node.Subscribe("spBv1.0/river/NCMD/ford", 0, func(_ paho.Client, m paho.Message) {
		if strings.Contains(string(m.Payload()), "Node Control/Rebirth") {
			node.Publish("spBv1.0/river/NBIRTH/ford", 0, false, birth)
		}
	}))
	done(node.Publish("spBv1.0/river/NDATA/ford", 0, false, data))
	l.awaitText("ford,2024-03-01T06:00:00Z,level,-2\n", l.readings)
	done(node.Publish("weir/sensor/level/state", 0, true, "4.5")) // as ESPHome does
	l.awaitText(",level,4.5\n", l.readings)
}
