//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// ownNATS is the user's three servers, in this process.
type ownNATS struct {
	t               *testing.T
	stores          string
	clients, routes []string // addresses
}

func newOwnNATS(t *testing.T) *ownNATS {
	n := &ownNATS{t: t, stores: t.TempDir()}
	for range 3 {
		n.clients = append(n.clients, spareAddress())
		n.routes = append(n.routes, spareAddress())
	}
	return n
}

func (n *ownNATS) urls(scheme string) string {
	return scheme + "://" + strings.Join(n.clients, ","+scheme+"://")
}

func (n *ownNATS) start(settings func(index int) string) (stop func()) {
	var servers []*server.Server
	for i := range 3 {
		options := &server.Options{NoSigs: true}
		ok(options.ProcessConfigString(fmt.Sprintf(`server_name: nats%d, listen: %q, jetstream {store_dir: "%s/%[1]d"}
			cluster {name: theirs, listen: %[4]q, routes: ["nats://%s"]}
			%s`, i, n.clients[i], n.stores, n.routes[i], strings.Join(n.routes, `", "nats://`), settings(i))))
		servers = append(servers, must(server.NewServer(options)))
		servers[i].Start()
	}
	stop = func() {
		for _, s := range servers {
			s.Shutdown()
			s.WaitForShutdown()
		}
	}
	n.t.Cleanup(stop)
	return stop
}

// settings are those of a cluster on these servers.
func (n *ownNATS) settings(broker, login string) string {
	return fmt.Sprintf(`mqtt: {broker: "tcp://%s"}
cluster:
  members: [{name: n1}, {name: n2}, {name: n3}]
  nats: {url: %q, %s}`, broker, n.urls("nats"), login)
}

// killDelivererInAFlood does so under load, and waits until another member has told of the next gauge.
func killDelivererInAFlood(t *testing.T, c *trio, hook *hook, broker string) (*traffic, *member) {
	gateway := load(t, broker, 0)
	gauge(t, broker, "a", 0, 150)
	gauge(t, broker, "b", 10, 150)
	hook.await(opened, true)

	gone := c.deliverer()
	gateway.awaitMore(100)
	gone.end(syscall.SIGKILL)
	gauge(t, broker, "c", 20, 150)
	hook.await(extended+"c", true)
	return gateway, gone
}

func ownNATSIsTheBroker(t *testing.T, binary string) {
	const token, wrongToken = "open-sesame", "open-barley"
	hook, theirs := newHook(t), newOwnNATS(t)
	ports := []string{spareAddress(), spareAddress(), spareAddress()}
	theirs.start(func(i int) string {
		return fmt.Sprintf("authorization {token: %s}, mqtt {listen: %q, authorization {user: gateway, password: rye}}", token, ports[i])
	})
	c := newTrio(t, binary, hook.settings("")+theirs.settings("gateway:rye@"+ports[0], "token: "+token)).start()
	broker := "gateway:rye@" + ports[1]
	gateway, gone := killDelivererInAFlood(t, c, hook, broker)

	gone.edit(token, wrongToken)
	gone.start()
	gone.log.await(t, "NATS cannot be used.*(?i:authorization)")
	gone.awaitUnready("cluster")
	gone.end(syscall.SIGTERM)
	if strings.Contains(gone.log.String(), wrongToken) {
		t.Error("the token is in the log")
	}
	gone.edit(wrongToken, token)
	gone.start()
	c.awaitReady()
	gateway.expectIn(&gone.served)
	hook.expect(opened, extended+"c")
	c.expectIdentical()
}

// newOperator returns the settings of servers that trust one account, and a user's .creds file.
func newOperator() (settings string, credentials []byte) {
	operator, system, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	systemID, accountID := must(system.PublicKey()), must(account.PublicKey())
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{MemoryStorage: jwt.NoLimit, DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}
	settings = fmt.Sprintf("operator: %q, system_account: %s, resolver: MEMORY, resolver_preload: {%[2]s: %q, %s: %q}",
		must(jwt.NewOperatorClaims(must(operator.PublicKey())).Encode(operator)),
		systemID, must(jwt.NewAccountClaims(systemID).Encode(operator)), accountID, must(claims.Encode(operator)))
	identity := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account))
	return settings, must(jwt.FormatUserConfig(identity, must(user.Seed())))
}

func ownNATSWithCredentials(t *testing.T, binary string) {
	hook, theirs := newHook(t), newOwnNATS(t)
	settings, credentials := newOperator()
	theirs.start(func(int) string { return settings })
	_, broker := mosquittoProcess(t)
	c := newTrio(t, binary, hook.settings("")+theirs.settings(broker, "credentials: monitor.creds"))
	ok(os.WriteFile(filepath.Join(c.dir, "monitor.creds"), credentials, 0o600))
	c.start()
	gauge(t, broker, "a", 0, 150)
	gauge(t, broker, "b", 10, 150)
	hook.await(opened, true)
	c.expectIdentical()
}
