package config

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Cluster lists the monitors that work as one.
type Cluster struct {
	Name    string   `json:"name"`
	Node    string   `json:"node"` // which member this is
	Members []Member `json:"members"`
	// Listen replaces this member's own address, for when that is not its machine's.
	Listen string `json:"listen"`
	Secret string `json:"secret"`
	TLS    TLS    `json:"tls"`
	NATS   NATS   `json:"nats"`
	LogMB  int    `json:"log_mb"`
}

// Member is one monitor of a cluster, and where its embedded server is reached by the others.
type Member struct {
	Name    string `json:"name"`
	Address string `json:"address"`
}

// NATS is the user's own NATS cluster.
type NATS struct {
	URL         string `json:"url"` // several may be joined by commas
	Username    string `json:"username"`
	Password    string `json:"password"`
	Token       string `json:"token"`
	Credentials string `json:"credentials"` // a .creds file
}

// Enabled reports whether anything is said of a cluster.
func (c Cluster) Enabled() bool {
	return len(c.Members) > 0 || c.Name+c.Node+c.Listen+c.Secret != "" || c.TLS != TLS{} || c.NATS != NATS{} || c.LogMB != 0
}

// NameOrDefault returns the cluster's name.
func (c Cluster) NameOrDefault() string { return cmp.Or(c.Name, "sntgraph") }

// Names returns those of the members.
func (c Cluster) Names() (names []string) {
	for _, m := range c.Members {
		names = append(names, m.Name)
	}
	return names
}

// CheckCluster refuses a cluster that could not work, or that anyone could join.
func (c *Config) CheckCluster() error {
	cluster := c.Cluster
	if !cluster.Enabled() {
		return nil
	} else if c.decoder.lines["cluster"] == 0 {
		return errors.New("--node needs a configuration with a cluster")
	}
	refuse := func(path, format string, args ...any) error {
		return c.decoder.within(path, fmt.Errorf(format, args...))
	}
	embedded, names, open := cluster.NATS.URL == "", cluster.Names(), exposed(cluster.Listen)
	for i, m := range cluster.Members {
		path := join("cluster.members", strconv.Itoa(i))
		_, port, err := net.SplitHostPort(m.Address)
		number, _ := strconv.ParseUint(port, 10, 16)
		open = open || exposed(m.Address)
		switch {
		case !plainName.MatchString(m.Name):
			return refuse(path, "a member needs a name of letters, digits, _ and -")
		case slices.ContainsFunc(cluster.Members[:i], func(earlier Member) bool { return earlier.Name == m.Name || (embedded && earlier.Address == m.Address) }):
			return refuse(path, "an earlier member has the same name or address")
		case embedded && (err != nil || number == 0):
			return refuse(path, "a member needs an address with a port, such as 10.0.0.1:7481, unless nats.url is given")
		case !embedded && m.Address != "":
			return refuse(path, "members meet at nats.url, so they take no address")
		}
	}
	switch {
	case len(names) != 3:
		return refuse("cluster", "it needs 3 members to survive the loss of one, and has %d", len(names))
	case cluster.Node != "" && !slices.Contains(names, cluster.Node):
		return refuse("cluster", "this node, %q, is not among the members%s", cluster.Node, suggest.Hint(cluster.Node, names))
	case !plainName.MatchString(cluster.NameOrDefault()):
		return refuse("cluster.name", "it takes only letters, digits, _ and -")
	case cluster.LogMB < 0:
		return refuse("cluster.log_mb", "it cannot be negative")
	case !embedded && cluster.Secret+cluster.Listen != "":
		return refuse("cluster", "secret and listen are for embedded servers: give credentials under nats")
	case !embedded && c.MQTT.Broker == "":
		return refuse("cluster.nats", "with your own NATS there is no embedded broker: set mqtt.broker, which may be that NATS's MQTT port")
	case !embedded:
		return nil
	case cluster.NATS != NATS{}:
		return refuse("cluster.nats", "it needs a url, such as tls://nats.example.org:4222")
	case c.MQTT.RelaxedSync:
		return refuse("mqtt.relaxed_sync", "a cluster syncs every message, or a power cut could leave a store ahead of the log")
	case cluster.TLS != TLS{} && (cluster.TLS.CA == "" || cluster.TLS.Cert == "" || cluster.TLS.Key == ""):
		return refuse("cluster.tls", "members check each other, so it needs a ca, a cert and a key")
	case cluster.Secret != "" && len(cluster.Secret) < shortestToken:
		return refuse("cluster.secret", "it needs at least %d characters, such as `openssl rand -hex 16` gives", shortestToken)
	case open && cluster.Secret == "" && cluster.TLS.CA == "" && !c.AllowAnonymous:
		return refuse("cluster", "anyone on the network could join it: set secret and tls, or give --allow-anonymous if that is meant")
	}
	return nil
}

// StartHub starts this member's embedded server, with the settings of its MQTT port.
func (c *Config) StartHub(broker mqtt.BrokerOptions) (_ *mqtt.Hub, err error) {
	cluster := c.Cluster
	options := mqtt.HubOptions{BrokerOptions: broker, Cluster: cluster.NameOrDefault(), Name: cluster.Node, Secret: cluster.Secret}
	for _, m := range cluster.Members {
		if m.Name == cluster.Node {
			options.Listen = cmp.Or(cluster.Listen, m.Address)
		} else {
			options.Peers = append(options.Peers, m.Address)
		}
	}
	if options.PeerTLS, err = c.LoadTLS("cluster.tls", cluster.TLS); err != nil {
		return nil, err
	}
	hub, err := mqtt.StartHub(options)
	if err != nil {
		return nil, fmt.Errorf("cannot start the embedded NATS server for its peers on %s: %w", options.Listen, err)
	}
	return hub, nil
}

// ConnectNATS returns a connection to the user's NATS, which keeps trying while that is away.
func (c *Config) ConnectNATS(logger *slog.Logger) (*nats.Conn, error) {
	settings, said := c.Cluster.NATS, ""
	complain := func(_ *nats.Conn, err error) { // called by one goroutine
		if err != nil && err.Error() != said {
			said = err.Error()
			logger.Warn("NATS cannot be used", "error", err)
		}
	}
	options := []nats.Option{
		nats.Name("sntgraph " + c.Cluster.Node), nats.UserInfo(settings.Username, settings.Password), nats.Token(settings.Token),
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(250 * time.Millisecond),
		// A server that hangs is left within seconds, and nothing is held back to be sent when it is old.
		nats.PingInterval(time.Second), nats.MaxPingsOutstanding(3), nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(complain), nats.ReconnectErrHandler(complain),
		nats.ErrorHandler(func(conn *nats.Conn, _ *nats.Subscription, err error) { complain(conn, err) }),
	}
	if settings.Credentials != "" {
		options = append(options, nats.UserCredentials(c.path(settings.Credentials)))
	}
	if tls, err := c.LoadTLS("cluster.tls", c.Cluster.TLS); err != nil {
		return nil, err
	} else if tls != nil {
		options = append(options, nats.Secure(tls))
	}
	conn, err := nats.Connect(settings.URL, options...)
	if _, quotes := errors.AsType[*url.Error](err); quotes { // and the URL may hold a password
		err = errors.New("its url must look like nats://host:4222")
	}
	return conn, c.decoder.within("cluster.nats", err)
}

// DutyDigest differs between configurations that would read or deliver differently under the same model.
func (c *Config) DutyDigest() string {
	settings := []any{c.Sources, c.Webhooks, c.Others, c.BrokerNames(), c.MQTT.Broker == "", c.MQTT.ClientID}
	for _, p := range c.Polls {
		p.Folder = "" // each member may mount it elsewhere
		settings = append(settings, p)
	}
	text, _ := json.Marshal(settings) // which always encodes
	return fmt.Sprintf("%.8x", sha256.Sum256(text))
}
