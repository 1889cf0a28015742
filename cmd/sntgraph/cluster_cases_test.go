//go:build unix

package main

import (
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	paho5 "github.com/eclipse/paho.golang/paho"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

var slowClusters = flag.Bool("slow-clusters", false, "also run the cases that each need a cluster of their own")

func TestSlowClusters(t *testing.T) {
	if !*slowClusters {
		t.Skip("give -slow-clusters")
	}
	runWithBinary(t, map[string]func(*testing.T, string){
		"the disk of the member on duty fills":    deliverersDiskFills,
		"a founder hands over what it had begun":  founderHandsOver,
		"the user's NATS with a token, as broker": ownNATSIsTheBroker,
		"the user's NATS with credentials":        ownNATSWithCredentials,
	})
}

// proxiedClusterServes shares one start among cases that leave the cluster whole.
// Its members can listen only where cluster.listen says.
func proxiedClusterServes(t *testing.T, binary string) {
	c, _ := newProxiedTrio(t, binary, `mqtt:
  gateways:
    - {name: any, password: open-sesame, topics: ["#"]}
    - {name: mill, password: open-sesame, topics: ["#"], sensors: [mill, "mill-*"]}
`)
	c.start()
	burstKeepsItsOrder(c)
	clientsOfMQTT5Meet(c)
	gatewayWritesOnlyItsSensors(c)
	removalReachesAll(c)
	delivererLacksAReceiver(c)
	c.expectIdentical()
}

func (m *member) brokerAs(gateway string) string {
	return "tcp://" + gateway + ":open-sesame@" + m.broker
}

// awaitValues waits until a sensor's readings on every member have just these values, in order.
func (c *trio) awaitValues(sensor string, want ...string) {
	c.t.Helper()
	for _, m := range c.members {
		var answer string
		eventually(c.t, func() bool {
			answer = m.ask(http.MethodGet, "/api/v1/export/readings?sensor="+sensor, "")
			return strings.HasPrefix(answer, "200 ") && slices.Equal(valuesIn(answer), want)
		}, func() string {
			return fmt.Sprintf("%d readings of %s on %s: %.2000s", len(want), sensor, m.name, answer)
		})
	}
}

func burstKeepsItsOrder(c *trio) {
	var burst []mqtt.Message
	var values []string
	for i := range 2000 { // more than one batch
		values = append(values, strconv.Itoa(i))
		burst = append(burst, mqtt.Message{Topic: "sensors/burst/count", Payload: []byte(values[i])})
	}
	gateway := must(mqtt.Dial(c.t.Context(), mqtt.ClientOptions{URL: c.without(c.deliverer())[0].brokerAs("any")}))
	ok(gateway.Publish(c.t.Context(), burst...))
	ok(gateway.Close())
	c.awaitValues("burst", values...)
}

func clientsOfMQTT5Meet(c *trio) {
	t, heard := c.t, new(output)
	connect := func(m *member) *paho5.Client {
		conn := must(net.Dial("tcp", m.broker))
		t.Cleanup(func() { _ = conn.Close() })
		client := paho5.NewClient(paho5.ClientConfig{Conn: conn})
		client.AddOnPublishReceived(func(p paho5.PublishReceived) (bool, error) {
			_, err := heard.Write(p.Packet.Payload)
			return true, err
		})
		must(client.Connect(t.Context(), &paho5.Connect{CleanStart: true, Username: "any", UsernameFlag: true, Password: []byte("open-sesame"), PasswordFlag: true}))
		return client
	}
	display, gateway := connect(c.members[0]), connect(c.members[1])
	must(display.Subscribe(t.Context(), &paho5.Subscribe{Subscriptions: []paho5.SubscribeOptions{{Topic: "sensors/five/+", QoS: 1}}}))
	var values []string
	for _, qos := range []byte{1, 2, 0} { // at 0 last, since it can overtake the others
		values = append(values, strconv.Itoa(int(qos)))
		must(gateway.Publish(t.Context(), &paho5.Publish{Topic: "sensors/five/count", QoS: qos, Payload: []byte(values[len(values)-1])}))
		c.awaitValues("five", values...)
		heard.await(t, "^"+strings.Join(values, "")+"$")
	}
	ok(display.Disconnect(&paho5.Disconnect{}))
	ok(gateway.Disconnect(&paho5.Disconnect{}))
}

// The member on duty enforces the limit, whichever let the gateway in.
func gatewayWritesOnlyItsSensors(c *trio) {
	for i, m := range c.members {
		send(c.t, m.brokerAs("mill"), false, "sensors/weir/count", "666", "sensors/mill-race/count", strconv.Itoa(i))
	}
	send(c.t, c.members[0].brokerAs("any"), false, "sensors/weir/count", "7")
	c.awaitValues("mill-race", "0", "1", "2")
	c.awaitValues("weir", "7")
	for _, m := range c.members {
		m.awaitAnswer("/api/v1/rejected", "the gateway mill")
	}
}

func removalReachesAll(c *trio) {
	c.members[0].must(http.MethodPost, "/write?precision=s", "m,sensor=e level=1 1600000000\nm,sensor=e level=150 1650000000\nm,sensor=e level=3 1700000000")
	c.awaitValues("e", "1", "150", "3")
	// One member applies the removal and then restarts, and another is away for it.
	others := c.without(c.deliverer())
	others[0].must(http.MethodDelete, "/api/v1/readings?sensor=e&variable=level&from=2022&to=2022", "")
	c.awaitValues("e", "1", "3")
	others[0].end(syscall.SIGTERM)
	others[1].must(http.MethodDelete, "/api/v1/readings?sensor=e&variable=level&from=2020&to=2020", "")
	others[0].start()
	c.awaitReady()
	c.awaitValues("e", "3")
}

func delivererLacksAReceiver(c *trio) {
	hook := newHook(c.t)
	addReceiver := func(m *member) {
		m.edit("mqtt:", hook.settings("")+"mqtt:")
		m.must(http.MethodPost, "/api/v1/reload", "")
	}
	// Only a member that then leaves knows the receiver.
	gone := c.deliverer()
	addReceiver(gone)
	gone.end(syscall.SIGTERM)
	rest := c.without(gone)
	var onDuty int
	rest[0].awaitCluster(func(s api.ClusterStatus) bool {
		onDuty = slices.IndexFunc(rest, func(m *member) bool { return m.name == s.Deliverer })
		return onDuty >= 0
	})
	rest[onDuty].awaitUnready("lacks the receiver hook")
	rest[0].must(http.MethodPost, "/write?precision=s", fmt.Sprintf("m,sensor=a level=150 %d\nm,sensor=b level=150 %d", waveBegan.Unix(), waveBegan.Unix()+600))
	rest[onDuty].awaitAnswer("/metrics", "sntgraph_undelivered_events 1\n")
	for _, m := range rest {
		addReceiver(m)
	}
	hook.await(opened, true)
	gone.start()
	c.awaitReady()
	hook.expect(opened)
}

func deliverersDiskFills(t *testing.T, binary string) {
	hook := newHook(t)
	c := newTrio(t, binary, hook.settings(""))
	for _, m := range c.members {
		ok(os.Mkdir(m.data, 0o700))
		out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", m.data).CombinedOutput()
		if err != nil {
			t.Skipf("a small disk cannot be mounted here: %v: %s", err, out)
		}
		t.Cleanup(func() { ok(exec.Command("umount", m.data).Run()) })
	}
	full := c.start().deliverer()
	other := c.without(full)[0]
	gateway := load(t, other.broker, 0)
	gauge(t, other.broker, "a", 0, 150)
	filler := must(os.Create(filepath.Join(full.data, "filler")))
	t.Cleanup(func() { _ = filler.Close() })

	// With 32 MB it still follows the log, and with 12 MB it no longer does.
	for i, free := range []uint64{32 << 20, 12 << 20} {
		must(filler.Write(make([]byte, must(vfs.Default.GetDiskUsage(full.data)).AvailBytes-free)))
		full.awaitUnready("the disk is full")
		answer := full.ask(http.MethodPost, "/write", "m,sensor=e level=1")
		if !strings.HasPrefix(answer, "503 ") || !strings.Contains(answer, "the disk is full") {
			t.Errorf("a write is answered with %s", answer)
		}
		gauge(t, other.broker, []string{"b", "c"}[i], 10+10*i, 150)
		hook.await([]string{opened, extended + "c"}[i], true)
		gateway.awaitMore(100)
	}
	if api.StaleReason(full.openStream().Header) == "" {
		t.Error("a member that has stopped following does not mark its answers")
	}
	ok(filler.Truncate(0))
	c.awaitReady()
	gateway.expectIn(&full.served)
	hook.expect(opened, extended+"c")
	c.expectIdentical()
}

func founderHandsOver(t *testing.T, binary string) {
	hook := newHook(t)
	hook.setClosed(true)
	_, broker := mosquittoProcess(t)
	settings := hook.settings("") + fmt.Sprintf(`mqtt: {broker: "tcp://%s"}`, broker)
	c := newTrio(t, binary, settings)
	single := serveProcess(t, binary, c.members[2].data, settings)
	single.awaitReady()
	gauge(t, broker, "a", 0, 150)
	gauge(t, broker, "b", 10, 150)
	hook.await(opened, false)
	single.end(syscall.SIGTERM)

	// The broker keeps this only for the single monitor's session.
	gauge(t, broker, "e", 0, 42)
	hook.setClosed(false)
	c.start()
	c.awaitValues("e", "42")
	hook.await(opened, true)

	// The session is the cluster's now, whoever is on duty.
	founder := c.members[2]
	founder.end(syscall.SIGTERM)
	gauge(t, broker, "c", 20, 150)
	hook.await(extended+"c", true)
	founder.start()
	c.awaitReady()
	hook.expect(opened, extended+"c")
	c.expectIdentical()
}
